"""Progress on standard error: a bar in a terminal or a notebook, and a line now and then in a log."""

from __future__ import annotations

import sys
from contextvars import ContextVar
from typing import Any

from tqdm import tqdm

_LOG_SECONDS = 60.0
# Whether the progress of fine-tuning ends with its estimate; not where the caller reports that as a result.
shows_estimate = ContextVar("shows_estimate", default=True)


def bar(*args: Any, show: bool = True, **settings: Any) -> tqdm:
    """Return a `tqdm` with these arguments."""
    if sys.stderr is None or not show:
        return tqdm(*args, **settings, disable=True)
    if sys.stderr.isatty() or "ipykernel" in sys.modules:
        return tqdm(*args, **{"mininterval": 1, **settings})
    settings |= {
        "mininterval": _LOG_SECONDS,
        "maxinterval": float("inf"),
        "delay": _LOG_SECONDS * (not settings.get("leave", True)),
    }
    return tqdm(*args, **settings, file=_Lines(), ascii=True, position=0)


class _Lines:
    """Writes each state of a bar as a line of its own."""

    def write(self, text: str) -> None:
        if line := text.strip():
            print(line, file=sys.stderr, flush=True)
