"""The schedule, the tape, the growing file, the signal check and the verdict."""

import itertools
from collections import Counter

import mne
import numpy as np
import pytest

import eegzoo
from eegzoo.data.formats.session_marks import About
from eegzoo.session import checkup, schedule
from eegzoo.session.growing_fif import GrowingFif
from eegzoo.session.result import Answer, Result
from eegzoo.session.tape import Tape


@pytest.mark.parametrize("classes", ["ab", "abc", "abcd"])
def test_runs_are_balanced_and_seeded(classes):
    plan = schedule.plan(classes, 84, seed=1, day=1)
    assert len(plan) == 84 and plan == schedule.plan(classes, 84, 1, 1)
    assert plan != schedule.plan(classes, 84, 1, 2) and plan != schedule.plan(classes, 84, 2, 1)
    for _, run in itertools.groupby(plan, lambda cue: cue.run):
        names = [cue.name for cue in run]
        assert len(set(Counter(names).values())) == 1
        assert max(len(list(streak)) for _, streak in itertools.groupby(names)) <= 4


def taped(stamps, size=37):
    tape = Tape(250, 60, 0.1)
    for start in range(0, len(stamps), size):
        own = stamps[start : start + size]
        tape.add(own[None], own)
    return tape.last()


def test_stamps_in_bursts_are_evened_and_a_loss_among_them_is_found():
    true = np.arange(2500) / 250
    arrival = (np.arange(2500) // 125 + 1) / 2
    stretch = taped(arrival)
    assert not len(stretch.gaps)
    np.testing.assert_allclose(stretch.times, true, atol=0.005)
    assert taped(np.delete(arrival, slice(1000, 1125))).gaps.tolist() == [1000]
    assert taped(np.delete(true, slice(700, 730))).gaps.tolist() == [700]
    assert 700 in taped(true - 30 * (true >= 2.8)).gaps


def test_the_tape_forgets():
    stretch = taped(np.arange(50_000) / 250)
    assert stretch.end == 50_000 and 15_000 <= stretch.x.shape[1] < 15_037


def test_the_file_is_whole_wherever_a_write_stops(tmp_path):
    x = np.random.default_rng(0).normal(0, 20, (2, 90)).astype("float32")
    file = GrowingFif(path := tmp_path / "a_raw.fif", ["C3", "C4"], 100.0, "")
    file.append(x[:, :50], [(0.1, 0.1, "a")])
    before = path.read_bytes()
    file.append(x[:, 50:], marks := [(0.1, 0.1, "a"), (0.6, 0.1, "b")])
    after = path.read_bytes()
    for end in [*range(len(before), len(after), 23), len(after)]:
        (cut := tmp_path / "cut_raw.fif").write_bytes(before + after[len(before) : end])
        raw = mne.io.read_raw(cut, preload=True, verbose="error")
        assert raw.n_times == 50 and list(raw.annotations.description) == ["a"]
    file.append(x[:, :0], [*marks, (0.7, 0, "c")])
    raw = mne.io.read_raw(path, verbose="error")
    np.testing.assert_array_equal((raw.get_data() * 1e6).astype("float32"), x)
    assert list(raw.annotations.description) == ["a", "b", "c"]


@pytest.mark.parametrize("hertz", [50, 60])
def test_each_state_of_an_electrode(hertz):
    names = ["C3", "C4", "Cz", "Fz", "Pz", "FC3", "FC4", "CP3"]
    x = eegzoo.datasets.simulate(1, channels=names, sfreq=250, tmax=2).x[0] + 20_000
    x[0], x[1] = 0, 187_500
    x[2] += np.random.default_rng(0).normal(0, 150, 500)
    x[3] += 300 * np.sin(2 * np.pi * hertz * np.arange(500) / 250)
    found = checkup.electrodes(x, 250, [*names[:-1], "odd"])
    assert [each["state"] for each in found] == ["flat", "railed", "noisy", "humming", *["good"] * 4]
    assert found[0]["place"][0] < -0.3 and found[1]["place"][0] > 0.3 and found[3]["place"][1] > 0.3
    assert found[-1]["place"] is None


@pytest.mark.parametrize(("subject", "state"), [("S002", "good"), ("S005", "humming")])
def test_the_check_of_real_eeg(real_data, subject, state):
    """Subject 5 has about 34 µV of hum on 12 µV of EEG."""
    x = eegzoo.read(
        real_data / f"physionet/{subject}/{subject}R04.edf", ["T1"], channels=["C3", "Cz", "C4"]
    ).x
    assert checkup.states(x[0, :, :320], 160) == [state] * 3


@pytest.mark.parametrize(
    ("n", "right", "words"),
    [(10, 10, "Too few"), (60, 34, "does not work"), (100, 64, "errs too often"), (60, 42, "works for this")],
)
def test_the_verdict(n, right, words):
    setting = {"tmin": 0, "tmax": 4, "day": 1, "model": "m", "simulated": False, "learns": True}
    result = Result(About(classes={"a": "a", "b": "b"}, channels={}, **setting))
    result.answers = [Answer("ab"[i % 2], 1, np.eye(2)[(i + (i >= right)) % 2], True) for i in range(n)]
    assert words in result.verdict()
