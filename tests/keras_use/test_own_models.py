"""The user's builders, callbacks and trained models in training and evaluation."""

import keras
import numpy as np
import pytest
from sklearn.model_selection import cross_val_score

import eegzoo
from eegzoo.data import signature_of
from eegzoo.evaluation import EEGClassifier, benchmark, cross_validate
from eegzoo.training import Recipe
from tests.cli.run import run_cli
from tests.keras_use.made import MAIN, QUICK, TRIALS, model_of, tiny
from tests.training.small import same_weights, simulated

RECIPE = QUICK["recipe"]
DATA = ["simulated", "--subjects", "1", "--channels", "C3,C4", "--tmax", "1"]
BUILDER = "tests.keras_use.made:tiny"


def test_a_builder_trains_repeatably_and_its_model_reloads(tmp_path):
    model = eegzoo.train(tiny, TRIALS, options={"width": 3}, **QUICK)
    assert same_weights(model, eegzoo.train(BUILDER, TRIALS, options={"width": 3}, **QUICK))
    assert model.get_layer("features").output.shape == (None, 3)
    model.save(tmp_path / "tiny.keras")
    np.testing.assert_array_equal(eegzoo.load_model(tmp_path / "tiny.keras")(TRIALS.x), model(TRIALS.x))


def test_builders_that_would_leak_or_mislead_are_refused():
    built = tiny(5, 300, 2)
    logits = keras.Sequential([keras.Input((5, 300)), keras.layers.Flatten(), keras.layers.Dense(2)])
    for model, message in [
        (built, "each run starts afresh"),
        (lambda *sizes: built, "returned before"),
        (lambda *sizes: logits, "no probabilities"),
        (lambda: built, "n_channels, n_samples, n_classes"),
        ("tests.keras_use.made:tinny", "Did you mean 'tiny'"),
    ]:
        with pytest.raises(ValueError, match=message):
            cross_validate(model, TRIALS, folds=2, recipe=RECIPE, controls=False)


def test_a_builder_stands_beside_the_zoo_and_a_changed_one_is_run_again(tmp_path):
    def run(builder):
        return benchmark(TRIALS, {"mine": builder, "csp": "csp-lda"}, out=tmp_path, folds=2, recipe=RECIPE)

    first = run(tiny)
    alone = cross_validate(tiny, TRIALS, folds=2, recipe=RECIPE)
    assert not first.failures
    assert first.to_dict()["models"]["mine"]["accuracy"] == alone.scores.accuracy
    assert run(tiny).n_reused == run(lambda *sizes: tiny(*sizes, width=5)).n_reused + 2


def test_the_classifier_takes_builders_and_trained_models():
    labels = np.array(TRIALS.classes)[TRIALS.y]
    for model in (tiny, model_of("se-eegnet")):
        classifier = EEGClassifier(model, sfreq=100, channels=TRIALS.channels, recipe=RECIPE)
        assert np.isfinite(cross_val_score(classifier, TRIALS.x, labels, cv=2, error_score="raise")).all()


@MAIN
def test_cross_validation_fine_tunes_a_trained_model_afresh_in_each_fold(name):
    model = model_of(name)
    result = cross_validate(model, TRIALS, folds=2, strategy="head", recipe=RECIPE, controls=False)
    assert same_weights(model, model_of(name))
    seen, unseen = eegzoo.evaluation.splits("kfold", TRIALS, folds=2)[1]
    tuned = eegzoo.finetune(model, TRIALS[seen], strategy="head", **QUICK)
    assert list(result.folds.values())[1].roc_auc == eegzoo.evaluate(tuned, TRIALS[unseen]).roc_auc


