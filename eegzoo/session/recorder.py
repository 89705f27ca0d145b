"""Cuts trials from the tape, and writes each to the recording before anything else is done with it."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

import numpy as np

from eegzoo.data import Trials, input_checks
from eegzoo.data.formats.session_marks import RUN, SPOILT, About
from eegzoo.session.growing_fif import GrowingFif, Mark
from eegzoo.session.tape import Stretch

LEAD = 8.0  # seconds before a trial that are recorded; the rest of a break is not
GAP = "with a gap"


class Recorder:
    """Writes one day. `make_room` is called just before the file first appears.

    A trial is returned exactly as `eegzoo.read` will cut it from the file, and one that is not returned is
    marked so that `read` leaves it out.
    """

    def __init__(self, path: Path, about: About, sfreq: float, make_room: Callable[[], None]) -> None:
        self._about, self._make_room = about, make_room
        self._sfreq = float(np.float32(sfreq))  # as FIF stores it
        self._file = GrowingFif(path, list(about.channels), sfreq, about.to_text())
        self._shift = round(about.tmin * self._sfreq)
        self._length = input_checks.window_samples(about.tmin, about.tmax, self._sfreq)
        self._marks: list[Mark] = []
        self._breaks: list[int] = []
        self._taken = self._written = self._run = (
            0  # the first two count samples of the tape, and of the file
        )

    def end_of(self, cue: int) -> int:
        """Return how many samples the tape needs for the trial whose cue is at this sample."""
        return cue + self._shift + self._length

    def as_trial(self, x: np.ndarray, name: str | None = None) -> Trials:
        """Return a trial's signal, or the end of a longer one, with what is known of it."""
        about = self._about
        return Trials(
            x[None, :, -self._length :],
            None if name is None else [name],
            sfreq=self._sfreq,
            channels=list(about.channels.values()),
            classes=list(about.classes.values()),
            tmin=about.tmin,
            session=about.day,
            simulated=about.simulated,
            unit="uV",
        )

    def add(self, stretch: Stretch, cue: int, name: str, run: int, trouble: str = "") -> Trials | None:
        """Record up to the stretch's end, with a cue at a sample of the tape. Return the trial, if whole."""
        start, stop = cue + self._shift, self.end_of(cue)
        if not self._written:
            self._make_room()
        x = self._unwritten(stretch, min(cue, start) - round(LEAD * self._sfreq))
        to_file, n = self._written - self._taken, self._written
        piece = stretch.x[:, max(0, start - stretch.first) : max(0, stop - stretch.first)]
        broken = any(start + to_file < place < stop + to_file for place in self._breaks)
        if broken or piece.shape[1] < self._length or not np.isfinite(piece).all():
            trouble = trouble or GAP
        onset = min(max(0, cue + to_file), n - 1)
        text = next(own for own, real in self._about.classes.items() if real == name)
        if run != self._run:
            self._marks.append((onset / self._sfreq, 0.0, f"{RUN}{run}"))
            self._run = run
        seconds = max(0, min(stop + to_file, n - 1) - onset) / self._sfreq
        self._marks.append((onset / self._sfreq, seconds, f"{SPOILT}{trouble}/{text}" if trouble else text))
        self._file.append(x, self._marks)
        return None if trouble else self.as_trial(piece, name)

    def add_tail(self, stretch: Stretch) -> None:
        """Record what follows the last trial, if the stretch goes on from there."""
        if self._written and stretch.first <= self._taken < stretch.end:
            self._file.append(self._unwritten(stretch, 0), self._marks)

    def spoil_all(self, trouble: str) -> None:
        """Mark every trial so far as spoilt."""
        self._marks = [
            (onset, seconds, f"{SPOILT}{trouble}/{text}" if text in self._about.classes else text)
            for onset, seconds, text in self._marks
        ]
        self._file.append(np.empty(0), self._marks)

    def _unwritten(self, stretch: Stretch, wanted: int) -> np.ndarray:
        """Return the new samples from `wanted` on, count them as written, and mark their gaps."""
        first = min(max(self._taken, stretch.first, wanted), max(self._taken, stretch.end - 1))
        gaps = {int(gap) for gap in stretch.gaps if gap >= first} | (
            {first} if first > self._taken else set()
        )
        for place in sorted(filter(None, (gap - first + self._written for gap in gaps))):
            self._breaks.append(place)
            self._marks += [(place / self._sfreq, 0.0, f"{kind} boundary") for kind in ("BAD", "EDGE")]
        self._taken, self._written = stretch.end, self._written + stretch.end - first
        return stretch.x[:, first - stretch.first :]
