"""One suite over every registered network."""

import os
import re
import subprocess
import sys
from pathlib import Path

import keras
import numpy as np
import pytest

import eegzoo
from eegzoo.models.registry import NETWORKS, model_options
from eegzoo.training import Augmentation, Recipe
from tests.marks import slow_but

NAMES = eegzoo.list_models()
NEED_LONG_TRIALS = {"atcnet": 3.0, "basenet": 3.0, "deep-convnet": 4.5, "ts-seffnet": 5.0, "mcnn": 4.5}
SMALLER = {"g-cram": {"window": 120, "step": 20}, "mcnn": {"units": 32}, "ms-amf": {"filters": 8}}


@pytest.mark.parametrize("name", slow_but("eegnet", NAMES))
def test_learns_simulated_imagery_under_xla_and_reloads(name, tmp_path):
    trials = eegzoo.datasets.simulate(
        176, channels=["C3", "Cz", "C4"], sfreq=101, tmax=NEED_LONG_TRIALS.get(name, 1.5), effect=0.9
    )
    recipe = Recipe(
        epochs=12, batch_size=16, validation=0, keep="last", augmentation=Augmentation(recombine=0.5)
    )
    model = eegzoo.train(name, trials[:112], recipe=recipe, options=SMALLER.get(name), progress=False)
    probabilities = eegzoo.predict(model, trials[112:])
    assert probabilities.shape == (64, 2)
    np.testing.assert_allclose(probabilities.sum(axis=1), 1, atol=1e-5)
    assert np.mean(probabilities.argmax(axis=1) == trials.y[112:]) >= 0.75  # chance gives this once in 25,000
    assert model.get_layer("signature").about["options"].get("exact", False) == (
        "exact" in model_options(name)
    )
    assert not any(isinstance(layer, keras.layers.Lambda) for layer in model._flatten_layers())

    model.save(tmp_path / "model.keras")
    reloaded = eegzoo.load_model(tmp_path / "model.keras")
    np.testing.assert_array_equal(eegzoo.predict(reloaded, trials[112:]), probabilities)


@pytest.mark.parametrize("name", NAMES)
def test_the_minimum_length_in_the_message_is_enough(name):
    with pytest.raises(eegzoo.EEGZooError, match=r"at least \d+ samples") as caught:
        eegzoo.create_model(name, n_channels=1, n_samples=2, n_classes=5)
    minimum = int(re.search(r"at least (\d+)", str(caught.value))[1])
    output = np.asarray(eegzoo.create_model(name, 1, minimum, 5)(np.ones((3, 1, minimum), "float32")))
    assert output.shape == (3, 5)
    assert np.isfinite(output).all()
    with pytest.raises(ValueError, match=f"found {minimum - 1}"):
        eegzoo.create_model(name, 1, minimum - 1, 5)


@pytest.mark.parametrize(
    ("name", "sizes", "trainable"),
    [
        ("atcnet", (22, 1125, 4), 113_732),
        ("mbeegse", (22, 1125, 4), 10_170),
        ("mbeegnet", (22, 1125, 4), 8_908),
        ("frnet", (22, 1125, 4), 217_940),
        ("frnet", (60, 512, 3), 227_539),
        ("mi-eegnet", (22, 1125, 4), 160_388),
        ("eegnet-fusion", (64, 80, 2), 22_386),
        ("ts-seffnet", (22, 1125, 4), 334_824 - 160 - 20_000),  # less the wavelet taps and unused weights
        ("lmda", (22, 1125, 4), 4_284),
        ("fbcnet", (22, 1000, 4), 11_812),
        ("tcformer", (22, 1000, 4), pytest.approx(77_800, abs=50)),
        ("deep-convnet", (22, 1125, 4), pytest.approx(284_000, abs=500)),
        ("shallow-convnet", (22, 1125, 4), pytest.approx(47_310, abs=100)),
        ("cp-mixednet", (22, 1125, 4), pytest.approx(839_000, abs=500)),
    ],
    ids=str,
)
def test_parameter_counts(name, sizes, trainable):
    network = eegzoo.create_model(name, *sizes)
    assert sum(np.prod(weight.shape) for weight in network.trainable_weights) == trainable


