"""Tables of events and of channels that lie beside a recording, as in BIDS."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from eegzoo.data.channels import kind_of, listing
from eegzoo.data.formats.contents import Contents, from_array
from eegzoo.data.formats.options import Options
from eegzoo.data.formats.table import Table, read_table
from eegzoo.data.recording import Event
from eegzoo.errors import InputError

_SECONDS = ("onset", "onsets", "onsetsec", "onsetseconds", "time", "times", "timesec", "seconds", "start")
_MILLISECONDS = ("onsetms", "timems")
_SAMPLES = ("sample", "samples", "onsetsample")
_NAMES = ("trialtype", "label", "class", "event", "description", "type", "name", "marker", "condition")
_CODES = ("value", "code", "eventid", "id")
_KINDS = {"EEG": "", "EOG": "eog", "HEOG": "eog", "VEOG": "eog", "EMG": "emg", "ECG": "ecg", "TRIG": "stim"}


def attach_events(contents: Contents, path: Path, options: Options) -> None:
    """Replace a recording's events with those of a table."""
    contents.events, contents.cues = _events(read_table(path, options), contents.sfreq), None


def read_channel_table(path: Path, options: Options) -> dict[str, str]:
    """Return the kind of each channel in a table with the columns name and, optionally, type."""
    if not path.suffix:
        raise InputError(f"Expected names as a list, or a table of channels; found {str(path)!r}.")
    return _channels(read_table(path, options))


def as_contents(table: Table) -> Contents | None:
    """Return a table of events or channels as contents without a signal; None for any other table."""
    no_signal = np.empty((0, 0))
    if table.column("name") == 0 and table.texts.get(0):
        kinds = _channels(table)
        return from_array(
            no_signal, table.name, "table of channels", list(kinds), 250.0, kinds=list(kinds.values())
        )
    if table.column("onset", "onsets") is not None:
        return from_array(no_signal, table.name, "table of events", [], 250.0, events=_events(table, 250.0))
    return None


def _events(table: Table, sfreq: float) -> list[Event]:
    clocks = ((_SECONDS, 1.0), (_MILLISECONDS, 1000.0), (_SAMPLES, sfreq))
    time, per_second = next(
        ((c, n) for titles, n in clocks if (c := table.column(*titles)) is not None), (None, 1)
    )
    name, code = table.column(*_NAMES, *_CODES), table.column(*_CODES)
    if time is None or name is None:
        raise InputError(
            f"{table.name}: a table of events needs a column onset (seconds) or sample, and a column "
            f"trial_type, label or value; found {listing(table.header) or 'no column names'}."
        )
    onsets, names = table.numbers(time) / per_second, table.words(name)
    codes = [""] * len(names) if code is None else table.words(code)
    for row in np.flatnonzero(~np.isfinite(onsets)):
        raise InputError(f"{table.name}, line {table.lines[row]}: the event has no time. Mend or remove it.")
    rows = zip(onsets.tolist(), names, codes, strict=True)
    return [Event(onset, label or number, number) for onset, label, number in rows if label or number]


def _channels(table: Table) -> dict[str, str]:
    name, kind = table.column("name", "channel", "label"), table.column("type")
    if name is None:
        raise InputError(
            f"{table.name}: a table of channels needs a column name; found {listing(table.header)}."
        )
    names = table.words(name)
    kinds = ["EEG"] * len(names) if kind is None else table.words(kind)
    return {
        n: _KINDS.get(k.upper().strip(".") or "EEG", "misc") or kind_of(n)
        for n, k in zip(names, kinds, strict=True)
    }
