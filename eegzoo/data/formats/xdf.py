"""XDF, the format of LabRecorder, through pyxdf."""

from __future__ import annotations

import logging
from logging.handlers import BufferingHandler
from pathlib import Path
from typing import Any

import numpy as np

from eegzoo._extras import require
from eegzoo.data import units
from eegzoo.data.channels import listing
from eegzoo.data.formats import headers
from eegzoo.data.formats.contents import Contents, event_name, from_array, marker_events, numbered
from eegzoo.data.formats.options import Options
from eegzoo.data.recording import Event
from eegzoo.errors import FileError, InputError, notify

_KINDS = {"eog": "eog", "emg": "emg", "ecg": "ecg", "stim": "stim", "marker": "stim", "trigger": "stim"}
_KINDS |= {"acc": "motion", "accelerometer": "motion", "gyro": "motion", "aux": "misc", "misc": "misc"}


def open_xdf(path: Path, options: Options) -> Contents:
    """Open the EEG stream, with the events of every marker stream placed by their time stamps."""
    streams = _load(path)
    eeg = _choose_stream(streams, path.name, options.stream)
    x, stamps = eeg["time_series"].T, eeg["time_stamps"]
    sfreq, effective = float(_text(eeg["info"], "nominal_srate")), float(eeg["info"]["effective_srate"])
    if effective and abs(effective / sfreq - 1) > 0.02:
        notify(
            f"{path.name}: the stream claims {sfreq:g} Hz, but its time stamps give "
            f"{effective:.1f} Hz; using that."
        )
        sfreq = round(effective, 1)

    described = _child(_child(eeg["info"], "desc"), "channels").get("channel", [])
    if len(described) != len(x):
        described = [{}] * len(x)
    labels = [_text(one, "label") or number for one, number in zip(described, numbered(len(x)), strict=True)]
    kinds = [_KINDS.get(_text(one, "type").lower(), "eeg") for one in described]
    contents = from_array(x, path.name, "XDF", labels, sfreq, kinds=kinds)
    contents.scale = np.array([units.known_factor(_text(one, "unit")) or 1.0 for one in described])

    pauses = np.flatnonzero(np.diff(stamps) > 5 / sfreq)
    contents.breaks = ((pauses + 1) / sfreq).tolist()
    for row in np.flatnonzero(np.array(contents.kinds) == "stim"):
        contents.events += marker_events(x[row], sfreq)
    for stream in filter(_has_markers, streams):
        times = stream["time_stamps"]
        samples = np.interp(times, stamps, np.arange(len(stamps)))
        samples += (times - np.clip(times, stamps[0], stamps[-1])) * sfreq
        # A marker sent during a pause has no signal: put it past the end, where its trial is counted.
        samples[np.isin(np.floor(samples), pauses) & (samples % 1 > 0)] = 2 * len(stamps)
        names = [event_name(values[0]) for values in stream["time_series"]]
        contents.events += [
            Event(at / sfreq, name) for at, name in zip(samples.tolist(), names, strict=True) if name
        ]
    return contents


def _load(path: Path) -> list[dict[str, Any]]:
    pyxdf = require("pyxdf", "formats", "Reading XDF")
    headers.check_xdf(path)
    # pyxdf logs damage and carries on without the samples concerned.
    logger, log = logging.getLogger("pyxdf"), BufferingHandler(capacity=10**9)
    logger.addHandler(log)
    try:
        streams, _ = pyxdf.load_xdf(path)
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
    if len(chosen) != 1:
        found = [f"{_text(stream['info'], 'name')} ({_text(stream['info'], 'type')})" for stream in signals]
        raise InputError(
            f"{name} has {len(chosen)} streams {f'named {wanted}' if wanted else 'of EEG'}; its signals are: "
            f"{listing(found) or 'none'}. Choose one with stream= (--stream)."
        )
    return chosen[0]


def _has_markers(stream: dict[str, Any]) -> bool:
    return _text(stream["info"], "channel_format") == "string" or not float(
        _text(stream["info"], "nominal_srate")
    )


def _child(node: Any, tag: str) -> Any:
    """Return the first element `tag` of pyxdf's XML, or an empty one."""
    return (node.get(tag) or [None])[0] or {} if isinstance(node, dict) else {}


def _text(node: Any, tag: str) -> str:
    return str(_child(node, tag) or "").strip()
