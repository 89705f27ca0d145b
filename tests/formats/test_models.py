"""Stored models and checkpoints of every format version. Never regenerate these files; add new ones.

model-v1 has one file for each architecture, and between them every preprocessing layer. Their weights
repeat a short pattern, which keeps the files small. model-v2 has a frozen network with its optimiser, and a
model of sites that was fine-tuned on noise; and, patterned, the other architectures and the exact forms.
model-v3 has a network whose inner dropout was edited, also as .h5; untrained BaseNets with the
preprocessing layers of published weights; and an MS-AMF with eegzoo's own Conv1D, trained on noise.
"""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import keras
import numpy as np
import pytest

import eegzoo
from eegzoo.fitting.checkpoints import RunState
from eegzoo.training import Recipe

HERE = Path(__file__).parent
X = 10 * np.random.RandomState(0).standard_normal((16, 3, 640)).astype("float32")
TRIALS = eegzoo.Trials(X, np.arange(16) % 2, sfreq=160, channels=["C3", "Cz", "C4"], classes=["a", "b"])
RECIPE = Recipe(epochs=2, batch_size=8, xla=False)
OUTPUTS = json.loads((HERE / "model-v1" / "outputs.json").read_text())


def test_every_architecture_has_a_stored_file():
    assert set(eegzoo.list_models()) <= {path.stem for path in HERE.glob("model-v*/*.keras")}


@pytest.mark.parametrize("name", OUTPUTS)
def test_version_1_models_give_their_outputs(name):
    model = eegzoo.load_model(HERE / "model-v1" / f"{name}.keras")
    np.testing.assert_allclose(eegzoo.predict(model, TRIALS[:2]), OUTPUTS[name], atol=1e-4)


def test_a_version_1_checkpoint_resumes(tmp_path):
    folder = shutil.copytree(HERE / "checkpoint-v1", tmp_path / "run")
    first = RunState.read(folder).history["loss"]
    with pytest.warns(eegzoo.EEGZooWarning, match="after epoch 1 of 2.*rates were not stored"):
        model = eegzoo.train("eegnet", TRIALS, recipe=RECIPE, checkpoint_dir=folder, progress=False)
    assert model.history.history["loss"][:-1] == first


def test_a_checkpoint_of_the_first_default_recipe_resumes_with_it(tmp_path):
    folder = shutil.copytree(HERE / "checkpoint-v1-default", tmp_path / "run")
    stored = RunState.read(folder)
    with pytest.warns(eegzoo.EEGZooWarning, match="after epoch 2 of 2|recipe of the eegzoo that began it"):
        model = eegzoo.train("eegnet", TRIALS, epochs=2, checkpoint_dir=folder, progress=False)
    assert all(map(np.array_equal, model.get_layer("network").get_weights(), stored.kept))


def test_a_checkpoint_of_a_network_without_exact_resumes_without_it(tmp_path, monkeypatch):
    settings = {"recipe": replace(RECIPE, epochs=1, validation=0, keep="last"), "checkpoint_dir": tmp_path}
    with monkeypatch.context() as patch:
        patch.setattr("eegzoo.training.from_scratch.as_original", lambda name, options: options)
        first = eegzoo.train("mi-eegnet", TRIALS.crop(0, 0.1), progress=False, **settings)
    replace(RunState.read(tmp_path), defaults=1).save(tmp_path)
    with pytest.warns(eegzoo.EEGZooWarning, match="after epoch 1 of 1"):
        again = eegzoo.train("mi-eegnet", TRIALS.crop(0, 0.1), progress=False, **settings)
    np.testing.assert_array_equal(eegzoo.predict(again, TRIALS), eegzoo.predict(first, TRIALS))


@pytest.mark.parametrize("name", ["frnet", "mi-eegnet", "ts-seffnet", "tcformer"])
def test_a_new_head_leaves_a_stored_model_its_features(name):
    model = eegzoo.load_model(HERE / "model-v1" / f"{name}.keras")
    before, after = (
        keras.Model(m.input, m.get_layer("features").output)(X[:2])
        for m in (model, eegzoo.new_head(model, ["a", "b", "c"]))
    )
    np.testing.assert_allclose(after, before, atol=1e-6)


