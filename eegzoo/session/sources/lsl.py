"""An LSL stream of EEG, with or without the markers of a stimulus program."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from eegzoo.data import units
from eegzoo.data.channels import listing
from eegzoo.data.class_names import match_classes
from eegzoo.data.formats.contents import event_name
from eegzoo.data.reading.events import STANDARD_CUES
from eegzoo.deploy import lsl
from eegzoo.session.sources import Chunk, Cue, Source, as_classes, eeg_rows

_FOREIGN_CLOCK = 5.0  # seconds by which the stamps of a stream on LSL's clock are never off
_OLDEST_MARKER = 120.0
_MOST_REMARKS = 20


class Stream(Source):
    """`markers` names the stream of cues, and `events` maps its markers to classes."""

    def __init__(
        self,
        name: str | None,
        report: Callable[[str], None],
        timeout: float,
        markers: str | None = None,
        *,
        events: Mapping[str, str] | None = None,
        names: Any = None,
        channels: Sequence[str] | None = None,
        exclude: Sequence[str] | None = None,
        unit: units.Unit | None = None,
    ) -> None:
        self._inlet = inlet = lsl.LSLInput(name, names=names, timeout=timeout, report=report)
        self.name, self.sfreq, self._report, self._chunks = inlet.name, inlet.sfreq, report, iter(inlet)
        self._rows = eeg_rows(inlet.name, inlet.channels, channels, exclude)
        self.channels = [inlet.channels[row] for row in self._rows]
        self.unit = units.factor_of(unit) if unit else inlet.unit_of(self.channels)
        self._restamps: bool | None = None
        self._markers = lsl.Markers(markers, timeout, report) if markers else None
        self._events = events and {event_name(key): name for key, name in events.items()}
        self._said: set[str] = set()
        self.cues = deque() if markers else None

    def expect(self, classes: Sequence[str]) -> None:
        self._classes = classes
        if self._events:
            own = as_classes(list(self._events.values()), classes)
            self._events = {key: own[name] for key, name in self._events.items()}

    def pull(self) -> Chunk:
        x, stamps = next(self._chunks)
        if len(stamps):
            behind = lsl.clock() - stamps[-1]
            if self._restamps is None:
                self._restamps = abs(behind) > _FOREIGN_CLOCK
                if self._restamps:
                    self._report(
                        f"{self.name} does not stamp by LSL's clock, so samples count as they arrive."
                    )
            stamps = stamps + behind * self._restamps
        if self._markers and self.cues is not None:
            self.cues += [
                Cue(self._time_of_marker(at), name)
                for at, text in self._markers.pull()
                if (name := self._class_of(text))
            ]
        return x[self._rows], stamps

    def time_of(self, moment: float) -> float:
        return lsl.clock() - (time.perf_counter() - moment)

    def close(self) -> None:
        self._inlet.close()
        self._markers = None

    def _time_of_marker(self, stamp: float) -> float:
        if -_FOREIGN_CLOCK < (now := lsl.clock()) - stamp < _OLDEST_MARKER:
            return stamp
        self._remark("The markers are not stamped by LSL's clock, so each counts from when it is taken in.")
        return now

    def _remark(self, text: str) -> None:
        if text not in self._said and len(self._said) < _MOST_REMARKS:
            self._said.add(text)
            self._report(text)

    def _class_of(self, marker: str) -> str | None:
        marker = event_name(marker)
        if self._events:
            name = self._events.get(marker)
        else:
            index = match_classes([STANDARD_CUES.get(marker, marker)], self._classes)[0]
            name = None if index is None else self._classes[index]
        if name is None:
            self._remark(
                f"The marker {marker[:60]!r} is not taken for a cue. The cues are "
                f"{listing(self._events or self._classes)}; name others with --events."
            )
        return name
