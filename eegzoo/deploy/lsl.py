"""EEG from, and decisions to, the Lab Streaming Layer."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator, Sequence
from types import ModuleType
from typing import Any, Self

import numpy as np

from eegzoo._extras import require
from eegzoo.data import units
from eegzoo.data.channels import canonical_names, listing, match_channels, renamed
from eegzoo.data.formats import layouts
from eegzoo.data.formats.markers import value_channel
from eegzoo.deploy.decoder import Decision
from eegzoo.errors import FileError, InputError, notify

_POLL_SECONDS = 0.1
_SEARCH_SECONDS = 1.0
_SILENCE_SECONDS = 2.0
_BUFFER_SECONDS = 10


def _lsl() -> ModuleType:
    return require("mne_lsl.lsl", "stream", "The Lab Streaming Layer")


class LSLInput:
    """An LSL stream of EEG, which is found again when it is lost.

    Iterating gives (chunk, timestamps) for `Decoder.push`: all that has arrived, as (channels, samples), and
    seconds on this machine's LSL clock. While nothing arrives the chunks are empty, so a loop can stop.

    Args:
        name: The stream's name; by default the only stream of type EEG.
        names: Names for its channels, in order or as {old: new}.
        timeout: Seconds to look for the stream at first.
        patience: Seconds to look for it after a loss, before `FileError` is raised.
        report: Called with each message about the connection; by default they are `EEGZooWarning`s.

    Attributes:
        name, channels, sfreq: As the stream declares them.
    """

    def __init__(
        self,
        name: str | None = None,
        *,
        names: Sequence[str] | dict[str, str] | None = None,
        timeout: float = 10.0,
        patience: float = math.inf,
        report: Callable[[str], None] = notify,
    ) -> None:
        if not (timeout > 0 and patience >= 0):
            raise InputError(f"Expected a positive timeout and patience in seconds: {timeout}, {patience}.")
        self._patience, self._report = patience, report
        self._inlet, info = _found(name, timeout)
        self.name: str = info.name
        self.sfreq: float = info.sfreq
        self._source, self._uid, self._labels = info.source_id, info.uid, _labels(info)
        self._rows = list(range(info.n_channels))
        self._units = _declared_units(info)
        labels, notice = layouts.stream_labels(
            self.name, info.stype, info.sfreq, self._labels, names if isinstance(names, dict) else ()
        )
        if notice and not names:
            report(notice)
        self.channels = canonical_names(renamed(labels, names, self.name))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def close(self) -> None:
        """Disconnect; iteration ends."""
        self._inlet = None

    def __iter__(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        heard, lost_at = time.monotonic(), None
        while self._inlet:
            try:
                chunk, stamps = self._pull()
                broken = False
            except (RuntimeError, TimeoutError):  # how mne-lsl passes on liblsl's errors
                (chunk, stamps), broken = self._nothing(), True
            now = time.monotonic()
            if len(stamps):
                if lost_at is not None:
                    self._report(f"The LSL stream {self.name!r} is back.")
                heard, lost_at = now, None
            elif broken or now - heard > _SILENCE_SECONDS:
                if lost_at is None:
                    lost_at = now
                    self._report(f"The LSL stream {self.name!r} was lost or fell silent. Waiting for it.")
                if now - lost_at >= self._patience:
                    raise FileError(
                        f"The LSL stream {self.name!r} did not come back within {self._patience:g} s."
                    )
                # An outlet that is only silent keeps its connection; a restarted one has a new uid.
                if connection := _connect(self.name, self._source, other_than=None if broken else self._uid):
                    self._inlet, info = connection
                    self._follow(info)
            yield chunk, stamps

    def _nothing(self) -> tuple[np.ndarray, np.ndarray]:
        return np.empty((len(self.channels), 0)), np.empty(0)

    def _pull(self) -> tuple[np.ndarray, np.ndarray]:
        """Wait for one sample, and take all that came with it."""
        first, stamp = self._inlet.pull_sample(_POLL_SECONDS)
        if stamp is None:
            return self._nothing()
        rest, stamps = self._inlet.pull_chunk(0.0, math.ceil(_BUFFER_SECONDS * self.sfreq))
        return np.vstack([first, rest]).T[self._rows], np.append(stamp, stamps)

    def _follow(self, info: Any) -> None:
        """Keep the first connection's channel order, whatever the restarted stream's is."""
        self._uid, labels = info.uid, _labels(info)
        same = info.sfreq == self.sfreq and sorted(labels) == sorted(self._labels)
        if same:
            in_order = labels == self._labels
            self._rows = list(range(len(labels))) if in_order else [labels.index(x) for x in self._labels]
        if not same or [_declared_units(info)[row] for row in self._rows] != self._units:
            raise InputError(
                f"The LSL stream {self.name!r} came back with other channels, units or rate: "
                f"{listing(labels)} at {info.sfreq:g} Hz. Start decoding again."
            )

    def unit_of(self, channels: Sequence[str]) -> float | None:
        """Return the microvolts per value if the stream declares mV or nV for these channels, else None.

        Volts and microvolts are so often declared wrongly that the decoder tells them apart by amplitude.
        """
        declared = {self._units[row] for row in match_channels(self.channels, channels)}
        if len(declared - {None}) > 1:
            raise InputError(
                f"{self.name} declares different units for its EEG channels. Pass unit= (--unit)."
            )
        return next(iter(declared & {1e3, 1e-3}), None)


class LSLOutput:
    """Publish decisions as an irregular float32 LSL stream of type "Decisions".

    It has one channel for each class, with its smoothed probability, and a last one, "decision", with the
    label's index among the classes, or -1 when there is no label.
    """

    def __init__(self, name: str, classes: Sequence[str]) -> None:
        if not name.strip():
            raise InputError("The stream of decisions needs a name.")
        self._classes = list(classes)
        info = _lsl().StreamInfo(name, "Decisions", len(classes) + 1, 0.0, "float32", f"eegzoo-{name}")
        info.set_channel_names([*classes, "decision"])
        self._outlet = _lsl().StreamOutlet(info)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def close(self) -> None:
        """Withdraw the stream."""
        self._outlet = None

    def send(self, decision: Decision, *, timestamp: float | None = None) -> None:
        """Publish a decision, stamped with `timestamp` on the LSL clock or else with the present time."""
        index = -1 if decision.label is None else self._classes.index(decision.label)
        self._outlet.push_sample(np.append(decision.probabilities, index).astype("float32"), timestamp or 0.0)


class Markers:
    """An LSL stream of markers, which is found again when its program restarts."""

    def __init__(self, name: str, timeout: float, report: Callable[[str], None]) -> None:
        self._name, self._report = name, report
        self._inlet, info = _found(name, timeout, markers=True)
        self._column = value_channel(_labels(info), np.empty((0, 0)))

    def pull(self) -> list[tuple[float, str]]:
        """Return the new markers, each with its time on this machine's LSL clock."""
        if self._inlet is None:
            if not (connection := _connect(self._name, markers=True)):
                return []
            self._inlet = connection[0]
            self._report(f"The LSL stream {self._name!r} is back.")
        found = []
        try:
            while (pulled := self._inlet.pull_sample(0.0))[1] is not None:
                found.append((pulled[1], str(pulled[0][self._column])))
        except (RuntimeError, TimeoutError):
            self._inlet = None
            self._report(f"The LSL stream {self._name!r} was lost. Waiting for it; Ctrl-C stops.")
        return found


