"""The online protocols in cross-validation, benchmarks and the commands."""

import csv

import numpy as np
import pytest

import eegzoo
from eegzoo.evaluation import benchmark, cross_validate
from tests.cli.run import run_cli
from tests.learner.made import LATER, SEEN, adapted, drifted

pytestmark = pytest.mark.filterwarnings("ignore::eegzoo.EEGZooWarning")
DAYS = eegzoo.Trials.concatenate([SEEN, drifted().replace(session=2)], same_people=True)


def test_cross_validation_answers_the_later_day_online_and_says_so():
    result = cross_validate(
        "motor-imagery", DAYS, protocol="session", strategy=None, online="labels", controls=False
    )
    np.testing.assert_allclose(
        result.scores.probabilities, eegzoo.predict(adapted(), drifted(), online="labels"), atol=1e-5
    )
    assert "learning each label" in result.description
    assert {each.online for each in (result.scores, *result.subjects.values(), *result.folds.values())} == {
        "labels"
    }
    with pytest.raises(ValueError, match="Choose one"):
        cross_validate("eegnet", DAYS, adapt=True, online="drift")


def test_a_benchmark_keeps_online_and_frozen_cells_apart(tmp_path):
    frozen = benchmark(DAYS, ["csp-lda"], out=tmp_path, protocol="session", progress=False)
    both = benchmark(
        DAYS,
        ["csp-lda:online=none", "csp-lda"],
        out=tmp_path,
        protocol="session",
        online="drift",
        progress=False,
    )
    assert both.models["csp-lda:online=none"].scores.accuracy == frozen.models["csp-lda"].scores.accuracy
    assert both.models["csp-lda"].scores.accuracy > frozen.models["csp-lda"].scores.accuracy
    with (tmp_path / "results.csv").open(encoding="utf-8-sig") as file:
        assert [row["online"] for row in csv.DictReader(file)] == ["", "drift"]
    assert "online: drift" in str(both) and "online: drift" in (tmp_path / "report.html").read_text("utf-8")


def test_each_subject_gets_a_learner_of_their_own():
    two = LATER[:20].replace(subject=np.arange(20) % 2)
    alone = eegzoo.predict(adapted(), two[1::2], online="labels")
    np.testing.assert_array_equal(eegzoo.predict(adapted(), two, online="labels")[1::2], alone)


def test_the_commands_take_online(tmp_path):
    trials = LATER[:24]
    np.savez(
        file := tmp_path / "mine.npz",
        **{k: getattr(trials, k) for k in ("x", "y", "sfreq", "channels", "classes")},
    )
    expected = eegzoo.evaluate("motor-imagery", trials, online="labels")
    scored = run_cli("evaluate", "motor-imagery", file, "--online", "labels", "--json").json
    assert (scored["accuracy"], scored["online"]) == (expected.accuracy, "labels")
    answers = run_cli("predict", "motor-imagery", file, "--online", "labels", "--json").json["probabilities"]
    np.testing.assert_allclose(answers, expected.probabilities, atol=1e-6)
    assert run_cli("predict", "motor-imagery", file, "--online", "later").code == 2
