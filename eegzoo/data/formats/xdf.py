"""XDF, the format of LabRecorder, through pyxdf."""

from __future__ import annotations

import logging
import re
from collections.abc import Mapping
from logging.handlers import BufferingHandler
from pathlib import Path
from typing import Any

import numpy as np

from eegzoo._extras import require
from eegzoo.data import units
from eegzoo.data.channels import listing
from eegzoo.data.formats import headers, layouts, markers
from eegzoo.data.formats.clock import Clock, measure
from eegzoo.data.formats.contents import Contents, event_name, from_array, numbered
from eegzoo.data.formats.options import Options
from eegzoo.data.input_checks import check_rate
from eegzoo.data.recording import Event
from eegzoo.errors import FileError, InputError, notify

_KINDS = {"eog": "eog", "emg": "emg", "ecg": "ecg", "stim": "stim", "marker": "stim", "trigger": "stim"}
_KINDS |= {"acc": "motion", "accelerometer": "motion", "gyro": "motion", "aux": "misc", "misc": "misc"}


def open_xdf(path: Path, options: Options) -> Contents:
    """Open the EEG stream, with the events of every marker stream placed by their time stamps."""
    streams = _load(path)
    eeg = _choose_stream(streams, path.name, options.stream)
    x, clock = eeg["time_series"].T, measure(eeg["time_stamps"])
    stamps, pauses = (clock.smooth, clock.breaks - 1) if clock else (eeg["time_stamps"], np.zeros(0, int))
    sfreq = check_rate(_rate(path.name, _nominal_rate(eeg), clock, x, options.sfreq))
    described = _described(eeg)
    labels = [_text(one, "label") or number for one, number in zip(described, numbered(len(x)), strict=True)]
    spoken = [
        *(options.channels or ()),
        *(options.exclude or ()),
        *(options.like.channels if options.like else ()),
    ]
    spoken += options.names if isinstance(options.names, Mapping) else ()
    labels, notice = layouts.stream_labels(
        path.name, _text(eeg["info"], "type"), _nominal_rate(eeg), labels, spoken
    )
    if notice and not options.names:
        notify(notice)
    kinds = [_KINDS.get(_text(one, "type").lower(), "eeg") for one in described]
    contents = from_array(x, path.name, "XDF", labels, sfreq, kinds=kinds)
    contents.scale = np.array([units.known_factor(_text(one, "unit")) or 1.0 for one in described])

    contents.breaks = ((pauses + 1) / sfreq).tolist()
    stim = {labels[row]: row for row, kind in enumerate(contents.kinds) if kind == "stim"}
    marking = [stream for stream in streams if stream is not eeg and _has_markers(stream)]
    if options.labels:
        named = [_text(stream["info"], "name") for stream in marking]
        if missing := set(options.labels) - {*named, *labels}:
            raise InputError(
                f"{path.name} has no marker stream or channel {listing(missing)}. Give labels= (--labels) "
                f"one of {listing([*named, *labels])}."
            )
        marking = [stream for stream, name in zip(marking, named, strict=True) if name in options.labels]
        stim = {label: row for row, label in enumerate(labels) if label in options.labels}
    for row in stim.values():
        contents.kinds[row] = "stim"
    contents.events = markers.merge(
        {name: markers.marker_events(x[row], sfreq) for name, row in stim.items()}
    )
    contents.idle = next(filter(None, (markers.idle_events(x[row], sfreq) for row in stim.values())), [])
    for times, names in (_marks(stream, path.name) for stream in marking):
        samples = np.interp(times, stamps, np.arange(len(stamps)))
        samples += (times - np.clip(times, stamps[0], stamps[-1])) * sfreq
        # A marker sent during a pause has no signal: put it past the end, where its trial is counted.
        beside = np.abs(times - stamps[np.clip(np.round(samples), 0, len(stamps) - 1).astype(int)])
        samples[np.isin(np.floor(samples), pauses) & (beside > 1 / sfreq)] = 2 * len(stamps)
        contents.events += [
            Event(at / sfreq, name) for at, name in zip(samples.tolist(), names, strict=True) if name
        ]
    return contents


def _rate(name: str, nominal: float, clock: Clock | None, x: np.ndarray, given: float | None) -> float:
    """Return the stream's own rate, unless its stamps disagree and neither user nor hum bears it out."""
    if not nominal and given:
        return given
    if not clock or abs(nominal / clock.rate - 1) <= 0.02 + clock.doubt:
        return nominal
    facts = f"{name}: the stream claims {nominal:g} Hz, but its time stamps give {clock.rate:.1f} Hz"
    if given == nominal or (not given and _hums(x, nominal) and not _hums(x, clock.rate)):
        notify(
            f"{facts}. Using {nominal:g} Hz, {'as you say' if given else 'at which its mains hum fits'}. The "
            f"stamps are then {'late' if clock.rate < nominal else 'early'} or samples were lost, so "
            "the cues may be misplaced."
        )
        return nominal
    notify(f"{facts}; using that. If the stamps are wrong, pass sfreq={nominal:g} (--sfreq).")
    return round(clock.rate, 1)


