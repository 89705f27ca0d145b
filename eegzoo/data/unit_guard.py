"""Refusing arrays that cannot be microvolts, quickly enough for every batch."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np

from eegzoo.errors import InputError

# The mean change from one sample to the next is 0.1 to 100 for EEG in microvolts, whatever its offset.
VOLTS, TOO_LARGE = (1e-9, 1e-3), 1e5
UNIT_ADVICE = "The model takes microvolts: multiply volts, such as epochs.get_data() gives, by 1e6 once."

units_settled: ContextVar[bool] = ContextVar("units_settled", default=False)


@contextmanager
def trusted() -> Iterator[None]:
    """Leave unit and electrodes unchecked, for a checked signal and for graphs that are exported."""
    token = units_settled.set(True)
    try:
        yield
    finally:
        units_settled.reset(token)


def typical_step(x: np.ndarray) -> float:
    """Return the mean change from one sample to the next in the median trial."""
    part = x[:, :, :65].astype("float32")
    return float(np.median(np.abs(np.diff(part)).mean(axis=(1, 2)))) if part[..., 1:].size else 0.0


def check_unit(x: np.ndarray) -> None:
    """Refuse a signal that is a million times too small or too large for microvolts."""
    step = 0.0 if units_settled.get() else typical_step(x)
    if VOLTS[0] < step < VOLTS[1] or step > TOO_LARGE:
        found = "look like volts" if step < 1 else "are far too large for microvolts"
        raise InputError(
            f"These values {found}: they change by {step:.2g} from sample to sample. {UNIT_ADVICE}"
        )
