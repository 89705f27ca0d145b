"""Recordings, played with their own cues."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from eegzoo.data.channels import listing, match_channels
from eegzoo.data.formats import open_all
from eegzoo.data.formats.contents import Contents
from eegzoo.data.formats.options import Options
from eegzoo.data.reading.cutting import cue_offset
from eegzoo.data.reading.loading import load_signal
from eegzoo.data.reading.trials_from_files import cues_of
from eegzoo.errors import InputError
from eegzoo.session.sources import Chunk, Cue, Played, as_classes

_BREAK = 5.0  # seconds that the clock leaps between files, and where a recording was interrupted


class Replay(Played):
    """Each file is a run. `options` are those of `eegzoo.read`, with the session's `tmin` and `tmax`."""

    cues: deque[Cue]

    def __init__(self, files: Any, name: str, speed: float, **options: Any) -> None:
        super().__init__(speed)
        self.name, self.cues, self._place = name, deque(), 0
        self._parts: deque[Chunk] = deque()
        settled, people = Options.of(**options), set()
        for contents in open_all(files, settled):
            self._add(contents, settled)
            people.add(contents.fields.get("subject"))
        if len(people) > 1:
            raise InputError(f"A session is one person's, but {name} has the subjects {listing(people)}.")

    def _add(self, contents: Contents, options: Options) -> None:
        if contents.epoch:
            raise InputError(
                f"{contents.name} holds trials that are already cut, and a session replays a continuous "
                "recording. For these, use eegzoo evaluate --online labels."
            )
        assert options.tmin is not None and options.tmax is not None
        cues, matched = cues_of(contents, options, options.tmax - options.tmin)
        if None in cues.values():
            raise InputError(f"The cues of {contents.name} have no classes. Name them with --events.")
        recording, sfreq = load_signal(contents, options), contents.sfreq
        if not self._parts:
            self.channels, self.sfreq = recording.channels, sfreq
        elif sfreq != self.sfreq:
            raise InputError(f"{contents.name} is at {sfreq:g} Hz, and the file before it at {self.sfreq:g}.")
        samples, breaks = np.arange(recording.x.shape[1]), np.round(np.sort(contents.breaks) * sfreq)
        began = self._parts[-1][1][-1] + _BREAK if self._parts else 0.0

        def clock(sample: Any) -> Any:
            return began + sample / sfreq + _BREAK * np.searchsorted(breaks, sample, "right")

        shift = round((options.tmin + cue_offset(contents, options)) * sfreq) - round(options.tmin * sfreq)
        run = self.cues[-1].run if self.cues else 0
        self.cues += [
            Cue(
                float(clock(round(event.onset * sfreq) + shift)),
                str(cues[key]),
                run + event.fields.get("run", 1),
            )
            for event, key in matched
        ]
        self._parts.append((recording.x[match_channels(recording.channels, self.channels)], clock(samples)))
        self.simulated |= contents.simulated

    def expect(self, classes: Sequence[str]) -> None:
        own = as_classes([cue.name for cue in self.cues], classes)
        self.cues = deque(replace(cue, name=own[cue.name]) for cue in self.cues)

    def _next(self, n_samples: int) -> Chunk:
        x, stamps = self._parts[0]
        chosen, self._place = slice(self._place, self._place + n_samples), self._place + n_samples
        if self._place >= len(stamps):
            self.ended = len(self._parts) == 1
            if not self.ended:
                self._parts.popleft()
                self._place = 0
        return x[:, chosen], stamps[chosen]