@pytest.mark.parametrize(
    ("name", "option", "gone"),
    [
        ("frnet", "multi_scale", "multi_scale"),
        ("frnet", "reweighting", "fusion"),
        ("frnet", "temporal_score", "temporal_score"),
        ("frnet", "channel_score", "channel_score"),
        ("se-eegnet", "electrode_ranking", "input_electrodes"),
        ("se-eegnet", "feature_ranking", "separable_maps"),
    ],
)
def test_ablations_remove_their_module(name, option, gone):
    whole, ablated = (eegzoo.create_model(name, 4, 64, 2, **{option: on}) for on in (True, False))
    assert gone in {layer.name for layer in whole._flatten_layers()}
    assert gone not in {layer.name for layer in ablated._flatten_layers()}
    assert np.isfinite(ablated(np.random.default_rng(0).standard_normal((2, 4, 64)), training=True)).all()


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (("atcent", 22, 1125, 4), {}, "Did you mean 'atcnet'"),
        (("atcnet", 1125, 22, 4), {}, "axes look swapped"),
        (("atcnet", 22, 1125, 1), {}, "at least 2 classes"),
        (("atcnet", 22, 11.5, 4), {}, "whole number"),
        (("atcnet", 22, 1125, 4), {"windows": 3}, "Did you mean 'n_windows'"),
        (("atcnet", 22, 1125, 4), {"attention": "msa"}, "Choose from: mha"),
        (("atcnet", 22, 1125, 4), {"dropout": 1}, "dropout rate"),
        (("frnet", 22, 1125, 4), {"factor": 0.5}, "at least 1"),
        (("frnet", 22, 1125, 4), {"exact": "no"}, "True or False"),
        (("g-cram", 22, 1125, 4), {"step": 25}, "multiple of 10"),
        (("fbcnet", 22, 1125, 4), {"sfreq": 80}, "above 84 Hz"),
        (("csp-lda", 22, 1125, 4), {}, "classical pipeline"),
    ],
)
def test_bad_arguments(arguments, options, message):
    with pytest.raises(eegzoo.EEGZooError, match=message):
        eegzoo.create_model(*arguments, **options)


def test_every_model_file_is_registered():
    files = {path.stem for path in Path(eegzoo.models.__file__).parent.glob("*.py")}
    assert files - {"__init__", "blocks", "registry", "starts"} == {
        name.replace("-", "_") for name in NETWORKS
    }
    assert eegzoo.models.ATCNet(22, 1125, 4).count_params() == 115_172


ON_JAX = """
import sys, jax, numpy as np, eegzoo, keras
assert keras.backend.backend() == "jax"
stored = np.load(sys.argv[1])
for name in eegzoo.list_models():
    network = eegzoo.create_model(name, 3, 481, 2)
    state = [v.value for v in network.trainable_variables], [v.value for v in network.non_trainable_variables]
    loss = lambda weights: network.stateless_call(weights, state[1], stored["x"], training=True)[0][0, 0]
    assert len(jax.eval_shape(jax.grad(loss), state[0])) == len(state[0])
    if name in stored:
        network.load_weights(f"{sys.argv[2]}/{name}.weights.h5")
        np.testing.assert_allclose(network.predict(stored["x"], verbose=0), stored[name], atol=1e-5)
keras.utils.set_random_seed(0)
network = eegzoo.create_model("eegnet", 3, 481, 2, dropout=0.05)  # at 0.5, two trials' loss is mostly noise
network.compile("adam", "sparse_categorical_crossentropy")
losses = network.fit(stored["x"], np.array([0, 1]), epochs=20, verbose=0).history["loss"]
assert losses[-1] < 0.75 * losses[0], losses
"""


@pytest.mark.slow
def test_layers_run_on_jax(tmp_path):
    """Every network is traced with its gradient; the four main ones must also give TensorFlow's outputs."""
    pytest.importorskip("jax")
    arrays = {"x": np.random.default_rng(0).standard_normal((2, 3, 481)).astype("float32")}
    for name in ("atcnet", "mbeegse", "frnet", "se-eegnet"):
        network = eegzoo.create_model(name, 3, 481, 2)
        network.save_weights(tmp_path / f"{name}.weights.h5")
        arrays[name] = np.asarray(network(arrays["x"]))
    np.savez(tmp_path / "arrays.npz", **arrays)
    command = [sys.executable, "-c", ON_JAX, tmp_path / "arrays.npz", tmp_path]
    settings = {"KERAS_BACKEND": "jax", "JAX_DISABLE_MOST_OPTIMIZATIONS": "1"}  # the time goes on compiling
    done = subprocess.run(command, env={**os.environ, **settings}, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-3000:]


def test_mcnns_perceptron_survives_a_shift_of_its_wide_layers():
    """The first steps on real EEG shift them, and saturated ELUs would then pass no gradient."""
    keras.utils.set_random_seed(0)
    network = eegzoo.create_model("mcnn", 2, 441, 2, units=4, dropout=0)
    network.get_layer("hidden0").bias.assign(np.full(50, -30.0))
    x = np.random.default_rng(0).standard_normal((8, 2, 441)).astype("float32")
    assert np.ptp(network(x, training=True)[:, 0]) > 0.1
