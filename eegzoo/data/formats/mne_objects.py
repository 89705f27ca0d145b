"""MNE's Raw and Epochs."""

from __future__ import annotations

import re
import sys
from typing import Any

import numpy as np

from eegzoo.data.checks import check_size
from eegzoo.data.formats.contents import Contents, event_name, from_array, marker_events
from eegzoo.data.formats.failures import reading
from eegzoo.data.recording import Event

_BREAK = re.compile(r"((bad|edge) )?boundary|new segment/?.*|bad_acq_skip", re.IGNORECASE)
_SUMMED_STIM = ("STI101", "STI 014")


def is_mne(source: Any) -> bool:
    """Tell a Raw or Epochs without importing MNE for other objects."""
    mne = sys.modules.get("mne")
    return mne is not None and isinstance(source, mne.io.BaseRaw | mne.BaseEpochs)


def from_object(source: Any) -> Contents:
    """Wrap a Raw or Epochs, which is left unchanged."""
    if hasattr(source, "event_id"):
        return from_epochs(source, "the Epochs", "MNE Epochs")
    return from_raw(source, "the Raw", "MNE Raw")


def from_raw(raw: Any, name: str, form: str) -> Contents:
    """Wrap a recording, with the events of its annotations and stim channels."""
    # For the EDF family, undo MNE's conversion, so that unit= speaks of the values in the file.
    gains = np.ones(len(raw.ch_names))
    if form in ("EDF", "BDF", "GDF") and len(stored := raw._raw_extras[0].get("units", ())) == len(gains):
        gains = np.asarray(stored, float)
    elif form in ("BrainVision", "EEGLAB"):
        gains *= 1e-6

    def read(rows: list[int], start: int, stop: int) -> np.ndarray:
        with reading(name):
            return raw.get_data(rows, start, stop, verbose="warning") / gains[rows, None]

    sfreq = float(raw.info["sfreq"])
    contents = Contents(
        name, form, list(raw.ch_names), sfreq, int(raw.n_times), read, raw.get_channel_types()
    )
    contents.scale, contents.bad_channels = 1e6 * gains, list(raw.info["bads"])
    notes = raw.annotations
    for onset, duration, text in zip(
        notes.onset - raw.first_time, notes.duration, notes.description, strict=True
    ):
        if _BREAK.fullmatch(text):
            contents.breaks.append(onset)
        elif re.match(r"bad(\b|_)", text, re.IGNORECASE):
            contents.bad_spans.append((onset, onset + duration))
        else:
            contents.events.append(Event(float(onset), event_name(text)))

    stim = [row for row, kind in enumerate(contents.kinds) if kind == "stim"]
    annotated = {(round(event.onset * sfreq), event.name) for event in contents.events}
    for row in [row for row in stim if raw.ch_names[row] in _SUMMED_STIM][:1] or stim:
        codes = raw.get_data([row], verbose="warning")[0]
        if raw.get_channel_types([row]) != ["stim"]:  # MNE took it for a voltage
            codes = np.round(codes / gains[row], 2)
        elif raw.ch_names[row].lower() == "status":
            # BioSemi keeps its own state above bit 16, and inputs that are not wired read as ones.
            bits = codes.astype(np.int64) & 0xFFFF
            codes = bits & ~np.bitwise_and.reduce(bits)
        steps = marker_events(codes, sfreq)
        contents.events += [step for step in steps if (round(step.onset * sfreq), step.name) not in annotated]
    return contents


def from_epochs(epochs: Any, name: str, form: str) -> Contents:
    """Wrap trials that are already cut; their classes are the names of `event_id`."""
    sfreq, tmin, length = float(epochs.info["sfreq"]), float(epochs.times[0]), len(epochs.times)
    check_size(len(epochs.events) * len(epochs.ch_names) * length, name, len(epochs.ch_names))
    if not epochs.preload:
        epochs = epochs.copy()  # loading drops the epochs that MNE rejects
    x = epochs.get_data(copy=False, verbose="error")
    names = {code: event_name(label) for label, code in epochs.event_id.items()}
    codes = epochs.events[:, 2].tolist()
    events = [Event(i * length / sfreq - tmin, names[code], str(code)) for i, code in enumerate(codes)]
    contents = from_array(x, name, form, epochs.ch_names, sfreq, kinds=epochs.get_channel_types(), scale=1e6)
    contents.events, contents.epoch, contents.bad_channels = events, (tmin, length), list(epochs.info["bads"])
    contents.cues = {label: label for code, label in names.items() if code in codes}
    return contents
