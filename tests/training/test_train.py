import random
import subprocess
import sys
from dataclasses import replace

import keras
import numpy as np
import pytest
import tensorflow as tf

import eegzoo
from eegzoo import EEGZooError, EEGZooWarning, Preprocessing
from eegzoo.assembly import chain
from eegzoo.assembly.adam import CoupledAdam
from eegzoo.fitting import batching, callbacks
from eegzoo.training import RECIPES, Recipe
from tests.training.small import same_weights, simulated, train, trained


def test_a_few_dozen_trials_are_enough_for_the_default_recipe():
    trials = simulated(100)
    model = train(trials[:30], epochs=150)
    assert eegzoo.evaluate(model, trials[30:]).accuracy >= 0.85


@pytest.mark.parametrize(
    ("recipe", "rate"), [("default", 3e-4), (RECIPES["default"], 3e-3), ("atcnet", 1e-3)]
)
def test_g_cram_gets_a_lower_rate_from_our_named_recipes_alone(recipe, rate, monkeypatch):
    rates = []
    monkeypatch.setattr(
        "eegzoo.fitting.run.Trainer.fit",
        lambda _, __, ___, settings, **kw: rates.append(settings.learning_rate),
    )
    train(name="g-cram", recipe=recipe, options={"window": 200})
    assert rates == [rate]


def test_the_seed_decides_the_result_and_nothing_else():
    random.seed(5)
    expected = random.Random(5).random()
    first, other, again = train(seed=1), train(seed=2), train(seed=1)
    assert same_weights(first, again)
    assert not same_weights(first, other)
    assert random.random() == expected


def test_the_overloads_of_train_know_every_pipeline_and_setting():
    import inspect
    import typing

    from eegzoo.training import from_scratch

    assert list(typing.get_args(from_scratch.ClassicalName)) == eegzoo.list_models("classical")
    assert (
        list(from_scratch._Settings.__annotations__) == list(inspect.signature(eegzoo.train).parameters)[2:]
    )


def test_the_default_recipe_averages_the_last_third_and_still_validates():
    seen = []
    hook = keras.callbacks.LambdaCallback(
        on_epoch_end=lambda *_: seen.append(hook.model.get_layer("network").get_weights())
    )
    model = train(epochs=6, callbacks=[hook])
    for kept, *last in zip(model.get_layer("network").get_weights(), *seen[4:], strict=True):
        np.testing.assert_allclose(kept, np.mean(last, axis=0), atol=1e-6)
    assert len(model.history.history["val_accuracy"]) == 6


def test_a_run_that_stops_before_the_averaging_returns_its_best_epoch(tmp_path):
    recipe = replace(RECIPES["default"], stop_patience=3, min_epochs=1, warmup=0)
    settings = {"trials": simulated(effect=0), "epochs": 300}
    best = train(**settings, recipe=replace(recipe, keep="crossentropy"), checkpoint_dir=tmp_path)
    curve = best.history.history["val_crossentropy"]
    assert np.argmin(curve) < len(curve) - 1 < 200
    assert same_weights(train(**settings, recipe=recipe), best)
    with pytest.raises(EEGZooError, match="other data, model, settings"):
        train(**settings, recipe=recipe, checkpoint_dir=tmp_path)


@pytest.mark.parametrize("own_validation", [False, True])
def test_the_best_epoch_is_restored_and_kept_on_disk(tmp_path, own_validation):
    trials = simulated(effect=0)  # nothing to learn, so later epochs validate worse
    mask = batching.validation_mask(trials, 0.15, 0)
    held, best = trials[mask], replace(RECIPES["default"], keep="crossentropy", validation=0.15)
    settings = (
        {"trials": trials[~mask], "validation": held}
        if own_validation
        else {"trials": trials, "recipe": best}
    )
    model = train(**settings, epochs=40, checkpoint_dir=tmp_path)
    curve = model.history.history["val_crossentropy"]
    assert np.argmin(curve) < 39
    loss = -np.log(eegzoo.predict(model, held)[np.arange(len(held)), held.y]).mean()
    assert loss == pytest.approx(min(curve), abs=1e-5)
    assert same_weights(eegzoo.load_model(tmp_path / "best.keras"), model)


@pytest.mark.parametrize("keep", ["crossentropy", "average"])
def test_an_interrupted_run_resumes_to_the_same_weights(keep, monkeypatch):
    recipe = replace(RECIPES["default"], keep=keep, schedule="plateau", patience=1)
    whole = train(epochs=9, recipe=recipe)
    begin = callbacks.Supervisor.on_epoch_begin

    def interrupt(self, epoch, logs=None):
        if epoch == 7:
            raise KeyboardInterrupt
        begin(self, epoch, logs)

    with monkeypatch.context() as patch:
        patch.setattr(callbacks, "SAVE_SECONDS", 0)
        patch.setattr(callbacks.Supervisor, "on_epoch_begin", interrupt)
        with pytest.raises(KeyboardInterrupt):
            train(epochs=9, recipe=recipe)
    with pytest.warns(EEGZooWarning, match="Resuming after epoch 7 of 9"):
        resumed = train(epochs=9, recipe=recipe)
    assert same_weights(resumed, whole)
    assert resumed.history.history == whole.history.history
    assert not list((eegzoo._files.cache_dir() / "runs").iterdir())


