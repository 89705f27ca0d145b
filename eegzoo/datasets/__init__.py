"""Public data sets, and a simulator."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from eegzoo.data import Trials
from eegzoo.data.joining import join
from eegzoo.datasets.simulator import simulate
from eegzoo.errors import unknown_name

__all__ = ["list_datasets", "load", "simulate"]


def list_datasets() -> list[str]:
    """Return the names that `load` takes."""
    return ["physionet", "simulated"]


def load(name: str, subjects: Any = None, *, path: Any = None, **options: Any) -> Trials:
    """Load a data set by name."""
    if name not in list_datasets():
        raise unknown_name("data set", name, list_datasets())
    if name == "simulated":
        return simulate(subjects=subjects or 1, **options)
    runs = options.pop("runs", (4, 8, 12))
    return join(_physionet(Path(path), s, r, **options) for s in subjects for r in runs)


def _physionet(path: Path, subject: int, run: int, tmin: float = 0, tmax: float = 4) -> Trials:
    import mne

    raw = mne.io.read_raw_edf(path / f"S{subject:03}" / f"S{subject:03}R{run:02}.edf", verbose="error")
    classes = ["left_hand", "right_hand"] if run % 4 in (0, 3) else ["both_hands", "feet"]
    signal, sfreq = raw.get_data(), raw.info["sfreq"]
    length = round((tmax - tmin) * sfreq)
    cues = [(round((a["onset"] + tmin) * sfreq), int(a["description"][1])) for a in raw.annotations]
    cues = [(start, code) for start, code in cues if code and 0 <= start <= raw.n_times - length]
    x = np.array([signal[:, start : start + length] * 1e6 for start, _ in cues])
    y = [code - 1 for _, code in cues]
    return Trials(
        x, y, sfreq=sfreq, channels=raw.ch_names, classes=classes, tmin=tmin, subject=subject, run=run
    )
