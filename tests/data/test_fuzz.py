"""Seeded damage to text and MATLAB files. Each must be read or get one of our errors.

`EEGZOO_FUZZ_ROUNDS=50 pytest tests/data/test_fuzz.py` tries fifty times as many.
"""

import faulthandler
import os
import random
import re
import traceback
from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat

import eegzoo
from eegzoo.data import describe
from eegzoo.data.summary import format_description
from tests.data.devices import DEVICES
from tests.data.files import as_text
from tests.data.workspaces import WORKSPACES, Study, cells, structs

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
ROUNDS = range(int(os.environ.get("EEGZOO_FUZZ_ROUNDS", "1")))
CELLS = [
    "",
    "nan",
    "inf",
    "-inf",
    "1e308",
    "-1e39",
    "1e-320",
    "0",
    "-1",
    "1:2",
    "9" * 400,
    '"',
    "%",
    "x",
    "\0",
    "²",
]
CELLS += ["25:61:61.5", "1,5", "[", "time", "label", "C3", "Sample Rate = 0", "Number of channels = 99999"]
TEXT_OPTIONS = [{"labels": 2}, {"time_column": 1}, {"axes": "channels,samples"}, {"decimal": ","}]
ARRAY_OPTIONS = [{"signal": "data"}, {"labels": "y"}, {"axes": "samples,channels,trials"}, {"labels": 1}]
ARRAY_OPTIONS += [{"signal": ["x", "y"]}, {"labels": ["y", "y"]}, {"signal": "x.1"}, {"time_column": 1}]


@pytest.fixture(autouse=True)
def a_hang_ends_the_run():
    with os.fdopen(os.dup(2), "w") as errors:
        faulthandler.dump_traceback_later(600, exit=True, file=errors)
        yield
        faulthandler.cancel_dump_traceback_later()


def attempt(path, rng, choices):
    """A failure of our own code must not pass for a damaged file either."""
    options = {"sfreq": rng.choice([None, 128]), **rng.choice([{}] * len(choices) + choices)}
    for call in (
        lambda: format_description(describe(path, **options)),
        lambda: eegzoo.read(path, tmax=0.2, **options),
    ):
        try:
            call()
        except eegzoo.EEGZooError as error:
            frames = traceback.extract_tb(error.__cause__.__traceback__) if error.__cause__ else []
            assert not frames or "matlab.py" in {Path(frame.filename).name for frame in frames}, options


def damaged_text(text, rng):
    lines = [re.split(r"(?<=[,;\t])", line) for line in text.splitlines()[: rng.choice([3, 12, 150, 150])]]
    for _ in range(rng.randint(1, 4)):
        row = rng.choice([lines[0], rng.choice(lines[:8]), rng.choice(lines)])
        column, cell, kind = rng.randrange(len(row) or 1), rng.choice(CELLS), rng.randrange(7)
        for own in [row] if kind < 3 else lines[rng.choice([0, 1, 6, 70]) :] if kind < 6 else []:
            ending = "".join(own[column : column + 1])[-1:].strip("0123456789")
            own[column : column + 1] = [[cell + ending], [], [cell, *own[column : column + 1] * 2]][kind % 3]
        if kind == 6:
            lines = rng.choice([lines[1:] or lines, lines[::-1], lines + lines, [row] * 40])
    return "\n".join(map("".join, lines))


@pytest.mark.parametrize("round_", ROUNDS)
@pytest.mark.parametrize("name", ["plain", "unnamed", "events", *DEVICES])
def test_text(tmp_path, name, round_):
    rng, device = random.Random(f"{name} {round_}"), DEVICES.get(name)
    plain = {
        "events": "onset\tduration\ttrial_type\n" + "1.5\tn/a\tleft\n" * 9,
        "unnamed": as_text(header=()),
    }
    text = device.write(device.session(0)) if device else plain.get(name) or as_text()
    path = tmp_path / (device.name if device else "a.csv")
    for _ in range(12):
        path.write_text(damaged_text(text, rng), "utf-8")
        attempt(path, rng, TEXT_OPTIONS)


