"""Our networks against the weights and outputs of the PyTorch originals."""

import keras
import numpy as np
import pytest

import eegzoo
from eegzoo.presets import convert_state_dict
from eegzoo.presets.layouts import LAYOUTS
from tests.models.parity import sgd_step, without_dropout

LENGTHS = {"lmda": 1125, "ts-seffnet": 1125}
NAMES = [name for name in LAYOUTS if name != "basenet"]  # which is compared with its published weights


@pytest.fixture
def stored(real_data):
    return lambda name: dict(np.load(real_data / "reference" / "pytorch" / f"{name}.npz"))


def state_of(stored):
    return {key.removeprefix("state/"): value for key, value in stored.items() if key.startswith("state/")}


def convert(name, state, **options):
    sizes = {"n_channels": 22, "n_samples": LENGTHS.get(name, 1000), "n_classes": 4}
    return convert_state_dict(name, state, **{**sizes, **options})


def logits(network, training=False):
    x = np.random.RandomState(0).standard_normal((4, *network.input_shape[1:])).astype("float32")
    return keras.Model(network.input, without_dropout(network).get_layer("head").output)(x, training=training)


@pytest.mark.parametrize(
    ("name", "options", "variant"),
    [
        *((name, {}, "") for name in NAMES if name != "fbcnet"),
        ("frnet", {"factor": 2, "n_samples": 512}, "_asu512"),
        ("frnet", {"exact": False}, "_pool2_scales248"),
        ("frnet", {"exact": False, "factor": 2.5}, "_pool2"),
        ("mi-eegnet", {"exact": False}, "_pool2"),
        ("tcformer", {"exact": False}, "_tcn_eps1e3"),
    ],
    ids=str,
)
def test_logits_in_inference_and_training(stored, name, options, variant):
    file = stored(name)
    network = convert(name, state_of(file), **options)
    np.testing.assert_allclose(logits(network), file[f"logits{variant}"], atol=1e-5, rtol=0)
    np.testing.assert_allclose(logits(network, True), file[f"train_logits{variant}"], atol=1e-5, rtol=0)


def test_fbcnet_differs_only_by_its_cut_filters(stored):
    file = stored("fbcnet")
    network = convert("fbcnet", state_of(file))
    np.testing.assert_allclose(logits(network), file["logits_fir500"], atol=1e-5, rtol=0)
    np.testing.assert_allclose(logits(network, True), file["train_logits"], atol=1e-3, rtol=0)


@pytest.mark.parametrize("name", NAMES)
def test_kernels_start_at_the_originals_scale(stored, name):
    keras.utils.set_random_seed(0)
    original = convert(name, state_of(stored(name)))
    options = {"exact": True} if name == "ts-seffnet" else {}
    fresh = eegzoo.create_model(name, *original.input_shape[1:], 4, **options)
    scaled_in_the_file = ("temporal_score/score_kernel", "channel_score/score/kernel")
    bounded_in_the_file = name in ("fbcnet", "tcformer")
    for theirs, ours in zip(original.weights, fresh.weights, strict=True):
        if ours.name.endswith(("kernel", "table", "mixing")) and (size := np.prod(ours.shape)) >= 64:
            if bounded_in_the_file and ours.path == "head/kernel":
                continue
            ratio = ours.numpy().std() / theirs.numpy().std() * (4 if ours.path in scaled_in_the_file else 1)
            assert ratio == pytest.approx(1, abs=0.01 + 2.5 / np.sqrt(size)), ours.path


def test_lmda_bounds_its_head():
    network = eegzoo.create_model("lmda", 3, 400, 2)
    assert np.linalg.norm(network.get_layer("head").kernel, axis=0).min() > 1
    sgd_step(network, np.random.default_rng(0).standard_normal((4, 3, 400), "float32"), np.arange(4) % 2)
    np.testing.assert_allclose(np.linalg.norm(network.get_layer("head").kernel, axis=0), 0.5, atol=1e-5)


