"""Waiting, in a session: the signal is taken in meanwhile, and the person's presses are heard."""

from __future__ import annotations

import math
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from eegzoo.errors import EEGZooWarning, FileError
from eegzoo.session.screen import Screen
from eegzoo.session.sources import Chunk, Source
from eegzoo.session.tape import Tape

_SILENCE, _IDLE = 2.0, 0.02  # seconds


class Stopped(Exception):
    """The person has pressed stop."""


class Pulse:
    """Joins a source to its tape, and a screen's presses to flags.

    Attributes:
        paused: Whether the person has yet to press go.
        disturbed: Whether they paused or looked away since this was last cleared.
        quitting: Whether nothing is to follow the saving.
        notes: The notices since this was last cleared.
    """

    def __init__(self, source: Source, screen: Screen, tape: Tape, patience: float, limit: float) -> None:
        self.source, self.screen, self.tape = source, screen, tape
        self.paused = self.disturbed = self.quitting = False
        self.notes: list[str] = []
        self._patience, self._deadline, self._quiet_since = patience, time.perf_counter() + limit, math.inf

    @property
    def now(self) -> float:
        """The time on the source's clock."""
        return self.source.time_of(time.perf_counter())

    @property
    def is_silent(self) -> bool:
        """Whether the signal has stopped coming."""
        return self.source.ended or time.perf_counter() - self._quiet_since > _SILENCE

    def beat(self, idle: bool = False) -> Chunk | None:
        """Hear the presses, and return any new signal. While `idle`, a source that can wait does."""
        while not self.screen.presses.empty():
            press = self.screen.presses.get()
            self.paused = press == "pause" or (self.paused and press != "go")
            self.disturbed |= press != "go"
            self.quitting |= press == "quit"
            if press in ("stop", "quit"):
                raise Stopped
        if time.perf_counter() > self._deadline:
            raise Stopped
        if idle and not self.source.is_live:
            time.sleep(_IDLE)
            return None
        x, stamps = self.source.pull()
        if len(stamps):
            self._quiet_since = math.inf
            self.tape.add(x, stamps)
            return x, stamps
        self._quiet_since = min(self._quiet_since, time.perf_counter())
        if self.is_silent and time.perf_counter() - self._quiet_since > self._patience:
            raise FileError(
                f"No signal has come from {self.source.name} for {self._patience:g} s. Every finished trial "
                "is kept. Check its cable and battery, and run the same command again."
            )
        return None

    def until(self, done: Callable[[], bool], idle: bool = False) -> None:
        """Wait for something, but no longer than the signal comes and the person is with it."""
        while not (done() or self.disturbed or self.is_silent):
            self.beat(idle)

    def until_time(self, moment: float) -> None:
        """Wait, in the same way, until the source's clock shows this."""
        self.until(lambda: self.now >= moment)

    def show(self, screen: str, **fields: Any) -> None:
        """Show a state, with what every screen says of the source."""
        self.screen.show(
            {"screen": screen, "source": self.source.name, "simulated": self.source.simulated, **fields}
        )

    @contextmanager
    def noting(self) -> Iterator[None]:
        """Print the notices of a block, and keep them for the screen."""
        caught: list[warnings.WarningMessage] = []
        try:
            with warnings.catch_warnings(record=True, action="always", category=EEGZooWarning) as caught:
                yield
        finally:
            for warning in caught:
                self.note(str(warning.message))

    def note(self, text: str) -> None:
        """Print a notice, and keep it for the screen."""
        self.screen.note(text)
        self.notes = [*(note for note in self.notes[-3:] if note != text), text]
