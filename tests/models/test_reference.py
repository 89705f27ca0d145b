"""Our networks against numbers that the original TensorFlow code gave."""

import re
from collections import defaultdict

import numpy as np
import pytest

import eegzoo
from benchmarks.twins import Twin
from eegzoo.presets.original import by_kind
from tests.models.parity import assert_same_weights, carry_over, sgd_step

X = np.random.RandomState(0).standard_normal((8, 22, 1125)).astype("float32")


def fill(twin, stored, prefix):
    """Give the twin's layers the stored weights, kind by kind in the order of creation."""
    layers = defaultdict(list)
    for key in stored.files:
        if key.startswith(prefix):
            layers[key.split("/")[1]].append(stored[key])
    queues = by_kind(layers)
    for _, layer in twin.links:
        layer.set_weights(queues[re.sub(r"_\d+$", "", layer.name)].pop(0))
    assert not any(queues.values())


@pytest.mark.parametrize(
    "file", ["atcnet", "atcnet-concat", "mbeegse", "eegnet", "eeg-tcnet", "tcnet-fusion"]
)
def test_outputs_loss_and_weights_after_a_step(real_data, file):
    stored = np.load(real_data / "reference" / f"{file}.npz")
    name, options = ("atcnet", {"fuse": "concat"}) if file == "atcnet-concat" else (file, {})
    twin, network = Twin(name, 22, 1125, 4, **options), eegzoo.create_model(name, 22, 1125, 4, **options)
    fill(twin, stored, "before/")
    carry_over(twin, network)

    np.testing.assert_allclose(network(X), stored["probabilities"], atol=1e-5, rtol=0)
    np.testing.assert_allclose(twin.model(X), stored["probabilities"], atol=1e-5, rtol=0)
    loss = sgd_step(network, X, np.arange(8) % 4, xla=file in ("atcnet", "mbeegse"))
    assert loss == pytest.approx(float(stored["loss"]), abs=1e-4)
    fill(twin, stored, "after/")
    assert_same_weights(twin, network)
