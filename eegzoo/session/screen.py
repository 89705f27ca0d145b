"""What the person sees and presses. The page and the terminal are two kinds of it."""

from __future__ import annotations

import queue
import sys
import time
from typing import Any

State = dict[str, Any]  # JSON values; "screen" says which one to draw


class Screen:
    """Shows one state at a time.

    Attributes:
        presses: "go", "pause", "stop" and "quit", and "away" when the person could no longer see it.
        is_attended: Whether somebody can press.
        is_watched: Whether a cue would be seen now.
        shown_at: The `time.perf_counter` at which the state appeared, once that is known.
    """

    is_attended = False
    is_watched = True

    def __init__(self) -> None:
        self.presses: queue.SimpleQueue[str] = queue.SimpleQueue()
        self.shown_at: float | None = None
        self.state: State = {}
        self._said: set[str] = set()

    def show(self, state: State) -> None:
        """Replace what is shown, unless it is the same."""
        if state != self.state:
            self._draw(state)
            self.state = state

    def _draw(self, state: State) -> None:
        self.shown_at = time.perf_counter()

    def note(self, text: str) -> None:
        """Print a notice, once."""
        if text not in self._said:
            self._said.add(text)
            print(f"note: {printable(text)}", file=sys.stderr, flush=True)

    def close(self) -> None:
        """Show nothing more."""


def printable(text: str) -> str:
    """Keep a name from a file or a stream from steering the terminal."""
    return "".join(char if char.isprintable() or char == "\n" else "?" for char in text)
