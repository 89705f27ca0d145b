"""`eegzoo stream` and the LSL classes, against real outlets on the loopback address."""

import json
import subprocess
import sys
import threading
import time
import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import mne
import numpy as np
import pytest

from eegzoo import deploy
from eegzoo.errors import FileError, InputError
from tests.cli.run import run_cli
from tests.deploy.made import CHANNELS, made_trials

X = made_trials(1, tmax=10).x[0]


def unique():
    return f"test-{uuid.uuid4().hex[:8]}"


def outlet(lsl, name, channels=CHANNELS, unit="microvolts", sfreq=128.0, stype="EEG"):
    info = lsl.StreamInfo(name, stype, len(channels), sfreq, "float32", name)
    info.set_channel_names(list(channels))
    info.set_channel_units(unit)
    made = lsl.StreamOutlet(info)
    assert made.get_sinfo().session_id == "eegzoo-tests", "loopback.cfg is not in force"
    return made


def send(made, x, start):
    made.push_chunk(np.ascontiguousarray(x.T), start + np.arange(x.shape[1]) / 128)


def pull_until(chunks, decoder, done):
    decisions, deadline = [], time.monotonic() + 60
    while not done():
        assert time.monotonic() < deadline
        decisions += decoder.push(*next(chunks))
    return decisions


@contextmanager
def amplifier(lsl, name):
    """Send `X` in millivolts, over and over, at four times real time."""
    made, stop = outlet(lsl, name, [f"E{i}" for i in range(5)], "millivolts"), threading.Event()

    def run():
        start, sent = lsl.local_clock(), 0
        while not stop.wait(0.0625):
            send(made, X[:, sent % 1280 :][:, :32] / 1000, start + sent / 128)
            sent += 32

    thread = threading.Thread(target=run)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


@pytest.mark.slow
def test_nans_a_gap_and_a_lost_stream_are_reported_and_survived(lsl, exported):
    name, messages, x = unique(), [], X.copy()
    x[0, 400] = np.nan
    made = outlet(lsl, name)
    with deploy.LSLInput(name, timeout=60, report=messages.append) as source:
        assert (source.channels, source.sfreq) == (list(CHANNELS), 128)
        decoder = deploy.Decoder(exported, rate=4, channels=source.channels, report=messages.append)
        chunks, now = iter(source), lsl.local_clock()
        send(made, x[:, :800], now)
        send(made, x[:, 800:], now + 8)
        first = pull_until(chunks, decoder, lambda: decoder.counts["decisions"] == 12)
        assert [d.sample for d in first] == [320, 352, 384, 736, 768, 800, *range(1120, 1281, 32)]
        assert first[0].time == pytest.approx(now + 319 / 128, abs=0.1)
        windows = np.stack([x[:, d.sample - 320 : d.sample] for d in first])
        np.testing.assert_array_equal([d.raw for d in first], exported.predict(windows))

        del made
        pull_until(chunks, decoder, lambda: any("lost" in message for message in messages))
        made = outlet(lsl, name, CHANNELS[::-1])
        pull_until(chunks, decoder, lambda: made.has_consumers)
        send(made, X[::-1, :320], now + 30)
        [again] = pull_until(chunks, decoder, lambda: decoder.counts["decisions"] == 13)
    np.testing.assert_array_equal(again.raw, first[0].raw)
    for word, count in (("NaN", 1), ("A gap", 2), ("is back", 1)):
        assert sum(word in message for message in messages) == count, messages


def test_a_silent_stream_is_given_up_after_the_patience(lsl):
    name, messages = unique(), []
    made = outlet(lsl, name)
    with pytest.raises(FileError, match="did not come back"):
        list(deploy.LSLInput(name, timeout=60, patience=0, report=messages.append))
    assert "silent" in messages[0] and made.name == name


def test_streams_that_cannot_be_decoded(lsl):
    markers = outlet(lsl, unique(), ["cue"], sfreq=0.0, stype="Markers")
    with pytest.raises(InputError, match="holds markers"):
        deploy.LSLInput(markers.name, timeout=60)
    with pytest.raises(FileError, match=r"No LSL stream named 'absent'.*Streams found"):
        deploy.LSLInput("absent", timeout=0.1)