@pytest.mark.parametrize(
    "line",
    [
        "1," * 50_000,
        "1, " * 50_000,
        '"' * 10**5,
        "a" * 10**5,
        "1" * 10**5,
        " \t" * 50_000,
        "time" * 25_000,
        "(" * 10**5,
        ",eeg_4" * 20_000,
    ],
    ids=range(9),
)
def test_very_long_lines(tmp_path, line):
    for text in (
        f"{line}x\n" * 3,
        f"{line}x\n{as_text()}",
        as_text().replace("Cz", line),
        as_text() + line + "x",
    ):
        (tmp_path / "a.csv").write_text(text)
        attempt(tmp_path / "a.csv", random.Random(0), [{}])


def damaged_variables(variables, rng):
    variables = dict(variables)
    name = rng.choice(list(variables))
    if isinstance(old := variables.pop(name), dict) and old and rng.random() < 0.9:
        return {**variables, name: damaged_variables(old, rng)}
    array = np.asarray(old)
    array = array.ravel() if array.dtype.kind == "U" else array
    others = [
        [],
        "",
        "word",
        0,
        -1,
        0.5,
        np.nan,
        np.inf,
        1e300,
        2**62,
        1j,
        True,
        {"a": 1},
        np.ones((2, 2, 2, 2)),
    ]
    others += [cells(["a", 1, [2, 3]]), cells([array, []]), structs(a=[1, "b"]), np.zeros((0, 3))]
    alike = [
        array.T,
        array.ravel()[:-1],
        array.ravel()[:1],
        array[None],
        np.stack([array] * 2),
        cells([array] * 2),
    ]
    if array.dtype.kind in "if":
        with np.errstate(all="ignore"):
            alike += [array * factor for factor in (0, -1, np.nan, 1e30, 0.37)]
        alike.append(array.ravel()[:300].astype(str))
    if rng.random() < 0.9:
        variables[name if rng.random() < 0.9 else rng.choice(["x", "y", "t", "events", "unit"])] = rng.choice(
            rng.choice([others, alike])
        )
    return variables or {"a": 1}


def plain_trials(s):
    about = {"fs": s.sfreq, "channels": s.clab, "classes": ["a", "b"], "tmin": 0, "unit": "uV"}
    return {"x": s.x, "y": s.y, "subject": s.y, "artifact": s.y, "origin": s.y, "simulated": 1, **about}


def plain_recording(s):
    return {"data": s.recording, "events": np.c_[s.cues, s.y], "fs": s.sfreq, "y": s.recording[0] > 30}


def bnci(s):
    run = {"X": s.recording.T, "trial": s.cues, "y": s.y + 1, "fs": s.sfreq, "artifacts": s.y}
    return {"data": {**run, "classes": cells(["a", "b"])}}


WRITERS = [plain_trials, plain_recording, bnci, *(write for write, *_ in WORKSPACES.values())]


@pytest.mark.parametrize("round_", ROUNDS)
@pytest.mark.parametrize("write", WRITERS)
def test_matlab_variables(tmp_path, write, round_):
    rng = random.Random(f"{write.__name__} {round_}")
    for _ in range(30):
        variables = write(Study(0))
        for _ in range(rng.randint(1, 2)):
            variables = damaged_variables(variables, rng)
        savemat(tmp_path / "a.mat", variables)
        attempt(tmp_path / "a.mat", rng, ARRAY_OPTIONS)


@pytest.mark.parametrize("round_", ROUNDS)
@pytest.mark.parametrize("write", WRITERS)
def test_matlab_bytes(tmp_path, write, round_):
    rng = random.Random(f"{write.__name__} {round_}")
    savemat(path := tmp_path / "a.mat", write(Study(0)), do_compression=True)
    whole = path.read_bytes()
    for _ in range(6):
        at = rng.randrange(rng.choice([200, len(whole)]))
        path.write_bytes(whole[:at] + rng.choice([b"", rng.randbytes(4) + whole[at + 4 :]]))
        attempt(path, rng, [{}])
