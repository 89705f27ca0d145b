"""An export of format 1, of a small untrained EEGNet, must open and answer as it did when written."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from eegzoo import deploy
from eegzoo.errors import FileError

FOLDER = Path(__file__).parent / "export-v1"
PROBE = 10 * np.sin(np.arange(2 * 3 * 64) ** 2 / 50).reshape(2, 3, 64)


@pytest.mark.parametrize("name", ["model.tflite", "model.onnx"])
def test_version_1_opens(name):
    model = deploy.load(FOLDER / name)
    assert model.signature.channels == ("C3", "Cz", "C4")
    np.testing.assert_allclose(
        model.predict(PROBE), json.loads((FOLDER / "answers.json").read_text()), atol=1e-5
    )


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("model.onnx.signature.json", lambda data: b'{"version": 2}', "Upgrade eegzoo"),
        ("model.onnx.signature.json", lambda data: data[:100], "Could not read"),
        ("model.onnx.signature.json", None, "needs its signature file"),
        ("model.onnx", lambda data: data[:-1], "damaged, or from another export"),
        ("model.onnx", None, "no exported model"),
    ],
)
def test_newer_damaged_and_missing_files_are_refused(tmp_path, name, change, message):
    path = shutil.copytree(FOLDER, tmp_path / "copy") / name
    if change:
        path.write_bytes(change(path.read_bytes()))
    else:
        path.unlink()
    with pytest.raises(FileError, match=message):
        deploy.load(path.with_name("model.onnx"))
