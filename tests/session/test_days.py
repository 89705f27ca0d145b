"""Whole sessions in the terminal: what they write, the next day, and what survives trouble."""

import errno
import os
import signal
from pathlib import Path

import filelock
import mne
import numpy as np
import pytest

import eegzoo
from eegzoo.data.signature import signature_layer
from tests.cli.run import run_cli
from tests.session.made import RATE, answers, made_raw, offline, replay, running, said, saved, session

pytestmark = pytest.mark.filterwarnings("ignore::eegzoo.EEGZooWarning")
FIF = "recording_raw.fif"


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    return saved(made_raw(), tmp_path_factory.mktemp("made") / "made_raw.fif")


def test_two_days_are_what_evaluate_gives_and_both_are_kept(file, tmp_path):
    first = replay(file, out := tmp_path / "me").json
    kept = (out / FIF).read_bytes()
    given, recorded = eegzoo.read(file, ["left_hand", "right_hand"], tmax=2), eegzoo.read(out / FIF)
    assert recorded.signature == given.signature
    np.testing.assert_array_equal(recorded.x, given.x)
    np.testing.assert_array_equal(recorded.y, given.y)
    assert [trial["counts"] for trial in first["trials"]] == [False] * 10 + [True] * 4
    assert first["scores"]["n_trials"] == 4 and "Too few" in first["verdict"]

    later = saved(made_raw(6, seed=1), tmp_path / "later_raw.fif")
    second = replay(later, out, model="atcnet-any-cap")
    assert "atcnet-any-cap is not used" in second.err
    assert second.json["day"] == 2 and all(trial["counts"] for trial in second.json["trials"])
    assert (out / "day-01" / FIF).read_bytes() == kept and (out / "day-01" / "result.html").exists()
    both = offline([out / "day-01" / FIF, out / FIF])
    np.testing.assert_array_equal(both, np.vstack([answers(first), answers(second.json)]))

    learner = eegzoo.Learner.load(out / "state.learner")
    assert learner.n_learnt == 20
    np.testing.assert_allclose(
        eegzoo.predict(out / "model.keras", given[:1]), learner.predict(given[:1]), atol=1e-5
    )
    refused = session(out, "--simulated", "--channels", "C3,Cz,C4", "--speed", 0)
    assert refused.code == 2 and "real person's model" in refused.err
    assert "not right_hand, rest" in replay(later, out, "--classes", "right_hand,rest").err


def test_a_simulated_person_learns_other_classes_and_is_called_simulated(tmp_path):
    options = ("--simulated", "--speed", 0, "--classes", "right_hand,rest", "--trials", 44, "--tmax", 3)
    result = session(tmp_path, *options).json
    assert result["simulated"] and result["scores"]["above_chance"]
    trials = eegzoo.read(tmp_path / FIF)
    assert trials.simulated and trials.classes == ["right_hand", "rest"]
    assert np.bincount(trials.run).tolist() == [0, 20, 20, 4] and np.bincount(trials.y).tolist() == [22, 22]
    assert "Simulated session" in (tmp_path / "result.html").read_text("utf-8")
    assert signature_layer(eegzoo.load_model(tmp_path / "model.keras")).about["simulated"]
    epochs = mne.Epochs(
        mne.io.read_raw(tmp_path / FIF), event_id=["right_hand", "rest"], tmax=3, preload=True
    )
    assert len(epochs) == 44


@pytest.mark.slow
@pytest.mark.parametrize("model", ["atcnet-any-cap", "se-eegnet-physionet-motor"])
def test_real_files_with_a_network(model, real_data, tmp_path):
    files = [real_data / "physionet" / "S007" / f"S007R{run:02}.edf" for run in (4, 8)]
    result = session(tmp_path, *files, "--events", "T1=left,T2=right", "--speed", 0, model=model).json
    recorded = eegzoo.read(tmp_path / FIF)
    given = eegzoo.read(files, ["T1", "T2"], tmin=recorded.tmin, tmax=recorded.tmax)
    np.testing.assert_array_equal(recorded.x, given.x)
    np.testing.assert_array_equal(recorded.run, given.run)
    np.testing.assert_array_equal(offline(tmp_path / FIF, model), answers(result))


def test_trials_with_a_gap_are_marked_and_not_learnt(tmp_path):
    raw = made_raw(8).crop(0, 23)  # the last trial is cut short
    raw.annotations.append(8.0, 0, "BAD boundary")  # in the third trial
    raw.annotations.append(12.5, 0, "BAD boundary")  # between two
    raw[1, 17 * RATE] = np.nan  # in the sixth
    result = replay(saved(raw, tmp_path / "gaps_raw.fif"), out := tmp_path / "me").json
    assert [i for i, trial in enumerate(result["trials"]) if trial["trouble"]] == [2, 5, 7]
    assert eegzoo.Learner.load(out / "state.learner").n_learnt == 5
    with pytest.warns(eegzoo.EEGZooWarning, match="spoilt: 3 with a gap"):
        assert len(eegzoo.read(out / FIF)) == 5
    np.testing.assert_array_equal(offline(out / FIF), answers(result))


def test_trials_that_overlap(file, tmp_path):
    result = replay(file, tmp_path, "--tmin", -0.5, "--tmax", 4, "--trials", 5).json
    given = eegzoo.read(file, ["left_hand", "right_hand"], tmin=-0.5, tmax=4)[:5]
    np.testing.assert_array_equal(eegzoo.read(tmp_path / FIF).x, given.x)
    assert len(result["trials"]) == 5


