import json
import shutil
from functools import cache

import numpy as np
import pytest

import eegzoo
from eegzoo import deploy
from eegzoo.deploy import converters
from eegzoo.errors import FileError, InputError
from tests.cli.run import run_cli
from tests.deploy.made import made_model, made_trials


@cache
def model_for(name, recipe):
    return made_model(name, recipe, **({"pool": 4} if name == "atcnet" else {}))


def offset_trials():
    """Trials that the export was not checked on, with the offsets of a DC-coupled amplifier."""
    trials = made_trials(5, seed=1)
    return trials.replace(x=trials.x + np.linspace(-2e6, 2e6, 5, dtype="float32")[:, None])


@pytest.mark.parametrize(
    ("name", "recipe", "file"),
    [
        ("atcnet", "motor", "m.tflite"),
        ("atcnet", "motor", "m.onnx"),
        ("mbeegse", "default", "m.tflite"),
        ("frnet", "default", "m.tflite"),
        ("se-eegnet", "default", "m.tflite"),
        ("lmda", "default", "m.onnx"),  # GELU
        ("se-eegnet", "default", "m"),
    ],
)
def test_an_export_answers_as_keras(name, recipe, file, tmp_path):
    model, trials = model_for(name, recipe), offset_trials()
    report = deploy.export(model, tmp_path / file)
    exported = deploy.load(tmp_path / file)
    expected = eegzoo.predict(model, trials)
    assert np.ptp(expected, axis=0).max() > 5e-3, "the answers must depend on the signal"
    np.testing.assert_allclose(exported.predict(trials.x), expected, atol=1e-4)
    assert exported.signature == trials.signature
    assert (report.checked_on, report.format) == ("noise", exported.format)
    assert sorted(path.name for path in tmp_path.iterdir()) == [file, f"{file}.signature.json"]


@pytest.mark.parametrize(
    ("name", "options", "seconds", "file"),
    [
        ("frnet", {"exact": True}, 1.25, "m.tflite"),
        ("frnet", {"exact": True}, 161 / 128, "m.onnx"),
        ("ts-seffnet", {"exact": True}, 4, "m.tflite"),
        ("g-cram", {"window": 120}, 1.25, "m.tflite"),
        ("ms-amf", {"filters": 4}, 1.25, "m.onnx"),
    ],
    ids=str,
)
@pytest.mark.slow
def test_adaptive_pools_graphs_and_regions_export(name, options, seconds, file, tmp_path):
    trials = made_trials(tmax=seconds)
    model = made_model(name, trials=trials, **options)
    expected = eegzoo.predict(model, trials)
    assert np.ptp(expected, axis=0).max() > 2e-3, "the answers must depend on the signal"
    exported = deploy.load(deploy.export(model, tmp_path / file).path)
    np.testing.assert_allclose(exported.predict(trials.x), expected, atol=1e-4)


def test_quantising_shrinks_the_network_and_leaves_the_preprocessing(tmp_path):
    from ai_edge_litert import schema_py_generated as schema

    model, trials = model_for("atcnet", "motor"), offset_trials()
    report = deploy.export(model, tmp_path / "q.tflite", trials=trials, quantize=True)
    found, expected = deploy.load(report.path).predict(trials), eegzoo.predict(model, trials)
    assert 0 < report.max_difference == np.abs(found - expected).max() < 0.02
    assert report.checked_on == "simulated trials"

    matrix = model.get_layer("filter")._matrix(320)
    content = report.path.read_bytes()
    assert matrix.tobytes() in content or matrix.T.tobytes() in content
    assert report.size - matrix.nbytes < 0.4 * 4 * model.get_layer("network").count_params()
    assert not any(code.customCode for code in schema.ModelT.InitFromPackedBuf(content, 0).operatorCodes)


