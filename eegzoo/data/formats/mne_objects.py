"""MNE's Raw and Epochs."""

from __future__ import annotations

import re
import sys
from typing import Any

import numpy as np

from eegzoo import _internals
from eegzoo.data.channels import find_channels, listing
from eegzoo.data.formats import markers, session_marks
from eegzoo.data.formats.contents import Contents, event_name, from_array
from eegzoo.data.formats.failures import reading
from eegzoo.data.formats.options import Options
from eegzoo.data.input_checks import check_size
from eegzoo.data.recording import Event
from eegzoo.errors import InputError, notify

_BREAK = re.compile(r"((bad|edge) )?boundary|new segment/?.*|bad_acq_skip", re.IGNORECASE)
_SUMMED_STIM = ("STI101", "STI 014")


def is_mne(source: Any) -> bool:
    """Tell a Raw or Epochs without importing MNE for other objects."""
    mne = sys.modules.get("mne")
    return mne is not None and isinstance(source, mne.io.BaseRaw | mne.BaseEpochs)


def from_object(source: Any, options: Options) -> Contents:
    """Wrap a Raw or Epochs, which is left unchanged."""
    if isinstance(source, sys.modules["mne"].BaseEpochs):
        return from_epochs(source, "the Epochs", "MNE Epochs", options)
    return from_raw(source, "the Raw", "MNE Raw", options)


def from_raw(raw: Any, name: str, form: str, options: Options) -> Contents:
    """Wrap a recording, with the events of its annotations and stim channels."""
    # For the EDF family, undo MNE's conversion, so that unit= speaks of the values in the file.
    gains = np.ones(len(raw.ch_names))
    if form in ("EDF", "BDF", "GDF") and len(stored := _internals.edf_gains(raw)) == len(gains):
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
    stim = [row for row in stim if raw.ch_names[row] in _SUMMED_STIM][:1] or stim
    if options.labels:
        found = find_channels(contents.labels, options.labels)
        if None in found:
            raise InputError(
                f"{name} has no channel {options.labels[found.index(None)]}. Give labels= (--labels) one of "
                f"{listing(contents.labels[::-1])}."
            )
        stim, contents.events = [row for row in found if row is not None], []
    annotated = {(round(event.onset * sfreq), event.name) for event in contents.events}
    channels = {raw.ch_names[row]: _stim_events(raw, row, gains[row], contents) for row in stim}
    # EGI has a channel for each kind of event, as well as its annotations.
    named = {name for _, name in annotated}
    steps = markers.merge({label: events for label, events in channels.items() if label not in named})
    contents.events += [step for step in steps if (round(step.onset * sfreq), step.name) not in annotated]
    if about := session_marks.about_of(raw.info["description"], name):
        session_marks.apply(about, contents, list(notes.description))
    return contents


def _stim_events(raw: Any, row: int, gain: float, contents: Contents) -> list[Event]:
    codes, label = raw.get_data([row], verbose="warning")[0], raw.ch_names[row]
    contents.kinds[row] = "stim"
    if voltage := raw.get_channel_types([row]) != ["stim"]:  # MNE took it for one
        codes = np.round(codes / gain, 2)
    status = label.lower() == "status" and not voltage
    if markers.is_analogue(codes.astype(np.int64) & 0xFFFF if status else codes):
        contents.kinds[row] = "misc"
        notify(f"{contents.name}: channel {label} holds a signal and no codes, so it gives no events.")
        return []
    if not status:
        contents.idle = contents.idle or markers.idle_events(codes, contents.sfreq)
        return markers.marker_events(codes, contents.sfreq)
    events, resting = markers.status_events(codes, contents.sfreq)
    contents.incidental |= resting
    return events


def from_epochs(epochs: Any, name: str, form: str, options: Options) -> Contents:
    """Wrap trials that are already cut; their classes are the names of `event_id`."""
    if options.labels:
        raise InputError(f"{name} has classes of its own, so labels= cannot apply. Choose with events=.")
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