def test_checkpoints_of_another_run_are_left_alone(tmp_path):
    train(checkpoint_dir=tmp_path)
    before = {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(ValueError, match="other data, model, settings or seed"):
        train(checkpoint_dir=tmp_path, seed=1)
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == before
    (tmp_path / "state.npz").write_bytes(before["state.npz"][:500])
    with pytest.raises(OSError, match="damaged"):
        train(checkpoint_dir=tmp_path)


def test_an_unwritable_cache_does_not_stop_training(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("EEGZOO_HOME", str(tmp_path / "file"))
    with pytest.warns(EEGZooWarning, match="could not be resumed"):
        assert len(train().history.history["loss"]) == 4


def test_moving_statistics_are_usable_after_one_step():
    recipe = Recipe(epochs=1, learning_rate=0, momentum=0.9)
    trials = simulated(30)
    model = train(trials, recipe=recipe, epochs=1)
    stem, x = model.get_layer("network").get_layer("stem"), chain.preprocess(model, trials)
    moving, batch = np.asarray(stem(x)), np.asarray(stem(x, training=True))
    assert np.abs(moving - batch).mean() < 0.15 * batch.std()


def test_explicit_validation_trials_fit_nothing():
    other = simulated(subjects=[2])
    recipe = replace(RECIPES["motor"], keep="last")
    first, second = (train(recipe=recipe, validation=other.replace(x=other.x * gain)) for gain in (1, 5))
    assert same_weights(first, second)
    assert first.history.history["val_loss"] == pytest.approx(second.history.history["val_loss"], abs=1e-3)


def test_offsets_and_drift_do_no_harm():
    trials = simulated()
    drifting = trials.replace(x=trials.x + np.linspace(1e5, 1.02e5, 256, dtype="float32"))
    np.testing.assert_allclose(
        eegzoo.predict(trained(), drifting), eegzoo.predict(trained(), trials), atol=5e-3
    )


@pytest.mark.parametrize("standardize", ["channel", "sample", "global", "trial", "exponential"])
def test_preprocessing_is_saved_with_the_model(standardize, tmp_path):
    steps = Preprocessing(
        reference="average",
        notch=50,
        band=(4, None),
        resample=100,
        baseline=(0, 0.5),
        standardize=standardize,
    )
    trials = simulated()
    model = chain.build("eegnet", trials.signature, steps, {}, 0)
    seen = chain.preprocess(model, trials, fit="all")
    assert seen.shape == (40, 5, 200)
    assert (seen.mean(), seen.std()) == pytest.approx((0, 1), abs=0.15)
    model.save(tmp_path / "m.keras")
    np.testing.assert_array_equal(chain.preprocess(eegzoo.load_model(tmp_path / "m.keras"), trials), seen)


def test_a_flat_channel_is_reported_and_ignored():
    trials = simulated()
    trials.x[:, 1] = 7
    with pytest.warns(EEGZooWarning, match="flat channels: Cz"):
        model = train(trials)
    np.testing.assert_allclose(eegzoo.predict(model, simulated()), eegzoo.predict(model, trials), atol=1e-6)


def with_nan():
    trials = simulated()
    trials.x[3, 1, 5] = np.nan
    return trials


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: train(name="eegnett"), "Did you mean 'eegnet'"),
        (lambda: train(recipe="atcnt"), "Did you mean 'atcnet'"),
        (lambda: train(simulated().x), "expects Trials"),
        (lambda: train(simulated().replace(y=None)), "labelled"),
        (lambda: train(simulated()[simulated().y == 0]), "at least two classes"),
        (lambda: train(simulated().replace(classes=["left_hand", "right_hand", "feet"])), "none of feet"),
        (lambda: train(with_nan()), "NaN"),
        (lambda: train(epochs=0), "epochs"),
        (lambda: train(seed=-1), "seed"),
        (lambda: train(recipe="se-eegnet"), "between 0 and 64 Hz, found 90"),
        (lambda: train(recipe=Recipe(validation=0)), "holds none out"),
        (lambda: train(preprocessing=Preprocessing(baseline=(-1, 0))), "earlier tmin"),
        (lambda: Preprocessing(band=(30, 8)), "rising pair"),
        (lambda: eegzoo.predict(trained(), simulated().x.transpose(0, 2, 1)), "swapped"),
        (lambda: eegzoo.predict(eegzoo.create_model("eegnet", 5, 256, 2), simulated()), "bare network"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(EEGZooError, match=message):
        call()


def test_coupled_l2_enters_the_gradient():
    variable, optimizer = tf.Variable([2.0, -2.0]), CoupledAdam(1.0, learning_rate=0.1)
    optimizer.apply_gradients([(tf.constant([-1.0, 3.0]), variable)])
    np.testing.assert_allclose(variable, [1.9, -2.1], atol=1e-5)  # the signs of gradient + weight


FRESH_PROCESS = """
import sys, eegzoo
assert "tensorflow" not in sys.modules and "keras" not in sys.modules
import numpy as np, tensorflow as tf
cpu = tf.config.list_physical_devices("CPU")[0]
tf.config.set_logical_device_configuration(cpu, [tf.config.LogicalDeviceConfiguration()] * 2)
import keras
stored = np.load(sys.argv[1] + "/io.npz")
np.testing.assert_array_equal(keras.saving.load_model(sys.argv[1] + "/m.keras")(stored["x"]), stored["p"])

trials = eegzoo.datasets.simulate(120, channels=["C3", "Cz", "C4"], tmax=2)
with tf.distribute.MirroredStrategy(["CPU:0", "CPU:1"]).scope():
    model = eegzoo.train("eegnet", trials[:80], epochs=15, progress=False)
assert model.distribute_strategy.num_replicas_in_sync == 2
assert eegzoo.evaluate(model, trials[80:]).accuracy >= 0.8
"""


@pytest.mark.slow
def test_a_fresh_process_reloads_exactly_and_trains_on_two_devices(tmp_path):
    x = simulated().x
    trained().save(tmp_path / "m.keras")
    np.savez(tmp_path / "io.npz", x=x, p=eegzoo.predict(trained(), x))
    done = subprocess.run([sys.executable, "-c", FRESH_PROCESS, tmp_path], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-3000:]