def test_names_stay_text(tmp_path):
    names, odd = ["<script>alert(1)</script>", "bad: 左手"], "<img><b>é左"
    raw = made_raw(12, channels=["C3", "Cz", "C4", "Pz"])
    events = f"left_hand={names[0]},right_hand={names[1]}"
    options = ("--events", events, "--classes", ",".join(names), "--names", f"Pz={odd}", "--tmax", 2)
    assert session(tmp_path / "me", saved(raw, tmp_path / "a_raw.fif"), *options, "--speed", 0).code == 0
    trials = eegzoo.read(tmp_path / "me" / FIF)
    assert (trials.classes, trials.channels[3], len(trials)) == (names, odd, 12)
    page = (tmp_path / "me" / "result.html").read_text("utf-8")
    assert "&lt;script&gt;" in page and "<script" not in page and "<b>" not in page


def test_a_full_disk_loses_no_finished_trial_and_the_next_day_learns_them(file, tmp_path, monkeypatch):
    fsync, out = os.fsync, tmp_path / "me"

    def full(descriptor):
        if (out / FIF).exists() and (out / FIF).stat().st_size > 35_000:
            monkeypatch.setattr(os, "fsync", refuse)
            refuse(descriptor)
        fsync(descriptor)

    def refuse(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    failed = replay(file, out)
    monkeypatch.setattr(os, "fsync", fsync)
    assert failed.code == 2 and "No space left" in failed.err and "Every earlier trial" in failed.err
    n_finished = failed.err.count("match") + failed.err.count("getting to know")
    assert 4 < n_finished == len(eegzoo.read(out / FIF)) < 14
    assert not (out / "model.keras").exists()

    again = replay(file, out, "--trials", 3)
    assert f"its {n_finished} recorded trials are learnt" in again.err
    assert (out / "day-01" / "result.html").exists()
    np.testing.assert_array_equal(offline([out / "day-01" / FIF, out / FIF])[-3:], answers(again.json))


@pytest.mark.slow
@pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")
def test_a_kill_keeps_the_trials_and_ctrl_c_the_model_too(tmp_path):
    command = ("session", "motor-imagery", "--simulated", "--no-page", "--speed", 40, "--out", tmp_path)
    with running(*command) as process:
        said(process, "trial 7 of")
        process.kill()
    assert (killed := len(eegzoo.read(tmp_path / FIF))) >= 6
    with running(*command) as process:
        said(process, "trial 4 of")
        process.send_signal(signal.SIGTERM)
        assert "Saved in" in process.communicate()[0] and process.returncode == 0
    assert eegzoo.Learner.load(tmp_path / "state.learner").n_learnt == killed + len(
        eegzoo.read(tmp_path / FIF)
    )


def test_a_cap_that_cannot_work_is_named_and_leaves_no_trial_to_learn(file, tmp_path):
    raw = made_raw(8)
    raw[0, :] = 0.0
    failed = replay(saved(raw, tmp_path / "flat_raw.fif"), out := tmp_path / "me")
    assert failed.code == 2 and "flat (C3)" in failed.err and "both motor areas" in failed.err
    again = replay(file, out, "--trials", 6).json
    np.testing.assert_array_equal(offline(out / FIF), answers(again))


@pytest.mark.parametrize(
    ("args", "message"),
    [
        ((), "found none"),
        (("--simulated", "--board", "cyton"), "found --board and --simulated"),
        (("--simulated", "--events", "1=a"), "--events does not go"),
        (("--board", "cyton", "--speed", 2), "cannot hurry"),
        (("--simulated", "--board-option", "a=b"), "goes with --board"),
        (("--simulated", "--channels", "O1,O2,Oz"), "both motor areas"),
        (("--simulated", "--tmax", 0.5), "at least 1 s"),
        (("--simulated", "--tmin", 3, "--tmax", 2), "tmax"),
    ],
)
def test_bad_wishes_are_refused_before_any_cue_and_leave_nothing(args, message, tmp_path):
    result = session(tmp_path / "me", *args)
    assert result.code == 2 and message in result.err and ">>" not in result.err
    assert not (tmp_path / "me").exists()


def test_files_that_are_not_a_sessions_are_left_alone(file, tmp_path):
    (tmp_path / "model.keras").write_text("mine")
    assert "Choose another folder" in replay(file, tmp_path).err
    assert (tmp_path / "model.keras").read_text() == "mine"
    assert "would destroy" in replay(file, file.parent).err
    with filelock.FileLock(tmp_path / "busy" / ".lock"):
        assert "Another session is running" in replay(file, tmp_path / "busy").err
    assert "needs cues" in run_cli("stream", "motor-imagery", "--learn").err


def test_the_stored_recording_of_version_1_opens():
    trials = eegzoo.read(Path(__file__).parent.parent / "formats" / "session-v1_raw.fif")
    assert trials.signature == eegzoo.data.Signature(("C3", "C4"), 250, 0, 250, ("left_hand", "pied é"))
    assert trials.simulated and sorted(trials.y) == [0, 1] and trials.session.tolist() == [1, 1]


@pytest.mark.parametrize(
    ("old", "new", "message"), [('"version": 1', '"version": 2', "Upgrade"), ('"tmin"', '"x"', "damaged")]
)
def test_a_newer_or_damaged_description_is_refused(old, new, message):
    raw = mne.io.read_raw(Path(__file__).parent.parent / "formats" / "session-v1_raw.fif", verbose="error")
    raw.info["description"] = raw.info["description"].replace(old, new)
    with pytest.raises(eegzoo.EEGZooError, match=message):
        eegzoo.read(raw)
