"""Recordings and running sessions for the tests."""

import os
import re
import subprocess
import sys
import warnings
from contextlib import contextmanager

import mne
import numpy as np

import eegzoo
from tests.cli.run import run_cli

CHANNELS, RATE, SPACING = ["C3", "Cz", "C4"], 128, 3
EVENTS = ("--events", "left_hand,right_hand", "--tmax", 2)


def made_raw(n_trials=14, seed=0, channels=CHANNELS):
    """Simulated trials of 3 s, end to end after one second, with a cue at the start of each."""
    trials = eegzoo.datasets.simulate(n_trials, channels=channels, tmax=SPACING, seed=seed)
    x = np.hstack([trials.x[0, :, :RATE], *trials.x]) * 1e-6
    raw = mne.io.RawArray(x, mne.create_info(channels, RATE, "eeg"), verbose="error")
    names = [trials.classes[label] for label in trials.y]
    return raw.set_annotations(mne.Annotations(1 + SPACING * np.arange(n_trials), 0, names))


def saved(raw, path):
    raw.save(path, verbose="error")
    return path


def session(out, *args, model="motor-imagery"):
    return run_cli("session", model, *args, "--no-page", "--json", "--out", out)


def replay(file, out, *args, **more):
    return session(out, file, *EVENTS, "--speed", 0, *args, **more)


def answers(result):
    return np.array([trial["probabilities"] for trial in result["trials"] if not trial["trouble"]], "float32")


def offline(files, model="motor-imagery", online="labels"):
    with warnings.catch_warnings(action="ignore", category=eegzoo.EEGZooWarning):
        return eegzoo.evaluate(model, eegzoo.read(files), online=online).probabilities.astype("float32")


@contextmanager
def running(*args):
    """Run the command in a process of its own, in which no browser opens."""
    process = subprocess.Popen(
        [sys.executable, "-m", "eegzoo", *map(str, args)],
        env={**os.environ, "BROWSER": f"{sys.executable} -c pass %s"},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )
    with process:
        try:
            yield process
        finally:
            process.kill()


def said(process, pattern):
    """Read standard error until a line has the pattern, and return the match."""
    lines = []
    for line in process.stderr:
        lines.append(line)
        if found := re.search(pattern, line):
            return found[0]
    raise AssertionError("".join(lines))