@pytest.mark.parametrize(
    ("name", "key", "bound"),
    [
        ("fbcnet", "lastLayer.0.weight", 0.5),
        ("tcformer", "final_layer.conv.parametrizations.weight.original", 0.25),
    ],
)
def test_a_bound_that_the_original_applies_as_it_runs_is_applied(stored, name, key, bound):
    state = state_of(stored(name))
    kernel = convert(name, {**state, key: 100 * state[key]}).get_layer("head").kernel.numpy()
    np.testing.assert_allclose(np.linalg.norm(kernel, axis=-2), bound, rtol=1e-5)


def test_ts_seffnet_keeps_a_checkpoints_own_wavelet_filters(stored):
    file = stored("ts-seffnet")
    state, key = state_of(file), "WaveletTransform.conv.weight"
    fresh = eegzoo.create_model("ts-seffnet", 22, 1125, 4, exact=True).get_layer("wavelets")
    np.testing.assert_allclose(convert("ts-seffnet", state).get_layer("wavelets").pair, fresh.pair, atol=1e-6)
    gains = np.random.default_rng(0).uniform(0.5, 1.5, (20, 1, 1, 1))
    network = convert("ts-seffnet", {**state, key: state[key] * gains})
    np.testing.assert_allclose(
        network.get_layer("wavelets").pair[1, :, 3], fresh.pair[1, :, 3] * gains[7].item(), atol=1e-6
    )
    assert np.abs(logits(network) - file["logits"]).max() > 1e-2
    assert not network.get_layer("wavelets").trainable_weights


class Tensor:
    """The methods of a torch.Tensor that the converter may use."""

    def __init__(self, array):
        self.numpy = lambda: array
        self.detach = self.cpu = self.float = lambda: self


def test_checkpoints_as_people_save_them(stored):
    file = stored("shallow-convnet")
    state = {**state_of(file), "bnorm.num_batches_tracked": np.array(9)}
    older = {key.removeprefix("conv_time_spat.").removeprefix("final_layer."): v for key, v in state.items()}
    wrapped = {"epoch": 3, "state_dict": {f"module.{key}": Tensor(value) for key, value in state.items()}}
    for form in (file, older, wrapped):
        np.testing.assert_allclose(logits(convert("shallow-convnet", form)), file["logits"], atol=1e-5)
    with pytest.raises(eegzoo.EEGZooError, match="found several"):
        convert("shallow-convnet", {"model": state, "averaged": state})


@pytest.mark.parametrize(
    ("file", "name", "options", "message"),
    [
        ("lmda", "lmda", {"n_channels": 21}, r"21 channels.*channel_weight shaped \(9, 1, 22\)"),
        ("lmda", "lmda", {"pool": 5}, r"classifier.weight shaped \(4, 378\)"),
        ("shallow-convnet", "shallow-convnet", {"n_samples": 1125}, "1125 samples.*conv_classifier"),
        ("shallow-convnet", "shallow-convnet", {"n_classes": 2}, "2 classes.*conv_classifier"),
        ("shallow-convnet", "lmda", {}, "LMDA-Code, but it lacks 'channel_weight'"),
        ("mi-eegnet", "frnet", {}, "it lacks 'inception.conv5.weight'"),
        ("tcformer", "tcformer", {"n_layers": 3}, "nothing for encoder2"),
    ],
)
def test_another_models_weights_are_refused(stored, file, name, options, message):
    with pytest.raises(eegzoo.EEGZooError, match=message):
        convert(name, stored(file), **options)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"extra.weight": 1}, "also has extra.weight"),
        ({"bnorm.bias": np.nan}, "not finite"),
        ({"bnorm.bias": "a"}, "numbers"),
    ],
)
def test_odd_entries_are_refused(stored, change, message):
    with pytest.raises(eegzoo.EEGZooError, match=message):
        convert("shallow-convnet", state_of(stored("shallow-convnet")) | change)


@pytest.mark.parametrize(
    ("name", "state", "message"),
    [("atcnet", {}, "Choose from: frnet"), ("frnet", "model.pt", "missing"), ("frnet", {}, "no entries")],
)
def test_bad_arguments(name, state, message):
    with pytest.raises(eegzoo.EEGZooError, match=message):
        convert(name, state)
