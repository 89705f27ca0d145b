"""Artefacts, NaN and dead electrodes; saving and resuming."""

import json
from pathlib import Path

import numpy as np
import pytest

import eegzoo
from eegzoo.errors import EEGZooWarning, FileError
from tests.learner.made import BOTH, CAP, LATER, SEEN, accuracy, adapted, drifted, stepped

pytestmark = pytest.mark.filterwarnings("ignore::eegzoo.EEGZooWarning")
STORED = Path(__file__).parent.parent / "formats" / "learner-v1"


@BOTH
@pytest.mark.parametrize(
    ("factor", "notice"), [(300, "artefact on C3"), (np.nan, "NaN"), (1e36, "artefact|too large")]
)
def test_one_bad_trial_is_as_if_it_had_not_been(name, factor, notice):
    trials = LATER[:16].replace(x=LATER.x[:16].copy())
    expected = eegzoo.predict(adapted(name), trials[np.arange(16) != 6], online="labels")
    trials.x[6, 0, 100:200] *= factor
    with pytest.warns(EEGZooWarning, match=notice):
        found = eegzoo.predict(adapted(name), trials, online="labels")
    np.testing.assert_array_equal(np.delete(found, 6, axis=0), expected)
    assert found[6].sum() == pytest.approx(1)


@BOTH
@pytest.mark.parametrize("start", [adapted, str], ids=["adapted", "unadapted"])
def test_an_artefact_in_the_very_first_trial_is_undone(name, start):
    trials = LATER[:30].replace(x=LATER.x[:30] * np.r_[300, np.ones(29)][:, None, None])
    expected, found = (eegzoo.predict(start(name), each, online="labels") for each in (trials[1:], trials))
    np.testing.assert_allclose(found[22:], expected[21:], atol=0.1)


def test_a_lasting_change_of_gain_is_no_artefact():
    learner = eegzoo.Learner(adapted())
    learner.learn(SEEN)
    learner.learn(LATER.replace(x=10 * LATER.x, session=2))
    assert learner.n_learnt >= 98


@BOTH
@pytest.mark.parametrize("level", [0, 187500])
def test_it_carries_on_without_an_electrode_that_died(name, level):
    trials = eegzoo.datasets.simulate(90, channels=CAP, sfreq=128, tmax=3)
    model = eegzoo.adapt(name, trials[:30])
    trials.x[50:, 0] = level
    with pytest.warns(EEGZooWarning, match="C3 is (flat|railed). The learner carries on"):
        answers = eegzoo.predict(model, trials[30:], online="drift")
    assert accuracy(answers[20:], trials[50:]) > 0.8


@pytest.mark.parametrize(
    ("name", "cut"),
    [("motor-imagery", 0), ("motor-imagery", 2), ("se-eegnet-any-cap", 7), ("motor-imagery", 23)],
)
def test_a_saved_learner_goes_on_with_equal_answers(name, cut, tmp_path):
    trials = drifted()[:28].replace(session=np.repeat([1, 2], [25, 3]))
    learner = eegzoo.Learner(name)
    stepped(learner, trials[:cut])
    if cut:
        learner.predict(trials[cut])  # its label comes after the break
    learner.save(tmp_path / "me.learner")
    both = [learner, eegzoo.Learner.load(tmp_path / "me.learner")]
    for each in both:
        each.learn(trials[cut])
    np.testing.assert_array_equal(*(stepped(each, trials[cut + 1 :]) for each in both))


def test_a_learner_of_version_1_resumes():
    x = 10 * np.random.RandomState(1).standard_normal((3, 2, 100)).astype("float32")
    learner = eegzoo.Learner.load(STORED / "me.learner")
    learner.learn(x[:2], [0, 1])
    assert learner.n_learnt == 8
    np.testing.assert_allclose(
        learner.predict(x[2]), json.loads((STORED / "answer.json").read_text()), atol=1e-3
    )


def test_damaged_and_newer_files_are_refused(tmp_path):
    whole, path = (STORED / "me.learner").read_bytes(), tmp_path / "me.npz"
    for content in (b"", whole[:-300], whole[:900] + b"fault" + whole[905:]):
        path.write_bytes(content)
        with pytest.raises(FileError, match="damaged"):
            eegzoo.Learner.load(path)
    np.savez(path, header=json.dumps({"format": "eegzoo-learner", "version": 2}))
    with pytest.raises(FileError, match="Upgrade"):
        eegzoo.Learner.load(path)
