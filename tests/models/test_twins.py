"""The fast formulation against stock Keras layers."""

import keras
import numpy as np
import pytest

import eegzoo
from benchmarks.twins import Twin
from tests.models.parity import assert_same_weights, carry_over, scramble, sgd_step

CASES = [
    ("atcnet", 451, {}),
    ("atcnet", 300, {"attention": "mhla", "n_windows": 2, "fuse": "concat"}),
    ("atcnet", 1000, {"attention": "se", "n_windows": 2, "tcn": False}),
    ("atcnet", 1000, {"attention": "cbam", "n_windows": 2, "tcn": False}),
    ("atcnet", 60, {"attention": None, "n_windows": 1}),
    ("mbeegse", 203, {}),
    ("eegnet", 128, {"kernel_size": 1}),
    ("eegnet", 70, {"kernel_size": 151}),
    ("eeg-tcnet", 200, {}),
    ("tcnet-fusion", 200, {}),
    ("se-eegnet", 131, {}),
    ("se-eegnet", 64, {"gate_bias": False}),
    ("frnet", 87, {}),
    ("frnet", 64, {"beta": 3, "gamma": 5, "merge": "sum"}),
]


@pytest.mark.parametrize(("name", "n_samples", "options"), CASES, ids=str)
def test_inference_and_a_training_step_match(name, n_samples, options):
    keras.utils.set_random_seed(0)
    rng = np.random.default_rng(0)
    x = (rng.standard_normal((6, 7, n_samples)) + rng.standard_normal((6, 7, 1))).astype("float32")
    y = np.arange(6) % 3
    twin, network = (
        Twin(name, 7, n_samples, 3, **options),
        eegzoo.create_model(name, 7, n_samples, 3, **options),
    )
    scramble(twin.model)
    carry_over(twin, network)

    np.testing.assert_allclose(network(x), twin.model(x), atol=1e-5, rtol=0)
    assert sgd_step(network, x, y) == pytest.approx(sgd_step(twin.model, x, y), abs=1e-4)
    assert_same_weights(twin, network)