def clock() -> float:
    """Return the seconds on this machine's LSL clock."""
    return float(_lsl().local_clock())


def _found(name: str | None, timeout: float, markers: bool = False) -> tuple[Any, Any]:
    deadline = time.monotonic() + timeout
    while not (connection := _connect(name, markers=markers)):
        if time.monotonic() > deadline:
            seen = [f"{info.name} ({info.stype})" for info in _lsl().resolve_streams(_SEARCH_SECONDS)]
            program, flag = ("stimulus", "--markers") if markers else ("amplifier's LSL", "--lsl")
            raise FileError(
                f"No LSL stream {f'named {name!r}' if name else 'of type EEG'} answered within "
                f"{timeout:g} s. Streams found: {listing(sorted(seen)) or 'none'}. Start the {program} "
                f"program, or name another stream ({flag})."
            )
    return connection


def _connect(
    name: str | None, source: str | None = None, other_than: str | None = None, markers: bool = False
) -> tuple[Any, Any] | None:
    """Return an open inlet and its description, or None if no such stream answers."""
    found = [
        info
        for info in _lsl().resolve_streams(_SEARCH_SECONDS)
        if (info.name == name if name else _is_eeg(info)) and info.uid != other_than
        if source in (None, info.source_id)  # never switch to another amplifier of the same name
    ]
    if not found:
        return None
    if len(found) > 1:
        raise InputError(
            f"Several LSL streams fit: {listing(sorted(info.name for info in found))}. "
            "Give each its own name, and choose one (--lsl)."
        )
    if markers != (not found[0].sfreq or found[0].dtype == "string"):
        kinds = ["markers", "a signal at a regular rate"]
        raise InputError(
            f"The LSL stream {found[0].name!r} holds {kinds[markers]}, not {kinds[not markers]}."
        )
    inlet = _lsl().StreamInlet(
        found[0], max_buffered=_BUFFER_SECONDS, recover=False, processing_flags=["clocksync"]
    )
    try:
        inlet.open_stream(5 * _SEARCH_SECONDS)
        inlet.time_correction(5 * _SEARCH_SECONDS)  # the first estimate takes a moment
        return inlet, inlet.get_sinfo(5 * _SEARCH_SECONDS)
    except (RuntimeError, TimeoutError):
        return None


def _is_eeg(info: Any) -> bool:
    return info.stype.upper() == "EEG" or bool(layouts.known_stream(info.stype, info.sfreq, info.n_channels))


def _per_channel(info: Any, values: list[str | None] | None) -> list[str | None]:
    return values if values and len(values) == info.n_channels else [None] * info.n_channels


def _labels(info: Any) -> list[str]:
    return [label or f"ch{i + 1}" for i, label in enumerate(_per_channel(info, info.get_channel_names()))]


def _declared_units(info: Any) -> list[float | None]:
    powers = {"0": "V", "-3": "mV", "-6": "uV", "-9": "nV"}  # MNE-LSL writes powers of ten
    declared = _per_channel(info, info.get_channel_units())
    return [units.known_factor(powers.get(unit, unit)) if unit else None for unit in declared]
