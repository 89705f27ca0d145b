"""Stored models and checkpoints of every format version. Never regenerate these files; add new ones.

model-v1 has one file for each architecture, and between them every preprocessing layer. Their weights
repeat a short pattern, which keeps the files small. model-v2 has a frozen network with its optimiser, and a
model of sites that was fine-tuned on noise.
"""

import json
import shutil
from pathlib import Path

import keras
import numpy as np
import pytest

import eegzoo
from eegzoo.training import Recipe
from eegzoo.training.checkpoints import RunState

HERE = Path(__file__).parent
X = 10 * np.random.RandomState(0).standard_normal((16, 3, 640)).astype("float32")
TRIALS = eegzoo.Trials(X, np.arange(16) % 2, sfreq=160, channels=["C3", "Cz", "C4"], classes=["a", "b"])
RECIPE = Recipe(epochs=2, batch_size=8, xla=False)
OUTPUTS = json.loads((HERE / "model-v1" / "outputs.json").read_text())


def test_every_architecture_has_a_stored_file():
    assert set(OUTPUTS) == set(eegzoo.list_models())


@pytest.mark.parametrize("name", OUTPUTS)
def test_version_1_models_give_their_outputs(name):
    model = eegzoo.load_model(HERE / "model-v1" / f"{name}.keras")
    np.testing.assert_allclose(eegzoo.predict(model, TRIALS[:2]), OUTPUTS[name], atol=1e-4)


def test_a_version_1_checkpoint_resumes(tmp_path):
    folder = shutil.copytree(HERE / "checkpoint-v1", tmp_path / "run")
    first = RunState.read(folder).history["loss"]
    with pytest.warns(eegzoo.EEGZooWarning, match="after epoch 1 of 2"):
        model = eegzoo.train("eegnet", TRIALS, recipe=RECIPE, checkpoint_dir=folder, progress=False)
    assert model.history.history["loss"][:-1] == first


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
