"""Run every notebook on local data with few epochs."""

from pathlib import Path

import pytest

from tests.datasets.test_loaders import write_bnci

NOTEBOOKS = sorted((Path(__file__).parent.parent / "notebooks").glob("*.ipynb"))


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_it_runs_and_draws(path, real_data, tmp_path, monkeypatch):
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    for session in "TE":  # no whole 2a session may be shared, so this is noise in 2a's layout
        write_bnci(tmp_path / f"A01{session}.mat", 25, [4, 1, 2, 3], 3)
    for name, value in {
        "PHYSIONET": real_data / "physionet",
        "BCI2A": tmp_path,
        "SUBJECT": 2,
        "EPOCHS": 2,
    }.items():
        monkeypatch.setenv(name, str(value))
    notebook = nbformat.read(path, as_version=4)
    assert not any(cell.get("outputs") for cell in notebook.cells)
    nbclient.execute(notebook, cwd=tmp_path, timeout=600)
    assert any(
        "image/png" in output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", [])
    )
