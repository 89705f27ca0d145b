"""What every format reader returns: a signal that is not yet loaded, scaled or cut."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from eegzoo.data.channels import kind_of
from eegzoo.data.checks import check_size
from eegzoo.data.recording import Event


@dataclass
class Contents:
    """One file or object, in its own names and units. Trials that are already cut lie end to end."""

    name: str
    format: str
    labels: list[str]
    sfreq: float
    n_samples: int
    read: Callable[[list[int], int, int], np.ndarray]  # (rows, start, stop) -> stored values
    kinds: list[str] = field(default_factory=list)  # as declared; "eeg" is checked against the label
    scale: Any = 1.0  # microvolts per stored value, as declared; one number or one per channel
    events: list[Event] = field(default_factory=list)
    cues: Mapping[str, str | None] | None = None  # event -> class, where the file says which are cues
    cue_offset: float = 0.0  # seconds from those events to the cue
    epoch: tuple[float, int] | None = None  # tmin and length of cut trials, one for each event
    breaks: list[float] = field(default_factory=list)  # seconds at which the recording was interrupted
    bad_spans: list[tuple[float, float]] = field(default_factory=list)
    bad_channels: list[str] = field(default_factory=list)
    fields: dict[str, Any] = field(default_factory=dict)  # as `Event.fields`, for every trial
    simulated: bool = False
    curated: bool = False  # a known data set or `Trials`: no remarks on what is normal for it

    def __post_init__(self) -> None:
        check_size(len(self.labels) * self.n_samples, self.name, len(self.labels))
        declared = self.kinds or ["eeg"] * len(self.labels)
        pairs = zip(self.labels, declared, strict=True)
        self.kinds = [kind_of(label) if kind == "eeg" else kind for label, kind in pairs]


def from_array(
    x: np.ndarray, name: str, form: str, labels: Sequence[str], sfreq: float, **more: Any
) -> Contents:
    """Wrap a recording (channels, samples) or cut trials (trials, channels, samples)."""
    if x.ndim == 2:
        return Contents(name, form, list(labels), sfreq, x.shape[1], lambda rows, a, b: x[rows, a:b], **more)
    length = x.shape[2]

    def read(rows: list[int], start: int, stop: int) -> np.ndarray:
        first = start // length
        joined = x[first : -(-stop // length), rows].transpose(1, 0, 2).reshape(len(rows), -1)
        return joined[:, start - first * length : stop - first * length]

    return Contents(name, form, list(labels), sfreq, len(x) * length, read, **more)


def numbered(n_channels: int) -> list[str]:
    """Return labels for channels that have none."""
    return [f"ch{number}" for number in range(1, n_channels + 1)]


def event_name(value: object) -> str:
    """Spell an event one way: 1, 1.0 and "1.000000" are all "1", and runs of spaces are one."""
    text = " ".join(unicodedata.normalize("NFKC", str(value)).split())
    if re.fullmatch(r"[+-]?\d+(\.\d*)?([eE][+-]?\d{1,2})?", text):
        return str(int(text)) if text.isdecimal() else f"{float(text):.15g}"
    return text


def marker_events(values: np.ndarray, sfreq: float, *, idle: float | None = 0) -> list[Event]:
    """Return an event wherever a stim channel or marker column steps to a value other than `idle`."""
    values = np.where(np.isfinite(values), values, np.inf)
    steps = np.flatnonzero(np.r_[True, values[1:] != values[:-1]] & np.isfinite(values) & (values != idle))
    if len(np.unique(values[steps])) > 1000:  # an analogue signal, not codes
        return []
    return [Event(sample / sfreq, event_name(f"{values[sample]:.9g}")) for sample in steps.tolist()]
