"""Run every notebook on local data with few epochs."""

import json
import re
from pathlib import Path

import pytest

import eegzoo
from tests.datasets.test_loaders import write_bnci

NOTEBOOKS = sorted((Path(__file__).parent.parent / "notebooks").glob("*.ipynb"))


@pytest.fixture
def run(real_data, published_mirror, tmp_path, monkeypatch):
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    for session in "TE":  # no whole 2a session may be shared, so this is noise in 2a's layout
        write_bnci(tmp_path / f"A01{session}.mat", 25, [4, 1, 2, 3], 3)
    settings = {"PHYSIONET": real_data / "physionet", "BCI2A": tmp_path, "SUBJECT": 2, "N_SUBJECTS": 1}
    for name, value in {**settings, "EPOCHS": 2}.items():
        monkeypatch.setenv(name, str(value))
    monkeypatch.delenv("MPLBACKEND", raising=False)
    return lambda path: nbclient.execute(nbformat.read(path, as_version=4), cwd=tmp_path, timeout=600)


def draws(notebook):
    outputs = (output for cell in notebook["cells"] for output in cell.get("outputs", []))
    return any("image/png" in output.get("data", {}) for output in outputs)


@pytest.mark.parametrize("path", NOTEBOOKS[:-1], ids=lambda path: path.stem)
def test_it_runs_and_draws(path, run):
    assert draws(run(path))


@pytest.mark.slow
def test_the_papers_notebook_leaves_its_models_and_goes_on_where_it_was(run, tmp_path):
    assert draws(run(NOTEBOOKS[-1]))
    files = sorted(tmp_path.glob("eegzoo-bci2a-2-epochs/*"))
    assert [eegzoo.load_model(file).name for file in files] == ["atcnet", "frnet", "mbeegse", "se-eegnet"]
    times = [file.stat().st_mtime_ns for file in files[:-1]]
    files[-1].unlink()
    assert "81.10%" in json.dumps(run(NOTEBOOKS[-1]))
    assert files[-1].exists() and [file.stat().st_mtime_ns for file in files[:-1]] == times


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_stored_outputs_are_there_and_name_no_local_folder(path):
    notebook = json.loads(path.read_text("utf-8"))
    assert draws(notebook) == ("2a" not in path.stem)
    outputs = [output for cell in notebook["cells"] for output in cell.get("outputs", [])]
    texts = [output.get("text") or output.get("data", {}).get("text/plain") for output in outputs]
    assert not re.search(r"(?<![\w/])/\w+/|127\.0\.0\.1", json.dumps(texts))
