"""The ATCNet authors' files: conversion, download and scaler."""

import h5py
import keras
import numpy as np
import pytest

import eegzoo
from benchmarks.twins import Twin
from eegzoo.data.channels import BCI2A
from eegzoo.presets import convert_atcnet, preset_info
from tests.datasets.test_loaders import write_bnci
from tests.models.parity import scramble

X = np.random.RandomState(0).standard_normal((8, 22, 1125)).astype("float32")


@pytest.fixture
def mirror(server, real_data, monkeypatch):
    for path in (real_data / "reference" / "atcnet-bci2a").iterdir():
        server.files[f"/{path.name}"] = path.read_bytes()
    monkeypatch.setenv("EEGZOO_MIRROR", server.url)
    return server


def test_outputs_match_the_original(real_data):
    expected = np.load(real_data / "reference" / "atcnet-bci2a-outputs.npz")["probabilities"]
    for subject in range(9):
        network = convert_atcnet(real_data / "reference" / "atcnet-bci2a" / f"subject-{subject + 1}.h5")
        np.testing.assert_allclose(network(X), expected[subject], atol=1e-5, rtol=0)


def test_the_presets_score_441_of_522_on_real_signal(mirror, real_data):
    excerpt, correct = np.load(real_data / "bci2a" / "excerpt.npz"), 0
    for subject in range(9):
        x = np.tile(excerpt["X"][subject, :, :22], 5)[:, :, 188:1313]
        trials = eegzoo.Trials(x, sfreq=250, channels=BCI2A, tmin=-0.5)
        model = eegzoo.load_model(f"atcnet-bci2a-s{subject + 1:02d}", scaler=trials)
        correct += np.sum(eegzoo.predict(model, trials).argmax(axis=1) + 1 == excerpt["y"][subject])
    assert correct == 441


def test_the_scaler_comes_from_session_t_and_is_never_left_out(mirror, tmp_path, monkeypatch):
    (folder := tmp_path / "2a").mkdir()
    with pytest.raises(OSError, match=r"session T to fit its scaler.*scaler=trials"):
        eegzoo.load_model("atcnet-bci2a-s03", data_path=folder)
    write_bnci(folder / "A03T.mat", 25, [4, 1, 2, 3], 3)
    trials = eegzoo.datasets.load("bci2a", 3, sessions="T", path=folder)
    model = eegzoo.load_model("atcnet-bci2a-s03", data_path=folder)
    np.testing.assert_allclose(model.get_layer("standardize").scale, 1 / trials.x.std(axis=0), rtol=1e-4)

    loads = []
    monkeypatch.setattr(eegzoo.datasets, "load", lambda *args, **options: loads.append(args) or trials)
    for _ in range(2):
        cached = eegzoo.load_model("atcnet-bci2a-s03")
        np.testing.assert_array_equal(eegzoo.predict(cached, trials), eegzoo.predict(model, trials))
    assert (loads, mirror.asked) == ([("bci2a", 3)], ["/subject-3.h5"])


def test_a_corrupt_download_says_which_file_to_put_where(server, monkeypatch):
    monkeypatch.setenv("EEGZOO_MIRROR", server.url)
    server.files["/subject-1.h5"] = b"not the weights"
    with pytest.raises(OSError, match=r"corrupt.*save it as .*presets.subject-1\.h5") as caught:
        eegzoo.load_model("atcnet-bci2a-s01")
    assert preset_info("atcnet-bci2a-s01")["sha256"] in str(caught.value)
    assert not [path for path in eegzoo._files.cache_dir().rglob("*") if path.is_file()]


@pytest.mark.parametrize("options", [{}, {"fuse": "concat", "attention": None, "n_windows": 3}], ids=str)
def test_own_checkpoints_of_keras_2_and_3(options, tmp_path):
    keras.utils.set_random_seed(0)
    twin = Twin("atcnet", 5, 400, 3, **options)
    scramble(twin.model)
    twin.model.save_weights(tmp_path / "new.weights.h5")
    with h5py.File(tmp_path / "old.h5", "w") as file:
        for _, layer in twin.links:
            group = file.create_group(layer.name)
            group.attrs["weight_names"] = [f"{layer.name}/{i}:0" for i in range(len(layer.weights))]
            for name, value in zip(group.attrs["weight_names"], layer.get_weights(), strict=True):
                group[name] = value
    x = X[:, :5, :400]
    for name in ("old.h5", "new.weights.h5"):
        np.testing.assert_allclose(
            convert_atcnet(tmp_path / name, n_samples=400)(x), twin.model(x), atol=1e-5
        )


def test_other_files_are_refused(tmp_path):
    Twin("eegnet", 5, 128, 2).model.save_weights(tmp_path / "eegnet.weights.h5")
    with pytest.raises(ValueError, match=r"Expected the weights of ATCNet.*1 separable_conv2d"):
        convert_atcnet(tmp_path / "eegnet.weights.h5")
    (tmp_path / "cut.h5").write_bytes((tmp_path / "eegnet.weights.h5").read_bytes()[:900])
    for name in ("cut.h5", "absent.h5"):
        with pytest.raises(eegzoo.errors.FileError, match=name):
            convert_atcnet(tmp_path / name)
