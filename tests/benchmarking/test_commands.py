import json

import pytest

from eegzoo import datasets
from eegzoo.evaluation import EXPERIMENTS
from eegzoo.evaluation.benchmarking.results import Benchmark
from eegzoo.evaluation.candidates import parse
from eegzoo.evaluation.protocols import PROTOCOLS
from eegzoo.models.registry import model_options
from eegzoo.training import RECIPES
from tests.cli.run import run_cli

SIMULATED = ("simulated", "--subjects", "1-2", "--model-channels", "C3,C4")


def test_benchmark_with_runs_for_training_only(tmp_path, real_data):
    data = ("physionet", "--path", real_data / "physionet", "--subjects", "1-2", "--runs", "4,8")
    grid = ("--models", "csp-lda", "--protocol", "loso", "--model-channels", "motor", "--out", tmp_path)
    done = run_cli("benchmark", *data, *grid, "--train-runs", "3", "--json")
    assert done.code == 0, done.err
    summary = json.loads(done.out)
    assert (summary["data"]["n_trials"], len(summary["data"]["channels"])) == (60, 21)
    assert "30 more trials for training only" in summary["description"]
    assert set(summary["controls"]) == {"eyes", "rhythm"}
    assert {path.name for path in tmp_path.iterdir()} == {
        "cells",
        "results.csv",
        "results.json",
        "report.html",
    }
    refused = run_cli("benchmark", *data, *grid, "--train-runs", "4")
    assert refused.code == 2
    assert "both scored and for training only" in refused.err


def test_benchmark_goes_on_after_a_failure_and_exits_1(tmp_path, monkeypatch):
    monkeypatch.setattr(Benchmark, "write", lambda self, out: None)
    models = ("--models", "csp-lda:bnad=8/30,csp-lda")
    done = run_cli("benchmark", *SIMULATED, "--experiment", "atcnet-2a-loso", *models, "--out", tmp_path)
    assert done.code == 1
    assert "simulated trials of 2 subject(s): leave one subject out" in done.out
    assert "Did you mean 'band'" in done.out
    assert "The paper ran atcnet-2a-loso on bci2a" in done.err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ((), "Name the models"),
        (("--experiment", "atcnet-block"), "Did you mean 'atcnet-blocks'"),
        (("--models", "fbcsp", "--seeds", "a"), "Expected seeds"),
        (("--models", "eegnet", "--recipe", "moter"), "Did you mean 'motor'"),
    ],
)
def test_benchmark_mistakes(options, message, tmp_path):
    done = run_cli("benchmark", *SIMULATED, "--out", tmp_path, *options)
    assert done.code == 2
    assert message in done.err


@pytest.mark.parametrize("name", EXPERIMENTS)
def test_an_experiment_names_real_models_options_and_data(name):
    experiment = EXPERIMENTS[name]
    assert experiment.protocol in PROTOCOLS
    assert experiment.recipe in RECIPES
    assert experiment.data.split()[0] in [*datasets.list_datasets(), "FILE..."]
    for model in map(parse, experiment.models):
        assert model.is_classical or set(model.options) <= set(model_options(model.name))


def test_experiments_are_listed_as_commands():
    assert (
        "eegzoo benchmark bci2a --experiment atcnet-blocks" in run_cli("benchmark", "--list-experiments").out
    )