def _hums(x: np.ndarray, sfreq: float) -> bool:
    """Tell whether, at this rate, the spectrum has a line at the frequency of the mains."""
    from scipy import signal

    if sfreq < 100 or x.shape[1] < 4 * sfreq:
        return False
    hertz, power = signal.welch(
        np.nan_to_num(x[:, : round(60 * sfreq)].astype(float)), sfreq, nperseg=round(2 * sfreq)
    )
    for mains in (own for own in units.MAINS if own < sfreq / 2):
        line, around = (power[:, np.abs(hertz - mains) <= reach] for reach in (0.3, 4))
        if np.mean(line.max(axis=1) > 10 * np.median(around, axis=1)) > 0.5:
            return True
    return False


def _described(stream: dict[str, Any]) -> list[Any]:
    """Return the description of each channel, which may be empty."""
    described = _child(_child(stream["info"], "desc"), "channels").get("channel", [])
    return described if len(described) == (count := len(stream["time_series"][0])) else [{}] * count


def _marks(stream: dict[str, Any], name: str) -> tuple[np.ndarray, list[str]]:
    """Return the times and names of a stream's markers. One with a rate sends 0 between them."""
    times, values, labels = (
        stream["time_stamps"],
        stream["time_series"],
        [_text(one, "label") for one in _described(stream)],
    )
    column = markers.value_channel(labels, np.empty((0, 0)) if _is_text(stream) else values)
    if len(labels) > 1:
        notify(
            f"{name}: of the {len(labels)} channels of the markers {_text(stream['info'], 'name')}, took "
            f"{labels[column] or f'number {column + 1}'} for the events."
        )
    if _is_text(stream) or not _nominal_rate(stream):
        return times, [event_name(sample[column]) for sample in values]
    steps = markers.marker_events(values[:, column], 1.0)
    times = clock.smooth if (clock := measure(times)) else times
    return times[[int(step.onset) for step in steps]], [step.name for step in steps]


def _load(path: Path) -> list[dict[str, Any]]:
    pyxdf = require("pyxdf", "formats", "Reading XDF")
    headers.check_xdf(path)
    # pyxdf logs damage and carries on without the samples concerned.
    logger, log = logging.getLogger("pyxdf"), BufferingHandler(capacity=10**9)
    logger.addHandler(log)
    try:
        streams, _ = pyxdf.load_xdf(
            path, dejitter_timestamps=False
        )  # its smoothing would hide short dropouts
    finally:
        logger.removeHandler(log)
    if errors := [record.getMessage() for record in log.buffer if record.levelno >= logging.ERROR]:
        raise FileError(f"{path.name} is damaged ({errors[0]}). Copy it again.")
    return [stream for stream in streams if len(stream["time_stamps"])]


def _choose_stream(streams: list[dict[str, Any]], name: str, wanted: str | None) -> dict[str, Any]:
    signals = [stream for stream in streams if not _has_markers(stream)]
    if wanted is not None:
        chosen = [stream for stream in signals if _text(stream["info"], "name") == wanted]
    else:
        chosen = [stream for stream in signals if _text(stream["info"], "type").upper() in ("EEG", "EXG")]
        chosen = chosen or [
            stream
            for stream in signals
            if layouts.known_stream(
                _text(stream["info"], "type"), _nominal_rate(stream), len(_described(stream))
            )
        ]
    if len(chosen) != 1:
        found = [f"{_text(stream['info'], 'name')} ({_text(stream['info'], 'type')})" for stream in signals]
        raise InputError(
            f"{name} has {len(chosen)} streams {f'named {wanted}' if wanted else 'of EEG'}; its signals are: "
            f"{listing(found) or 'none'}. Choose one with stream= (--stream)."
        )
    if wanted is None and (others := [_text(own["info"], "name") for own in signals if own is not chosen[0]]):
        notify(f"{name}: left out the streams {listing(others, 8)}. Choose another with stream= (--stream).")
    return chosen[0]


def _has_markers(stream: dict[str, Any]) -> bool:
    """Tell markers by their form, their stream's type or, in a single channel, their values."""
    kind, values = _text(stream["info"], "type"), stream["time_series"]
    if _is_text(stream) or re.search("mark|stim|trig|event", kind, re.IGNORECASE):
        return True
    if not _nominal_rate(stream):
        return values.shape[1] == 1 or kind.upper() not in ("EEG", "EXG")
    return values.shape[1] == 1 and not markers.is_held(values[:, 0])


def _is_text(stream: dict[str, Any]) -> bool:
    return _text(stream["info"], "channel_format") == "string"


def _nominal_rate(stream: dict[str, Any]) -> float:
    return float(_text(stream["info"], "nominal_srate"))


def _child(node: Any, tag: str) -> Any:
    """Return the first element `tag` of pyxdf's XML, or an empty one."""
    return (node.get(tag) or [None])[0] or {} if isinstance(node, dict) else {}


def _text(node: Any, tag: str) -> str:
    return str(_child(node, tag) or "").strip()
