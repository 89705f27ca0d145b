"""Files of format 1, fitted on simulated trials, must open and answer as they did when written."""

import json
from pathlib import Path

import numpy as np
import pytest

from eegzoo import classical
from eegzoo.errors import FileError

FOLDER = Path(__file__).parent / "classical-v1"
PROBE = 10 * np.sin(np.arange(2 * 3 * 128) ** 2 / 50).reshape(2, 3, 128)


@pytest.mark.parametrize("name", classical.NAMES)
def test_version_1_opens(name):
    model = classical.load(FOLDER / f"{name}.npz")
    assert model.signature.channels == ("C3", "Cz", "C4")
    expected = json.loads((FOLDER / "answers.json").read_text())[name]
    np.testing.assert_allclose(model.predict(PROBE), expected, rtol=1e-3, atol=1e-30)


def test_a_newer_version_is_refused(tmp_path):
    arrays = dict(np.load(FOLDER / "csp-lda.npz"))
    arrays["header"] = json.dumps({**json.loads(str(arrays["header"])), "version": 2})
    np.savez(tmp_path / "newer.npz", **arrays)
    with pytest.raises(FileError, match="Upgrade eegzoo"):
        classical.load(tmp_path / "newer.npz")
