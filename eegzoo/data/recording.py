"""A continuous signal in microvolts, and its events."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np


@dataclass(frozen=True, slots=True)
class Event:
    """A mark at `onset` seconds from the first sample.

    `code` is another name that the file has for it. `fields` holds what the file says of a trial that
    starts here, under the names of `Trials`: subject, session, run, artifact, origin.
    """

    onset: float
    name: str
    code: str = ""
    fields: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, eq=False, repr=False)
class Recording:
    """Continuous EEG.

    Attributes:
        x: The signal, (channels, samples), in float32 microvolts; NaN where samples are missing.
        channels: Channel names.
        sfreq: Sampling rate in hertz.
        events: Marks, each with an `onset` in seconds from the first sample and a `name`.
    """

    x: np.ndarray
    channels: list[str]
    sfreq: float
    events: list[Event]

    def __repr__(self) -> str:
        return (
            f"<Recording: {len(self.channels)} channels, {self.sfreq:g} Hz, "
            f"{self.x.shape[1] / self.sfreq:g} s, {len(self.events)} events>"
        )
