"""BrainFlow's synthetic and playback boards, and LSL outlets on the loopback address."""

import json
import threading
import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np
import pytest

import eegzoo
from eegzoo.session import guide, schedule
from tests.cli.run import run_cli
from tests.session.made import CHANNELS, RATE, answers, made_raw, offline, session

pytestmark = pytest.mark.filterwarnings("ignore::eegzoo.EEGZooWarning")
FIF = "recording_raw.fif"


@pytest.fixture(autouse=True)
def short_rests(monkeypatch):
    monkeypatch.setattr(schedule, "_REST_SECONDS", (0.1, 0.2))
    monkeypatch.setattr(guide, "_FEEDBACK", 0.1)


@pytest.fixture
def brainflow():
    return pytest.importorskip("brainflow")


@pytest.mark.slow
def test_the_synthetic_board(brainflow, tmp_path):
    options = ("--board", "synthetic", "--trials", 5, "--tmax", 1, "--max-gap", 2, "--exclude", "F8")
    result = session(tmp_path, *options).json
    trials = eegzoo.read(tmp_path / FIF)
    assert trials.channels[:4] == ["Fz", "C3", "Cz", "C4"] and trials.x.shape == (5, 15, 250)
    assert trials.simulated
    np.testing.assert_array_equal(offline(tmp_path / FIF), answers(result))


@pytest.mark.slow
def test_a_playback_board_that_falls_silent(brainflow, tmp_path):
    names = ["C3", "C4", "Cz", "Pz", "FC3", "FC4", "CP3", "CP4"]
    x = eegzoo.datasets.simulate(1, channels=names, sfreq=250, tmax=8).x[0]
    data = np.zeros((24, x.shape[1]))
    data[1:9], data[22] = x, 1.7e9 + np.arange(x.shape[1]) / 250
    brainflow.DataFilter.write_file(data, str(file := tmp_path / "cyton.csv"), "w")
    board = ("--board", "playback", "--board-option", f"file={file}", "--board-option", "master_board=cyton")
    options = ("--names", ",".join(names), "--tmax", 1, "--patience", 3, "--max-gap", 2)
    result = session(out := tmp_path / "me", *board, *options)
    assert result.code == 2 and "No signal has come" in result.err
    trials = eegzoo.read(out / FIF)
    assert trials.channels == names and not trials.simulated and (out / "model.keras").exists()
    start = np.abs(x - trials.x[0, :, :1]).max(axis=0).argmin()
    np.testing.assert_allclose(trials.x[0], x[:, start : start + 250], atol=1e-4)


@pytest.mark.parametrize(
    ("args", "message"),
    [
        (("cytno",), "Did you mean 'cyton'"),
        (("playback",), "master_board"),
        (("cyton", "--board-option", "port=1"), "Unknown board option"),
        (("cyton", "--board-option", "timeout=x"), "whole number"),
        (("cyton",), "Could not start the cyton board"),
        (("cyton", "--names", "C3,C4"), "each of the 8 channels"),
    ],
)
def test_a_board_that_cannot_start(brainflow, args, message, tmp_path):
    result = session(tmp_path / "me", "--board", *args)
    assert result.code == 2 and message in result.err


@contextmanager
def amplifier(lsl, sending=lambda sample: True, markers=None):
    """Send a made recording in volts and in real time, with a counter, and a marker at each of its cues."""
    raw, name, stop = made_raw(60), f"test-{uuid.uuid4().hex[:8]}", threading.Event()
    info = lsl.StreamInfo(name, "EEG", 4, RATE, "float64", name)
    info.set_channel_names([*CHANNELS, "Counter"])
    outlet, x = lsl.StreamOutlet(info), np.vstack([raw.get_data(), np.arange(raw.n_times)]).T.copy()
    cues = lsl.StreamOutlet(lsl.StreamInfo(f"{name}-cues", "Markers", 1, 0.0, "string", f"{name}-cues"))
    marked = []

    def run():
        start = lsl.local_clock()
        for sample in range(0, len(x) - 8, 8):
            if stop.wait(max(0, start + (sample + 8) / RATE - lsl.local_clock())):
                return
            if sending(sample):
                outlet.push_chunk(x[sample : sample + 8], start + (sample + np.arange(8)) / RATE)
            if markers and cues.has_consumers and sample % 160 == 0 and markers():
                cues.push_sample(["beep"], start + sample / RATE)
                cues.push_sample(["LR"[len(marked) % 2]], start + sample / RATE)
                marked.append(x[sample : sample + RATE, :3].T * 1e6)

    thread = threading.Thread(target=run)
    thread.start()
    try:
        yield name, marked
    finally:
        stop.set()
        thread.join()


@pytest.mark.slow
def test_an_lsl_amplifier_with_a_dropout(lsl, tmp_path, monkeypatch):
    trial, lost = guide.Guide._trial, []

    def with_a_dropout(self, cue, progress):
        if "trial 3 " in progress:
            lost.extend([None] * 8)  # half a second
        return trial(self, cue, progress)

    monkeypatch.setattr(guide.Guide, "_trial", with_a_dropout)
    with amplifier(lsl, lambda sample: not lost or lost.pop()) as (name, _):
        done = session(tmp_path, "--lsl", name, "--trials", 6, "--tmax", 1.5)
    assert "not EEG: Counter" in done.err and "the values are volts" in done.err
    assert [trial["trouble"] for trial in done.json["trials"]] == [None, None, "with a gap", None, None, None]
    assert 5 < eegzoo.read(tmp_path / FIF).x.std() < 50
    np.testing.assert_array_equal(offline(tmp_path / FIF), answers(done.json))


@pytest.mark.slow
@pytest.mark.parametrize("learn", [True, False])
def test_cues_from_a_stimulus_program(lsl, tmp_path, monkeypatch, learn):
    take, began = guide.Guide.take_cues, threading.Event()

    def six_cues(self, cues, most):
        began.set()
        take(self, cues, 6)

    def listen(name):
        inlet = lsl.StreamInlet(lsl.resolve_streams(60, name=f"{name}-out")[0])
        inlet.open_stream(30)
        return inlet.pull_sample(60)[0].copy()

    monkeypatch.setattr(guide.Guide, "take_cues", six_cues)
    with amplifier(lsl, markers=began.is_set) as (name, marked), ThreadPoolExecutor() as pool:
        heard = pool.submit(listen, name)
        options = ("--events", "L=left,R=right", "--tmax", 1, "--publish", f"{name}-out", "--out", tmp_path)
        streams = ("--lsl", name, "--markers", f"{name}-cues", *["--learn"] * learn)
        done = run_cli("stream", "motor-imagery", *streams, *options, "--json")
    assert done.code == 0 and done.err.count("'beep' is not taken") == 1
    result = {"trials": [json.loads(line) for line in done.out.splitlines()]}
    assert [trial["cue"] for trial in result["trials"]] == ["left_hand", "right_hand"] * 3
    np.testing.assert_allclose(eegzoo.read(tmp_path / FIF).x, marked[:6], rtol=1e-6)
    np.testing.assert_array_equal(
        offline(tmp_path / FIF, online="labels" if learn else "drift"), answers(result)
    )
    assert eegzoo.Learner.load(tmp_path / "state.learner").n_learnt == 6 * learn
    assert heard.result().tolist() == [0.5, 0.5, -1]
