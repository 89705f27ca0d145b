"""Checkpoints of the original code's other models."""

from collections import defaultdict

import h5py
import numpy as np
import pytest

import eegzoo
from benchmarks.twins import Twin
from eegzoo.data.channels import BCI2A
from tests.models.parity import scramble

X = np.random.RandomState(0).standard_normal((8, 22, 1125)).astype("float32")
NAMES = pytest.mark.parametrize("name", ["mbeegse", "eegnet", "eeg-tcnet", "tcnet-fusion"])


def converter(name):
    return getattr(eegzoo.presets, f"convert_{name.replace('-', '_')}")


@NAMES
def test_a_keras_2_file_gives_the_original_outputs(name, real_data, tmp_path):
    stored, layers = np.load(real_data / "reference" / f"{name}.npz"), defaultdict(dict)
    for key in (key for key in stored.files if key.startswith("before/")):
        layers[key.split("/")[1]][key.removeprefix("before/")] = stored[key]
    with h5py.File(tmp_path / "subject.h5", "w") as file:
        for layer, weights in layers.items():
            group = file.create_group(layer)
            group.attrs["weight_names"] = list(weights)
            group.update(weights)
    network = converter(name)(tmp_path / "subject.h5")
    np.testing.assert_allclose(network(X), stored["probabilities"], atol=1e-5, rtol=0)

    trials = eegzoo.Trials(10 * np.r_[X, X[::-1] + 1], sfreq=250, channels=BCI2A, tmin=-0.5)
    model = eegzoo.complete_model(network, trials, classes=list("abcd"))
    scaled = (trials.x - trials.x.mean(axis=0)) / trials.x.std(axis=0)
    np.testing.assert_allclose(eegzoo.predict(model, trials), network(scaled), atol=1e-5)


@NAMES
def test_a_keras_3_file_of_other_sizes(name, tmp_path):
    twin, path = Twin(name, 5, 400, 3), tmp_path / "own.weights.h5"
    scramble(twin.model)
    twin.model.save_weights(path)
    x = X[:, :5, :400]
    np.testing.assert_allclose(converter(name)(path, n_samples=400)(x), twin.model(x), atol=1e-5)
    with pytest.raises(ValueError, match="Expected the weights of"):
        converter("mbeegse" if name == "eegnet" else "eegnet")(path, n_samples=400)
    if name != "eeg-tcnet":  # its head sees the last step alone
        with pytest.raises(ValueError, match="n_samples="):
            converter(name)(path)
