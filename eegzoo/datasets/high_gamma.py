"""The High Gamma data set of executed movements (Schirrmeister et al. 2017; CC BY 4.0)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from eegzoo.data import units
from eegzoo.data.channels import MOTOR
from eegzoo.data.formats import open_file
from eegzoo.data.formats.contents import Contents
from eegzoo.data.formats.options import Options
from eegzoo.datasets.store import Dataset, Opener, Store

URL = "https://web.gin.g-node.org/robintibor/high-gamma-dataset/raw/master/data"
# The authors' 44 electrodes over the motor cortex. Cz is the reference, and is not among them.
CHANNELS = (
    *(name for name in MOTOR if name != "Cz"),
    *(f"{row}{column}h" for row in ("FFC", "FCC", "CCP", "CPP") for column in "531246"),
)
_CODES = {"1": "right_hand", "2": "left_hand", "3": "rest", "4": "feet"}
_ARTIFACT_MICROVOLTS, _TRIAL_SECONDS = 800.0, 4.0


def _locate(store: Store, subject: int, sessions: Sequence[str], runs: Sequence[int]) -> list[Opener]:
    files = {session: f"{session}/{subject}.edf" for session in sessions}
    return [
        partial(_open, store.get(file, f"{URL}/{file}"), subject, session) for session, file in files.items()
    ]


def _open(path: Path, subject: int, session: str) -> Contents:
    """Open a file, flagging the trials that the authors drop: 800 µV on any EEG channel within 4 s."""
    contents = open_file(path, Options())
    contents.name, contents.fields = f"{session}/{path.name}", {"subject": subject, "session": session}
    contents.cues = {name: name for name in _CODES.values()}
    eeg = [row for row, kind in enumerate(contents.kinds) if kind == "eeg"]
    scale, length = np.asarray(contents.scale)[eeg, None], round(_TRIAL_SECONDS * contents.sfreq)

    def trial_at(start: int) -> np.ndarray:
        return (
            contents.read(eeg, min(start, contents.n_samples - 1), min(start + length, contents.n_samples))
            * scale
        )

    scale = scale * (
        units.slip(units.typical_amplitude(trial_at(contents.n_samples // 2), contents.sfreq)) or 1
    )
    for index, event in enumerate(contents.events):
        flagged = np.abs(trial_at(round(event.onset * contents.sfreq))).max() >= _ARTIFACT_MICROVOLTS
        contents.events[index] = replace(
            event, name=_CODES.get(event.name, event.name), fields={"artifact": flagged}
        )
    return contents


HIGH_GAMMA = Dataset(
    _locate,
    n_subjects=14,
    classes=("left_hand", "right_hand", "feet", "rest"),
    window=(-0.5, 4.0),
    sessions=("train", "test"),
    channels=CHANNELS,
    sfreq=250.0,
)