def test_the_command_reads_and_publishes(lsl, litert_path):
    name, published = unique(), unique()

    def listen():
        inlet = lsl.StreamInlet(lsl.resolve_streams(60, name=published)[0])
        inlet.open_stream(60)
        return inlet.get_sinfo(60).get_channel_names(), inlet.pull_sample(30)

    with amplifier(lsl, name), ThreadPoolExecutor() as pool:
        heard = pool.submit(listen)
        options = ("--lsl", name, "--names", ",".join(CHANNELS), "--publish", published, "--timeout", 60)
        result = run_cli("stream", litert_path, *options, "--duration", 2.5, "--threshold", 0, "--json")
        labels, (sample, stamp) = heard.result()
    assert result.code == 0, result.err
    assert labels == ["left_hand", "right_hand", "feet", "decision"]
    [line] = [line for line in map(json.loads, result.out.splitlines()) if line["time"] == stamp]
    np.testing.assert_allclose(sample[:3], list(line["probabilities"].values()), atol=1e-6)
    assert labels[int(sample[3])] == line["label"]
    looped = np.lib.stride_tricks.sliding_window_view(np.hstack([X, X[:, :320]]), 320, axis=1).swapaxes(0, 1)
    misfit = np.abs(deploy.load(litert_path).predict(looped) - list(line["raw"].values())).max(axis=1)
    assert misfit.min() < 1e-6
    assert "99th percentile" in result.err


@pytest.fixture
def recording(tmp_path):
    path = tmp_path / "replay_raw.fif"
    mne.io.RawArray(X * 1e-6, mne.create_info(list(CHANNELS), 128, "eeg"), verbose="error").save(path)
    return path


def test_exports_replay_a_file_without_tensorflow(keras_model, litert_path, exported, recording, tmp_path):
    onnx_path = deploy.export(keras_model, tmp_path / "model.onnx").path
    script = """if True:
        import sys
        from tests.cli.run import run_cli
        for model in sys.argv[2:]:
            result = run_cli("stream", model, sys.argv[1], "--speed", 0, "--rate", 1, "--json")
            assert result.code == 0, result.err
            print(result.out, end="")
        assert not {"tensorflow", "keras", "mne_lsl"} & sys.modules.keys()
    """
    command = [sys.executable, "-c", script, recording, litert_path, onnx_path]
    done = subprocess.run(command, capture_output=True, text=True, cwd=Path(__file__).parents[2])
    assert done.returncode == 0, done.stderr
    found = [list(json.loads(line)["raw"].values()) for line in done.stdout.splitlines()]
    expected = exported.predict(np.stack([X[:, start : start + 320] for start in range(0, 961, 128)]))
    np.testing.assert_allclose(found, np.vstack([expected, expected]), atol=1e-5)


def test_a_replay_as_text_and_refused_options(litert_path, recording):
    result = run_cli("stream", litert_path, recording, "--speed", 50, "--duration", 3, "--threshold", 1)
    assert [line.split()[2] for line in result.out.splitlines()] == ["-"] * 6
    assert "Decisions 6, skipped 0" in result.err
    for arguments, message in (
        ((recording, "--lsl", "amp"), "found both"),
        ((recording, "--tmin", 1), "--tmin cuts trials"),
        (("--ica",), "--ica is for a recording"),
    ):
        refused = run_cli("stream", litert_path, *arguments)
        assert refused.code == 2 and message in refused.err


@pytest.mark.slow
def test_the_unicorns_stream_is_found_and_named(lsl):
    made = lsl.StreamOutlet(lsl.StreamInfo(name := unique(), "Data", 17, 250.0, "float32", name))
    with pytest.warns(UserWarning, match="Unicorn"), deploy.LSLInput(name) as inlet:
        assert inlet.channels[:8] == ["Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8"]
    with deploy.LSLInput(name, names=[f"C{i}" for i in range(1, 9)]) as inlet:
        assert inlet.channels[7:9] == ["C8", "accX"]
    assert deploy.lsl._is_eeg(made.get_sinfo())
