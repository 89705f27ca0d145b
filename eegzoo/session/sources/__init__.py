"""Where a session's signal comes from."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from eegzoo.data.channels import kind_of, listing, match_channels
from eegzoo.data.class_names import match_classes, remark_on_names
from eegzoo.data.input_checks import check_names
from eegzoo.errors import InputError, notify

Chunk = tuple[np.ndarray, np.ndarray]  # (channels, samples), and a timestamp for each sample

_STEP, _HURRIED_STEP = 0.04, 0.5  # seconds of a chunk that is played


@dataclass(frozen=True)
class Cue:
    """A cue that the source brings, at a time on its clock."""

    time: float
    name: str
    run: int = 1


class Source:
    """EEG that arrives in chunks.

    Attributes:
        unit: Microvolts per value, or None if the amplitude has to tell.
        is_live: Whether it goes on while nobody pulls.
        cues: Its own cues that are yet to be answered; None if the session gives them.
        ended: Whether it has no more signal.
    """

    name: str
    channels: list[str]
    sfreq: float
    unit: float | None = 1.0
    simulated = False
    is_live = True
    cues: deque[Cue] | None = None
    ended = False

    def pull(self) -> Chunk:
        """Return what has arrived, after waiting a moment at most."""
        raise NotImplementedError

    def time_of(self, moment: float) -> float:
        """Return what the timestamps' clock showed at a recent moment of `time.perf_counter`."""
        raise NotImplementedError

    def expect(self, classes: Sequence[str]) -> None:
        """Learn the session's classes, before the first pull."""

    def imagine(self, name: str | None) -> bool:
        """Have a simulated person imagine a class, or nothing. Return whether there is such a person."""
        return False

    def close(self) -> None:
        """Let go of the device."""


class Played(Source):
    """A signal that is made as it is pulled, at `speed` times real time; at 0 without waiting."""

    is_live = False

    def __init__(self, speed: float) -> None:
        self.speed, self._now, self._due = speed, 0.0, 0.0

    def pull(self) -> Chunk:
        step = min(_STEP * max(1, self.speed), _HURRIED_STEP) if self.speed else _HURRIED_STEP
        x, stamps = self._next(max(1, round(step * self.sfreq)))
        if self.speed:
            self._due = max(self._due + len(stamps) / self.sfreq / self.speed, time.perf_counter() - _STEP)
            time.sleep(max(0, self._due - time.perf_counter()))
        self._now = stamps[-1] + 1 / self.sfreq if len(stamps) else self._now
        return x, stamps

    def time_of(self, moment: float) -> float:
        return self._now

    def _next(self, n_samples: int) -> Chunk:
        raise NotImplementedError


def eeg_rows(
    name: str, labels: Sequence[str], channels: Sequence[str] | None, exclude: Sequence[str] | None
) -> list[int]:
    """Return the rows of a device to record: those that were asked for, or else all that are EEG."""
    if channels:
        rows = match_channels(labels, channels)
    else:
        rows = [row for row, label in enumerate(labels) if kind_of(label) == "eeg"]
        if others := [label for row, label in enumerate(labels) if row not in rows]:
            notify(f"{name}: not recorded, since they are not EEG: {listing(others, 12)}.")
    unwanted = match_channels(labels, exclude or ())
    if not (rows := [row for row in rows if row not in unwanted]):
        raise InputError(f"{name} leaves no EEG among {listing(labels)}. Choose some with --channels.")
    check_names([labels[row] for row in rows], f"channels of {name}")
    return rows


def as_classes(names: Sequence[str], classes: Sequence[str]) -> dict[str, str]:
    """Return the session's class for each name of a cue, or refuse."""
    found = match_classes(names := list(dict.fromkeys(names)), classes)
    if foreign := [name for name, index in zip(names, found, strict=True) if index is None]:
        raise InputError(
            f"The cues have classes that the model lacks: {listing(foreign)}. It knows {listing(classes)}. "
            "Map the events to those with --events, or have it learn others with --classes."
        )
    remark_on_names(names, classes)
    return {name: classes[index or 0] for name, index in zip(names, found, strict=True)}
