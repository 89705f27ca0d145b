"""A benchmark's files of format 1, from simulated trials."""

import json
from pathlib import Path

import pytest

from eegzoo.errors import FileError
from eegzoo.evaluation import benchmark
from eegzoo.evaluation.benchmarking import cells
from tests.evaluation.made import small

FOLDER = Path(__file__).parent / "benchmark-v1"


def test_a_version_1_cell_opens():
    outcome = cells.restore(FOLDER / "cell.json")
    assert (
        outcome.probabilities.argmax(axis=1).tolist() == json.loads((FOLDER / "cell.json").read_text())["y"]
    )
    assert outcome.parameters == 25


def test_a_newer_cell_is_refused(tmp_path):
    (tmp_path / "cell.json").write_text('{"version": 2}')
    with pytest.raises(FileError, match="Upgrade eegzoo"):
        cells.restore(tmp_path / "cell.json")


def test_the_results_keep_every_column_and_key_of_version_1(tmp_path):
    def keys(record, path=()):
        items = record.items() if isinstance(record, dict) else ()
        return {path}.union(*(keys(value, (*path, key)) for key, value in items))

    now = benchmark(small(12, subjects=2), ["csp-lda"], protocol="loso", out=tmp_path, progress=False)
    assert keys(json.loads((FOLDER / "results.json").read_text())) <= keys(now.to_dict())
    old, new = ((folder / "results.csv").read_text().splitlines()[0] for folder in (FOLDER, tmp_path))
    assert new.startswith(old)
