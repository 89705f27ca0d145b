"""Stored models and checkpoints of every format version. Never regenerate these files; add new ones.

model-v1 has one file for each architecture, and between them every preprocessing layer. Their weights
repeat a short pattern, which keeps the files small.
"""

import json
import shutil
from pathlib import Path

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
