"""Each argument of `fit`, `evaluate` and `predict` means what it does in Keras, or is refused."""

import functools

import keras
import numpy as np
import pytest
import tensorflow as tf
from keras import metrics

import eegzoo
from eegzoo.errors import EEGZooWarning, InputError
from tests.keras_use.made import TRIALS, as_epochs, changed

X, Y = TRIALS.x, TRIALS.y
HOT = np.eye(2, dtype="float32")[Y]
SPARSE, CATEGORICAL = "sparse_categorical_crossentropy", "categorical_crossentropy"
REVERSED = TRIALS.replace(y=1 - Y, classes=TRIALS.classes[::-1])  # the same trials, numbered the other way
adapted = functools.cache(lambda: eegzoo.adapt("motor-imagery", TRIALS))


def still(loss=SPARSE, **settings):
    """Return the model, compiled so that training changes nothing."""
    adapted().compile(keras.optimizers.SGD(0.0), loss, run_eagerly=True, **{"metrics": [], **settings})
    return adapted()


def loss_of(*data, **options):
    return still().fit(*data, verbose=0, **options).history["loss"][0]


def losses():
    return -np.log(np.asarray(adapted()(X))[np.arange(16), Y])


@pytest.mark.parametrize("loss", [SPARSE, CATEGORICAL])
@pytest.mark.parametrize("y", [Y, HOT, Y[:, None]], ids=["indices", "one-hot", "column"])
def test_metrics_get_the_labels_that_they_read(loss, y):
    answers = np.asarray(adapted()(X))
    for make, truth in [
        (lambda: [metrics.CategoricalAccuracy(), metrics.Recall(class_id=1), metrics.AUC()], HOT),
        (lambda: [metrics.SparseCategoricalAccuracy()], Y),
    ]:
        expected = [losses().mean(), np.mean(answers.argmax(1) == Y), *(m(truth, answers) for m in make())]
        found = still(loss, metrics=["accuracy", *make()]).evaluate(X, y, verbose=0)
        np.testing.assert_allclose(found, expected, rtol=1e-5)


def test_labels_are_not_converted_for_a_metric_whose_form_is_unknown():
    def first_column(y, p):
        return keras.ops.reshape(y, (len(p), -1))[:, 0]

    assert still(CATEGORICAL, metrics=[first_column]).evaluate(X, HOT, verbose=0)[1] == HOT[:, 0].mean()
    for loss, y in [(SPARSE, HOT), (CATEGORICAL, Y)]:
        with pytest.raises(InputError, match="nothing tells which first_column needs"):
            still(loss, metrics=[first_column]).evaluate(X, y, verbose=0)
    with pytest.raises(InputError, match="Recall reads one-hot labels"):
        still(metrics=[metrics.Recall(), "sparse_categorical_accuracy"]).evaluate(X, Y, verbose=0)


def test_the_metrics_that_keras_keeps_from_an_earlier_compile_follow_the_new_loss():
    expected = (model := still(metrics=["accuracy"])).evaluate(X, Y, verbose=0)
    model.compile("sgd", CATEGORICAL, run_eagerly=True)
    assert model.evaluate(X, HOT, verbose=0) == pytest.approx(expected, rel=1e-5)


def test_a_class_that_the_loss_ignores_is_a_label():
    model = still(keras.losses.SparseCategoricalCrossentropy(ignore_class=-1))
    assert model.evaluate(X, np.r_[-1, Y[1:]], verbose=0) == pytest.approx(losses()[1:].mean(), rel=1e-4)


def test_class_weights_reach_the_class_that_they_name():
    expected = np.mean(losses() * np.where(Y == 0, 10, 1))
    dataset = tf.data.Dataset.from_tensor_slices((X, Y)).batch(16)
    for data in ([X, Y], [X, HOT], [dataset], [TRIALS], [REVERSED], [as_epochs(TRIALS)]):
        assert loss_of(*data, class_weight={"left_hand": 10}) == pytest.approx(expected, rel=1e-4)
    assert loss_of(X, Y, None, 1, sample_weight=np.where(Y == 0, 10, 1)) == pytest.approx(expected, rel=1e-4)
    assert loss_of(as_epochs(TRIALS), class_weight={0: 10, 1: 1}) == pytest.approx(expected, rel=1e-4)
    assert still().train_on_batch(TRIALS, class_weight={"left_hand": 10}) == pytest.approx(expected, rel=1e-4)


def holed():
    x = X.copy()
    x[3, 0, 9] = np.nan
    return x


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m: m.fit(as_epochs(TRIALS), class_weight={1: 10, 2: 1}), "ambiguous"),
        (lambda m: m.fit(as_epochs(TRIALS), class_weight={1: 10}), "ambiguous"),
        (lambda m: m.fit(REVERSED, class_weight={0: 10, 1: 1}), "ambiguous"),
        (lambda m: m.fit(X, Y, class_weight={0: 1, 2: 5}), "0 for left_hand.*found 0, 2"),
        (lambda m: m.fit(X, Y, class_weight={0: 1, "left_hand": 5}), "at most one entry"),
        (lambda m: m.fit(X, Y, class_weight={0: np.nan}), "finite weights"),
        (lambda m: m.fit(X, Y, class_weight="balanced"), "as a dictionary"),
        (lambda m: m.train_on_batch(X, Y, None, {769: 2}), "found 769"),
        (lambda m: m.fit(X, Y, sample_weight=np.full(16, np.nan)), "sample_weight"),
        (lambda m: m.evaluate(X, Y, sample_weight=np.ones(2)), "use class_weight"),
        (lambda m: m.fit(REVERSED, REVERSED.y), "Leave y out"),
        (lambda m: m.fit(TRIALS.replace(y=None)), "no labels"),
        (lambda m: m.evaluate(X), "no labels"),
        (lambda m: m.evaluate(holed(), Y), "NaN"),
        (lambda m: m.test_on_batch(X, Y + 1), "count from 1"),
        (lambda m: m.fit(X, Y, validation_data=(holed(), Y)), "NaN"),
        (lambda m: m.fit(X, Y, 16, 1, 0, None, 0.0, (X, Y + 1)), "count from 1"),
        (lambda m: m.fit(X, Y, validation_data=(X, Y, -np.ones(16))), "sample_weight"),
        (lambda m: m.fit(X, Y, validation_data=tf.data.Dataset.from_tensors((holed(), Y))), "NaN"),
    ],
)
def test_what_is_refused_changes_no_weight(call, message):
    (model := adapted()).compile("sgd", SPARSE, metrics=[], run_eagerly=True)
    before = model.get_weights()
    with pytest.raises(InputError, match=message):
        call(model)
    assert not any(changed(before, model))


def test_validation_trials_are_matched_by_class_name():
    history = still().fit(X, Y, validation_data=REVERSED, verbose=0).history
    assert history["val_loss"] == pytest.approx([losses().mean()], rel=1e-4)


def test_splits_and_answers_that_mislead_get_a_notice():
    with pytest.warns(EEGZooWarning, match="class on one side only"):
        loss_of(TRIALS[np.argsort(Y)], validation_split=0.25)
    with pytest.warns(EEGZooWarning, match="pieces of one trial"):
        loss_of(TRIALS.replace(y=np.arange(16) % 2, origin=np.arange(16) % 8), validation_split=0.25)
    with pytest.warns(EEGZooWarning, match="NaN.*numbers 3"):
        assert np.isnan(still().predict(holed(), verbose=0)).any(axis=1).tolist() == [
            i == 3 for i in range(16)
        ]
