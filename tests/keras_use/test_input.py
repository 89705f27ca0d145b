"""What Keras' own methods and ours do with units, labels, shapes and MNE Epochs."""

import keras
import numpy as np
import pytest
import tensorflow as tf

import eegzoo
from eegzoo.errors import InputError
from tests.keras_use.made import MAIN, QUICK, TRIALS, as_epochs, changed, model_of
from tests.training.small import same_weights

X, Y = TRIALS.x, TRIALS.y


def dataset(*arrays, size=16):
    return tf.data.Dataset.from_tensor_slices(arrays).batch(size)


@MAIN
def test_bad_input_is_told_under_xla_and_changes_no_weight(name):
    model = model_of(name, xla=True)
    model.fit(X, Y, verbose=0)
    before, state = model.get_weights(), [v.numpy() for v in model.optimizer.variables]
    holed = X.copy()
    holed[3, 1, 7] = np.nan
    for x, y, message in [
        (X * 1e-6, Y, "look like volts"),
        (X * 1e6, Y, "too large"),
        (X, Y + 1, "count from 1"),
        (X, Y * 769, "0 for left_hand"),
        (X, Y - 0.5, "Expected the labels"),
        (X, np.eye(3)[Y + 1], "2 columns"),
        (X.transpose(0, 2, 1), Y, "swapped"),
        (X[:, :4], Y, "5 channels"),
        (holed, Y, "Cz"),
    ]:
        for data in ([x, y], [dataset(x, y)]):
            with pytest.raises(InputError, match=message):
                model.fit(*data, verbose=0, shuffle=False)
    late = dataset(np.r_[X, X], np.r_[Y, Y + 1])  # the first batch is sound, and is trained on
    with pytest.raises(InputError, match="count from 1"):
        model.fit(late, verbose=0, shuffle=False)
    assert not any(changed(before, model))
    assert all(map(np.array_equal, state, (v.numpy() for v in model.optimizer.variables)))


@MAIN
def test_every_call_checks_units_and_shapes(name):
    model = model_of(name)
    expected = model.predict(X, verbose=0)
    calls = [model, model.predict, model.predict_on_batch, lambda x: model.predict(dataset(x))]
    for call in [*calls, lambda x: model.evaluate(x, Y), lambda x: model.train_on_batch(x, Y)]:
        for x, message in [(X * 1e-6, "volts"), (X[..., 1:], "300 samples")]:
            with pytest.raises(InputError, match=message):
                call(x)
    for x in (X[:, None], X[..., None]):
        for call in (*calls, lambda x: eegzoo.predict(model, x)):
            np.testing.assert_allclose(call(x), expected, atol=1e-5)


@MAIN
def test_one_hot_labels_train_as_indices_do(name):
    losses = []
    for y, loss in [(Y, None), (np.eye(2)[Y], None), (Y, "categorical_crossentropy")]:
        model = model_of(name)
        if loss:
            model.compile("adam", loss, run_eagerly=True)
        losses.append(np.ravel(model.evaluate(dataset(X, y), verbose=0))[0])
    assert losses == pytest.approx([losses[0]] * 3, rel=1e-5)
    model = model_of(name)
    assert np.isfinite(model.fit(X[:, None], np.eye(2)[Y], verbose=0).history["loss"]).all()


def test_volts_are_refused_inside_a_model_of_the_user():
    wrapped = keras.Sequential([keras.Input(X.shape[1:]), model_of("se-eegnet")])
    with pytest.raises(tf.errors.InvalidArgumentError, match="not microvolts"):
        wrapped.predict(X * 1e-6, verbose=0)


@MAIN
def test_epochs_are_matched_by_channel_name(name):
    model, epochs = model_of(name), as_epochs(TRIALS, slice(None, None, -1))
    expected = eegzoo.predict(model, TRIALS)
    np.testing.assert_allclose(eegzoo.predict(model, epochs), expected, atol=1e-4)
    np.testing.assert_allclose(model.predict(epochs, verbose=0), expected, atol=1e-4)
    assert eegzoo.evaluate(model, epochs).accuracy == eegzoo.evaluate(model, TRIALS).accuracy
    np.testing.assert_allclose(eegzoo.predict(eegzoo.adapt(model, epochs), TRIALS), expected, atol=1e-4)


def test_training_takes_epochs():
    epochs = as_epochs(TRIALS)
    model = eegzoo.train("eegnet", epochs, **QUICK)
    assert model.get_layer("signature").signature == TRIALS.signature
    assert same_weights(*(eegzoo.finetune(model, t, **QUICK) for t in (epochs, eegzoo.read(epochs))))


def test_plain_fit_tells_of_uneven_classes():
    with pytest.warns(eegzoo.EEGZooWarning, match="14 left_hand, 2 right_hand.*class_weight"):
        model_of("se-eegnet").fit(X, np.r_[[0] * 14, 1, 1], verbose=0)
