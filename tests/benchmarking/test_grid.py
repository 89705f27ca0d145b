import csv
import json
import os
import subprocess
import sys
import time

import pytest

from eegzoo.errors import EEGZooWarning, FileError, InputError
from eegzoo.evaluation import benchmark, cross_validate
from eegzoo.evaluation.benchmarking import cells
from eegzoo.evaluation.benchmarking.results import Benchmark
from eegzoo.evaluation.candidates import parse
from tests.evaluation.made import small

MODELS = ["csp-lda", "csp-lda:band=35/50"]


@pytest.fixture(scope="module")
def trials():
    return small(16, subjects=3)


@pytest.fixture
def unwritten(monkeypatch):
    """Skip the report, whose figures take most of a small grid's time."""
    monkeypatch.setattr(Benchmark, "write", lambda self, out: None)


def run(trials, out, models=MODELS, **options):
    return benchmark(trials, models, out=out, **{"protocol": "loso", "progress": False, **options})


def read_rows(folder):
    with (folder / "results.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def test_the_files_hold_what_cross_validation_gives(trials, tmp_path):
    result = run(trials, tmp_path, seeds=[0, 1])
    rows, expected = read_rows(tmp_path), cross_validate("csp-lda", trials, protocol="loso")
    assert [(r["model"], r["seed"], r["subject"]) for r in rows] == [
        (model, seed, subject) for model in MODELS for seed in "01" for subject in "123"
    ]
    assert [float(row["accuracy"]) for row in rows[:3]] == [s.accuracy for s in expected.subjects.values()]
    assert sum(float(row["control_eyes"]) for row in rows[:3]) / 3 == pytest.approx(
        expected.controls.eyes.accuracy
    )
    summary = json.loads((tmp_path / "results.json").read_text())
    assert summary == result.to_dict()
    assert summary["models"]["csp-lda"]["interval"] == list(expected.scores.interval)  # seeds add no trials
    assert summary["models"]["csp-lda"]["parameters"] == 4 * 5 + 4 + 1
    assert summary["comparisons"][0]["difference"] > 0.2
    assert "48 simulated trials" in str(result)
    assert "Benchmark on simulated data" in (tmp_path / "report.html").read_text()


def test_cells_are_reused_only_for_the_same_settings_and_data(trials, tmp_path, unwritten):
    first = run(trials, tmp_path, protocol="kfold", folds=2)

    def reused(data=trials, models=MODELS, **options):
        return run(data, tmp_path, models, protocol="kfold", folds=2, **options).n_reused

    assert first.n_reused == 0
    assert run(trials, tmp_path, protocol="kfold", folds=2).to_dict() == first.to_dict()
    assert reused() == reused(small(16, subjects=4)) == reused(trials[trials.subject > 1]) + 8 == 24
    assert reused(models=["csp-lda:n_pairs=1"]) == reused(seeds=[7]) == reused(channels=["C3", "C4"]) == 12
    nudged = trials.x.copy()
    nudged[0, 0, 0] += 1
    assert reused(trials.replace(x=nudged)) == 16
    assert reused(trials.replace(y=1 - trials.y)) == 0


def test_a_damaged_cell_is_computed_again(trials, tmp_path, unwritten):
    first = run(trials, tmp_path)
    next((tmp_path / "cells").iterdir()).write_text('{"version": 1, "y"')
    with pytest.warns(EEGZooWarning, match="damaged"):
        again = run(trials, tmp_path)
    assert (again.n_reused, again.rows) == (11, first.rows)


def test_a_failed_cell_is_reported_and_tried_again(trials, tmp_path, monkeypatch):
    real = cells.run_fold

    def flaky(candidate, split, fold, seed):
        if fold.name == "subject 2":
            raise MemoryError("out of memory")
        return real(candidate, split, fold, seed)

    with monkeypatch.context() as patch, pytest.warns(EEGZooWarning, match="csp-lda failed"):
        patch.setattr(cells, "run_fold", flaky)
        result = run(trials, tmp_path, ["csp-lda"])
    rows = read_rows(tmp_path)
    assert [row["status"] for row in rows] == ["ok", "failed", "ok"]
    assert (rows[1]["accuracy"], rows[1]["error"]) == ("", "MemoryError: out of memory")
    assert result.models["csp-lda"].controls.eyes.n_trials == 32
    assert "incomplete" in str(result)
    assert "out of memory" in (tmp_path / "report.html").read_text()
    again = run(trials, tmp_path, ["csp-lda"])
    assert (again.n_reused, again.failures) == (8, [])


def test_the_files_are_written_when_every_model_fails(trials, tmp_path):
    with pytest.warns(EEGZooWarning, match="half the sampling rate"):
        result = run(trials, tmp_path, ["csp-lda:band=8/300"])
    assert [row["status"] for row in read_rows(tmp_path)] == ["failed"] * 3
    assert "3 cell(s) failed" in str(result)


def test_a_killed_run_resumes(trials, tmp_path, unwritten):
    code = f"""
import time
from eegzoo.evaluation.benchmarking import cells
from eegzoo.evaluation import benchmark
from tests.evaluation.made import small
real = cells.run_fold
cells.run_fold = lambda model, split, fold, seed: (
    time.sleep(600) if fold.name == "subject 3" else real(model, split, fold, seed)
)
benchmark(small(16, subjects=3), {MODELS}, protocol="loso", out={str(tmp_path)!r})
"""
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
    with subprocess.Popen(
        [sys.executable, "-c", code], env=environment, stderr=subprocess.DEVNULL
    ) as process:
        deadline = time.monotonic() + 120
        while (
            len(list(tmp_path.glob("cells/[!.]*"))) < 8
            and process.poll() is None
            and time.monotonic() < deadline
        ):
            time.sleep(0.05)
        process.kill()
    resumed = run(trials, tmp_path)
    assert resumed.n_reused == 8
    assert resumed.rows == run(trials, tmp_path / "fresh").rows


def test_options_in_a_models_name():
    model = parse("mbeegse:ratios=2/2/4:epochs=7:adapt=true", epochs=3, recipe="motor")
    assert (model.options, model.adapt) == ({"ratios": (2, 2, 4)}, True)
    assert model.training == {"epochs": 7, "recipe": "motor"}
    options = parse("atcnet:attention=none:tcn=false:dropout=0.1:fuse=concat").options
    assert options == {"attention": None, "tcn": False, "dropout": 0.1, "fuse": "concat"}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"models": ["fbscp"]}, "Did you mean 'fbcsp'"),
        ({"models": ["fbcsp:n_pairs"]}, "Could not read"),
        ({"models": ["fbcsp", "fbcsp"]}, "different models"),
        ({"models": ["fbcsp:strategy=head"]}, "calibration"),
        ({"seeds": []}, "seeds"),
    ],
)
def test_mistakes_are_refused_before_any_work(options, message, trials, tmp_path):
    with pytest.raises(InputError, match=message):
        run(trials, tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()


def test_a_file_in_the_way_of_the_output(trials, tmp_path):
    (tmp_path / "out").touch()
    with pytest.raises(FileError, match="output folder"):
        run(trials, tmp_path / "out")
