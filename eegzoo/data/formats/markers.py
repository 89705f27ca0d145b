"""Events from stim channels and marker columns."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

import numpy as np

from eegzoo.data.formats.contents import event_name
from eegzoo.data.recording import Event

_SHORTEST_STATE = 0.5  # seconds
_VALUE = re.compile(r"marker.?val", re.IGNORECASE)
_ABOUT_THE_VALUE = re.compile(r"marker.?(index|type|hardware)", re.IGNORECASE)


def changes(values: np.ndarray) -> np.ndarray:
    """Return whether each value differs from the one before it; the first does."""
    return np.r_[True, values[1:] != values[:-1]][: len(values)]


def is_analogue(values: np.ndarray) -> bool:
    """Tell a signal, such as the noise of an input that is not wired, from codes."""
    values = values[np.isfinite(values)]
    steps = changes(values)
    return bool((steps.sum() > 100 and steps.mean() > 0.25) or len(np.unique(values[steps])) > 1000)


def holds_codes(values: np.ndarray) -> bool:
    """Tell whether values that nothing names are whole numbers which seldom change."""
    present = values[np.isfinite(values)]
    if not len(present) or (present % 1).any() or np.abs(present).max() >= 2**16:
        return False
    return bool(1 < (steps := changes(np.nan_to_num(values))).sum() < 0.1 * len(steps))


def is_held(values: np.ndarray) -> bool:
    """Tell labels that last throughout each trial, among which 0 is a label too, from pulses."""
    return bool(np.mean(np.nan_to_num(values) != 0) > 0.1)


def marker_events(values: np.ndarray, sfreq: float, *, idle: float | None = 0) -> list[Event]:
    """Return an event wherever codes step to a value other than `idle`; none if they are no codes."""
    if is_analogue(values):
        return []
    steps = np.flatnonzero(changes(values) & np.isfinite(values) & (values != idle))
    return [Event(sample / sfreq, event_name(f"{values[sample]:.9g}")) for sample in steps.tolist()]


def idle_events(values: np.ndarray, sfreq: float) -> list[Event]:
    """Return where codes return to 0, if they are states that last and not pulses: 0 may then be a class."""
    values = np.nan_to_num(values, nan=-1)
    starts = np.flatnonzero(changes(values))
    lengths, zero = np.diff(np.r_[starts, len(values)]), values[starts] == 0
    if zero.all() or is_analogue(values) or np.median(lengths[~zero]) < _SHORTEST_STATE * sfreq:
        return []
    return [Event(sample / sfreq, "0") for sample in starts[zero].tolist()]


def value_channel(labels: Sequence[str], values: np.ndarray) -> int:
    """Return which channel of numeric markers, (markers, channels), has their codes, and not a time."""
    named = (i for i, label in enumerate(labels) if _VALUE.search(label))
    codes = (i for i, own in enumerate(values.T) if not (own % 1).any() and np.abs(own).max(initial=0) < 1e8)
    return next(named, next(codes, 0))


def status_events(values: np.ndarray, sfreq: float) -> tuple[list[Event], set[str]]:
    """Return the steps of BioSemi's status channel, and the level at which it rests if it has one.

    BioSemi keeps its own state above bit 16, and inputs that are not wired read as ones: a second byte
    that never changes is no part of the codes.
    """
    word = values.astype(np.int64) & 0xFFFF
    codes = word if np.ptp(word >> 8) else word & 0xFF
    counts = np.bincount(codes)
    rest = int(counts.argmax()) if counts.max() > 0.6 * len(codes) else 0
    unwired = np.bitwise_and.reduce(codes)
    events = []
    for sample in np.flatnonzero(changes(codes) & (codes != 0))[int(codes[0] != 0) :].tolist():
        # Where it rests at ones, the bits that rise are a code too: 241 above a rest of 240 answers to 1.
        alias = codes[sample] & ~unwired if unwired == rest >= 128 else word[sample]
        if rest >> 8 == 0xFF:  # only a button, say, is wired to the second byte
            alias = codes[sample] & 0xFF
        events.append(Event(sample / sfreq, str(codes[sample]), str(alias or "")))
    return events, {str(rest)}


def merge(channels: Mapping[str, list[Event]]) -> list[Event]:
    """Join the events of several channels. Emotiv's index and type of a marker only describe its value."""
    valued = any(_VALUE.search(label) and events for label, events in channels.items())
    kept = (events for label, events in channels.items() if not (valued and _ABOUT_THE_VALUE.search(label)))
    return [event for events in kept for event in events]