@pytest.mark.parametrize("load", [eegzoo.load_model, keras.saving.load_model])
def test_version_2_models_keep_their_outputs_and_state(load):
    outputs = json.loads((HERE / "model-v2" / "outputs.json").read_text())
    models = {name: load(HERE / "model-v2" / f"{name}.keras") for name in outputs}
    for name, model in models.items():
        np.testing.assert_allclose(eegzoo.predict(model, TRIALS[:2]), outputs[name], atol=1e-4)
    frozen = models["frozen"]
    assert (len(frozen.trainable_weights), int(frozen.optimizer.iterations)) == (2, 1)
    assert models["any-cap"].get_layer("signature").about["calibration"]["n_trials"] == 16
    assert eegzoo.predict(eegzoo.adapt(models["any-cap"], TRIALS.crop(0, 1)), TRIALS).shape == (16, 2)


@pytest.mark.parametrize("load", [eegzoo.load_model, keras.saving.load_model])
@pytest.mark.parametrize("file", ["edited.keras", "edited.h5"])
def test_version_3_models_keep_their_outputs_and_settings(load, file):
    model = load(HERE / "model-v3" / file)
    outputs = json.loads((HERE / "model-v3" / "outputs.json").read_text())
    np.testing.assert_allclose(eegzoo.predict(model, TRIALS[:2]), outputs["edited"], atol=1e-4)
    attention = model.get_layer("network").get_layer("attention")
    assert (attention._dropout_layer.rate, attention.weights[0].trainable) == (0.125, False)


def test_a_version_2_checkpoint_resumes_without_a_caveat(tmp_path):
    folder = shutil.copytree(HERE / "checkpoint-v2", tmp_path / "run")
    with pytest.warns(eegzoo.EEGZooWarning, match=r"after epoch 2 of 2, from \S+$"):
        model = eegzoo.train("eegnet", TRIALS, recipe=RECIPE, checkpoint_dir=folder, progress=False)
    assert all(map(np.array_equal, model.get_layer("network").get_weights(), RunState.read(folder).kept))


@pytest.mark.parametrize("name", ["atcnet", "mbeegse", "frnet", "se-eegnet"])
def test_placed_networks_keep_their_outputs(name):
    outputs = json.loads((HERE / "model-v3" / "outputs.json").read_text())[f"{name}-any-cap"]
    np.testing.assert_allclose(
        eegzoo.predict(eegzoo.adapt(f"{name}-any-cap", TRIALS), TRIALS[:2]), outputs, atol=1e-3
    )


@pytest.mark.parametrize("load", [eegzoo.load_model, keras.saving.load_model])
@pytest.mark.parametrize("name", ["basenet", "basenet-sliding"])
def test_basenets_keep_their_outputs_and_their_way_of_aligning(load, name):
    outputs = json.loads((HERE / "model-v3" / "outputs.json").read_text())[name]
    model = load(HERE / "model-v3" / f"{name}.keras")
    for own in (model, eegzoo.adapt(model, TRIALS)):
        np.testing.assert_allclose(eegzoo.predict(own, TRIALS[:2]), outputs, atol=1e-4)


def test_a_stored_mcnn_without_norms_takes_a_new_head():
    model = eegzoo.load_model(HERE / "model-v2" / "mcnn.keras")
    again = eegzoo.new_head(eegzoo.new_head(model, ["a", "b", "c"]), ["a", "b"])
    before, after = (keras.Model(m.input, m.get_layer("features").output)(X[:2]) for m in (model, again))
    np.testing.assert_allclose(after, before, atol=1e-6)


@pytest.mark.parametrize("load", [eegzoo.load_model, keras.saving.load_model])
def test_a_network_with_convolutions_by_spectra_keeps_its_outputs(load):
    outputs = json.loads((HERE / "model-v3" / "outputs.json").read_text())["ms-amf"]
    model = load(HERE / "model-v3" / "ms-amf.keras")
    np.testing.assert_allclose(eegzoo.predict(model, TRIALS[:2]), outputs, atol=1e-4)
