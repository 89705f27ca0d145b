"""What every format reader returns: a signal that is not yet loaded, scaled or cut."""

from __future__ import annotations

import re
import unicodedata
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from eegzoo.data.channels import kind_of
from eegzoo.data.input_checks import check_size
from eegzoo.data.recording import Event
from eegzoo.errors import notify

DEFAULT_WINDOW = (0.0, 4.0)
Reader = Callable[[list[int], int, int], np.ndarray]  # (rows, start, stop) -> stored values


@dataclass
class Contents:
    """One file or object, in its own names and units. Trials that are already cut lie end to end."""

    name: str
    format: str
    labels: list[str]
    sfreq: float
    n_samples: int
    read: Reader
    kinds: list[str] = field(default_factory=list)  # as declared; "eeg" is checked against the label
    scale: Any = 1.0  # microvolts per stored value, as declared; one number or one per channel
    events: list[Event] = field(default_factory=list)
    cues: Mapping[str, str | None] | None = None  # event -> class, where the file says which are cues
    incidental: set[str] = field(default_factory=set)  # events that are cues only on request
    idle: list[Event] = field(default_factory=list)  # where a state that lasts goes back to 0
    cue_offset: float = 0.0  # seconds from those events to the cue
    epoch: tuple[float, int] | None = None  # tmin and length of cut trials, one for each event
    window: tuple[float, float] | None = None  # that all trials cover, where they differ in length
    breaks: list[float] = field(default_factory=list)  # seconds at which the recording was interrupted
    bad_spans: list[tuple[float, float]] = field(default_factory=list)
    bad_channels: list[str] = field(default_factory=list)
    fields: dict[str, Any] = field(default_factory=dict)  # as `Event.fields`, for every trial
    inventory: Callable[[], dict[str, str]] | None = (
        None  # the variables of a file whose labels were not found
    )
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


def end_to_end(parts: Sequence[tuple[int, Reader]]) -> Reader:
    """Return a reader of recordings, each given by its length and its reader, one after another."""
    edges = np.cumsum([0, *(length for length, _ in parts)]).tolist()

    def read(rows: list[int], start: int, stop: int) -> np.ndarray:
        chosen = range(bisect_right(edges, start) - 1, bisect_left(edges, stop))
        spans = ((i, max(start, edges[i]) - edges[i], min(stop, edges[i + 1]) - edges[i]) for i in chosen)
        return np.hstack([parts[index][1](rows, first, last) for index, first, last in spans])

    return read


def place_trials(
    contents: Contents, lengths: Sequence[int], starts: Sequence[float], marks: Sequence[Event]
) -> None:
    """Mark trials of any lengths that lie end to end, each from its own start in seconds from the cue."""
    edges, leads = np.cumsum([0, *lengths]), np.round(np.multiply(starts, contents.sfreq))
    cues = ((edges[:-1] - leads) / contents.sfreq).tolist()
    contents.events = [replace(mark, onset=cue) for mark, cue in zip(marks, cues, strict=True)]
    contents.breaks = sorted([*contents.breaks, *(edges[1:-1] / contents.sfreq).tolist()])
    tmin, tmax = float(leads.max() / contents.sfreq) + 0.0, float((leads + lengths).min() / contents.sfreq)
    contents.window = (tmin, tmax)
    if np.ptp(lengths) or np.ptp(leads):
        notify(
            f"{contents.name}: its trials last {min(lengths) / contents.sfreq:g} to "
            f"{max(lengths) / contents.sfreq:g} s, and all cover {tmin:g} to {tmax:g} s. A longer window, "
            "with tmin= and tmax=, drops the trials that are too short."
        )


def numbered(n_channels: int) -> list[str]:
    """Return labels for channels that have none."""
    return [f"ch{number}" for number in range(1, n_channels + 1)]


def event_name(value: object) -> str:
    """Spell an event one way: 1, 1.0 and "1.000000" are all "1", and runs of spaces are one."""
    text = " ".join(unicodedata.normalize("NFKC", str(value)).split())
    if re.fullmatch(r"[+-]?\d+(\.\d*)?([eE][+-]?\d{1,2})?", text):
        return str(int(text)) if text.isdecimal() and len(text) < 100 else f"{float(text):.15g}"
    return text
