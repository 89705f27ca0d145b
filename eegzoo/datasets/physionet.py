"""PhysioNet's EEG Motor Movement/Imagery data set 1.0.0 (Schalk et al. 2004; ODC-By 1.0)."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache, partial
from importlib import resources
from pathlib import Path

from eegzoo.data.formats import open_file
from eegzoo.data.formats.contents import Contents
from eegzoo.data.formats.options import Options
from eegzoo.data.recording import Event
from eegzoo.datasets.store import Dataset, Opener, Store
from eegzoo.errors import notify

URL = "https://physionet.org/files/eegmmidb/1.0.0"
_SFREQ = 160.0
_BASELINE_RUNS, _BASELINE_STEP = (1, 2), 4.0
_LEFT_RIGHT_RUNS = (3, 4, 7, 8, 11, 12)


@cache
def checksums() -> dict[str, str]:
    """Return the SHA-256 of every file, from the list that MNE ships."""
    lines = (resources.files("mne") / "data" / "eegbci_checksums.txt").read_text().splitlines()
    return dict(line.split() for line in lines if line.strip())


def _locate(store: Store, subject: int, sessions: Sequence[str], runs: Sequence[int]) -> list[Opener]:
    openers: list[Opener] = []
    for run in runs:
        name = f"S{subject:03}R{run:02}.edf"
        relative = f"S{subject:03}/{name}"
        path = store.get(
            relative, f"{URL}/{relative}", None if store.local else checksums()[relative], pattern=name
        )
        openers.append(partial(_open, path, subject, run))
    return openers


def _open(path: Path, subject: int, run: int) -> Contents:
    contents = open_file(path, Options())
    contents.fields = {"subject": subject, "run": run}
    if run in _BASELINE_RUNS:  # a minute of rest under a single mark
        count = int(contents.n_samples / contents.sfreq / _BASELINE_STEP)
        contents.events = [Event(index * _BASELINE_STEP, "T0") for index in range(count)]
        contents.cues = {"T0": "rest"}
    else:
        first, second = ("left_hand", "right_hand") if run in _LEFT_RIGHT_RUNS else ("both_hands", "feet")
        contents.cues = {"T1": first, "T2": second, "T0": "rest"}
    if contents.sfreq != _SFREQ:
        notify(
            f"{path.name} is at {contents.sfreq:g} Hz, not the data set's {_SFREQ:g} Hz, and is resampled."
        )
    return contents


PHYSIONET = Dataset(
    _locate,
    n_subjects=109,
    classes=("left_hand", "right_hand", "both_hands", "feet", "rest"),
    window=(0.0, 4.0),
    n_runs=14,
    tasks={"left-right": (4, 8, 12), "hands-feet": (6, 10, 14), "four-class": (4, 6, 8, 10, 12, 14)},
    sfreq=_SFREQ,
    faulty=(88, 92, 100, 104),
    on_request=("rest",),
)