def test_the_commands_take_builders_and_cross_validate_fine_tuning(tmp_path):
    first, second = tmp_path / "first.keras", tmp_path / "second.keras"
    assert run_cli("train", *DATA, "--model", f"{BUILDER}:width=2", "--epochs", 1, "--out", first).code == 0
    assert eegzoo.load_model(first).get_layer("features").output.shape == (None, 2)
    tuned = run_cli("finetune", first, *DATA, "--cv", 2, "--epochs", 1, "--out", second, "--json").json
    assert len(tuned["cross_validation"]["folds"]) == 2
    options = ["--folds", 2, "--epochs", 1, "--out", tmp_path / "grid", "--json"]
    grid = run_cli("benchmark", *DATA, "--models", f"{BUILDER}:width=2,{first}", *options).json
    assert list(grid["models"]) == [f"{BUILDER}:width=2", str(first)]


@MAIN
def test_callbacks_get_the_complete_model_and_are_obeyed(name, tmp_path):
    class Stop(keras.callbacks.Callback):
        def on_epoch_end(self, epoch, logs=None):
            self.model.stop_training = epoch == 1

    path = tmp_path / "last.keras"
    hooks = [
        Stop(),
        keras.callbacks.ModelCheckpoint(path),
        keras.callbacks.LearningRateScheduler(lambda _: 0.01),
    ]
    model = eegzoo.finetune(model_of(name), TRIALS, epochs=5, strategy="head", callbacks=hooks, **QUICK)
    assert model.history.history["learning_rate"] == pytest.approx([0.01, 0.01])
    saved = eegzoo.load_model(path)
    assert (signature_of(saved), int(saved.optimizer.iterations)) == (TRIALS.signature, 2)
    np.testing.assert_allclose(eegzoo.predict(saved, TRIALS), eegzoo.predict(model, TRIALS), atol=1e-6)


def test_uneven_classes_count_alike(capsys):
    noise = simulated(200, effect=0, tmax=0.5)
    uneven = noise.replace(y=(np.arange(200) < 20).astype(int))
    recipe = Recipe(epochs=15, learning_rate=0.03, validation=0, keep="last", xla=False)
    shares = []
    for balance in (True, False):
        with pytest.warns(eegzoo.EEGZooWarning, match="180 left_hand, 20 right_hand"):
            model = eegzoo.train(tiny, uneven, recipe=recipe, balance=balance)
        shares.append(eegzoo.predict(model, noise)[:, 1].mean())
    assert shares == pytest.approx([0.5, 0.1], abs=0.1)
    assert " on CPU" in (shown := capsys.readouterr().err) or " on GPU" in shown


@MAIN
def test_a_model_calibrated_by_interpolation_takes_that_cap(name, tmp_path):
    cap = ["C4", "C1", "C3", "FCz", "FC4", "FC3"]
    mine = simulated(16, sfreq=100, tmax=3, channels=cap)
    with pytest.warns(eegzoo.EEGZooWarning, match="Interpolated 1 missing electrodes: Cz"):
        tuned = eegzoo.finetune(model_of(name), mine, missing="interpolate", strategy="head", **QUICK)
        expected = eegzoo.predict(tuned, mine.pick(TRIALS.channels, interpolate=True))
    tuned.save(tmp_path / "tuned.keras")
    tuned = eegzoo.load_model(tmp_path / "tuned.keras")
    np.testing.assert_allclose(eegzoo.predict(tuned, mine), expected, atol=1e-5)
    read = eegzoo.read(mine.x, sfreq=100, names=cap, like=tuned)
    np.testing.assert_allclose(tuned(read.x), expected, atol=1e-5)
    eegzoo.deploy.export(tuned, tmp_path / "exported")
    decoder = eegzoo.deploy.Decoder(eegzoo.deploy.load(tmp_path / "exported"), channels=cap)
    np.testing.assert_allclose(decoder.push(mine.x[0])[0].raw, expected[0], atol=1e-4)
    with pytest.raises(ValueError, match="Missing 1 of 5 channels: Cz"):
        eegzoo.predict(tuned, mine.pick(["C3", "C4", "FC3", "FC4", "C1"]))