@pytest.mark.parametrize("quantize", [False, True])
def test_a_wrong_export_is_refused_and_the_old_one_kept(litert_path, tmp_path, monkeypatch, quantize):
    other = made_model("eegnet", "motor")
    head = other.get_layer("network").get_layer("head")
    head.set_weights([-weight for weight in head.get_weights()])
    before = dict.fromkeys(("m.tflite", "m.tflite.signature.json"), b"earlier")
    for name, content in before.items():
        (tmp_path / name).write_bytes(content)
    monkeypatch.setattr(converters, "write_litert", lambda _, path, quantize: shutil.copy(litert_path, path))
    with pytest.raises(InputError, match="nothing was written"):
        deploy.export(other, tmp_path / "m.tflite", trials=made_trials(), quantize=quantize)
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_savedmodel_replaces_only_an_earlier_export(keras_model, tmp_path):
    import tensorflow as tf

    (tmp_path / "mine").mkdir()
    (tmp_path / "mine" / "notes.txt").touch()
    with pytest.raises(FileError, match="is kept"):
        deploy.export(keras_model, tmp_path / "mine")
    for _ in range(2):
        deploy.export(keras_model, tmp_path / "saved")
    trials, module = made_trials(3), tf.saved_model.load(str(tmp_path / "saved"))
    found = module.signatures["serving_default"](microvolts=trials.x)["probabilities"]
    np.testing.assert_allclose(found, eegzoo.predict(keras_model, trials), atol=1e-5)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["mine", "saved", "saved.signature.json"]


@pytest.mark.parametrize(
    ("file", "options", "message"),
    [
        ("m.keras", {}, "ends in .tflite"),
        ("m.onnx", {"quantize": True}, "Only LiteRT"),
        ("m.tflite", {"quantize": True}, "checked on real EEG"),
        ("m.tflite", {"trials": np.zeros((1, 5, 320))}, "Expected eegzoo.Trials"),
        ("m.tflite", {"min_agreement": 95}, "from 0 to 1"),
    ],
)
def test_bad_requests(keras_model, tmp_path, file, options, message):
    with pytest.raises(InputError, match=message):
        deploy.export(keras_model, tmp_path / file, **options)


def test_only_complete_networks_are_exported(keras_model, tmp_path):
    with pytest.raises(InputError, match="bare network"):
        deploy.export(keras_model.get_layer("network"), tmp_path / "m.tflite")
    with pytest.raises(InputError, match="Only Keras networks"):
        deploy.export(eegzoo.train("csp-lda", made_trials(24)), tmp_path / "m.tflite")


def test_an_exported_model_checks_its_input(exported, keras_model):
    trials = made_trials(6)
    shuffled = trials.pick(trials.channels[::-1]).resample(256)
    np.testing.assert_allclose(exported.predict(shuffled), eegzoo.predict(keras_model, shuffled), atol=1e-5)
    assert eegzoo.evaluate(exported, trials).accuracy == eegzoo.evaluate(keras_model, trials).accuracy
    assert exported.predict(trials.x[:0]).shape == (0, 3)
    for x, message in (
        (trials.x.swapaxes(1, 2), "swapped"),
        (trials.x[..., 1:], "320 samples"),
        (trials.x * np.nan, "NaN"),
    ):
        with pytest.raises(InputError, match=message):
            exported.predict(x)


def test_the_command(keras_model, tmp_path):
    keras_model.save(tmp_path / "m.keras")
    command = ("export", tmp_path / "m.keras", "--out", tmp_path / "m.tflite")
    result = run_cli(*command, "simulated", "--quantize", "--adapt", "--json").json
    assert result["quantized"] and result["checked_on"] == "simulated trials"
    stored = json.loads((tmp_path / "m.tflite.signature.json").read_text())
    assert stored["check"]["agreement"] == result["agreement"] >= 0.95
    for option, message in (("--quantize", "real EEG"), ("--adapt", "needs a recording")):
        refused = run_cli(*command, option)
        assert refused.code == 2 and message in refused.err


def test_the_reference_is_computed_on_the_cpu(keras_model, tmp_path, monkeypatch):
    from tensorflow.python.eager import context

    exact = eegzoo.training.predict

    def as_with_a_gpu(model, trials):
        return exact(model, trials) + (0 if "CPU" in context.context().device_name else 2.5e-4)  # TF32

    monkeypatch.setattr(eegzoo.training, "predict", as_with_a_gpu)
    assert deploy.export(keras_model, tmp_path / "model").max_difference < 1e-4
