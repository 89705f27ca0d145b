"""Tables of events and of channels that lie beside a recording, as in BIDS."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from eegzoo.data.channels import electrode, kind_of, listing
from eegzoo.data.formats import matlab
from eegzoo.data.formats.contents import Contents, from_array
from eegzoo.data.formats.failures import check_file, reading
from eegzoo.data.formats.options import Options
from eegzoo.data.formats.parsing import read_table
from eegzoo.data.formats.table import Table
from eegzoo.data.formats.variables import Workspace, key
from eegzoo.data.recording import Event
from eegzoo.errors import InputError, notify

_SECONDS = ("onset", "onsets", "onsetsec", "onsetseconds", "time", "times", "timesec", "seconds", "start")
_MILLISECONDS = ("onsetms", "timems")
_SAMPLES = ("sample", "samples", "onsetsample")
_NAMES = ("trialtype", "label", "class", "event", "description", "type", "name", "marker", "condition")
_CODES = ("value", "code", "eventid", "id", "identifier", "markervalue")
# A latency is in seconds beside Emotiv's columns, and in samples from 1 beside EEGLAB's.
_LATENCIES = {"markervalue": "seconds", "urevent": "samples"}
_KINDS = {"EEG": "", "EOG": "eog", "HEOG": "eog", "VEOG": "eog", "EMG": "emg", "ECG": "ecg", "TRIG": "stim"}


def attach_events(contents: Contents, path: Path, options: Options) -> None:
    """Replace a recording's events with those of a table."""
    table = (
        _from_matlab(path)
        if path.suffix.lower() == ".mat"
        else read_table(path, replace(options, signal=None))
    )
    contents.events, contents.cues = _events(table, contents.sfreq, options.labels), None
    contents.incidental, contents.window, contents.idle = set(), None, []


def _from_matlab(path: Path) -> Table:
    """Return the fields of a struct array, or equally long vectors, as columns. A latency is EEGLAB's."""
    check_file(path)
    with reading(path.name):
        space = Workspace(path.name, "").add(matlab.load_mat(path))
    titles = {key(name).rpartition(".")[2]: name for name in reversed(space.values)}
    clock = next(
        (titles[name] for name in (*_SECONDS, *_MILLISECONDS, *_SAMPLES, "latency") if name in titles), None
    )
    if clock is None:
        raise space.unclear(
            f"{path.name}: a table of events needs a field latency, onset or sample, and type."
        )
    count, struct = len(space.numbers(clock)), clock.rpartition(".")[0]
    fields = {
        name.rpartition(".")[2]: value.ravel()
        for name, value in space.values.items()
        if name.rpartition(".")[0] == struct and isinstance(value, np.ndarray) and value.size == count
    }
    fields.setdefault("urevent", np.arange(count))
    texts = {
        i: dict(enumerate(own.tolist())) for i, own in enumerate(fields.values()) if own.dtype.kind == "U"
    }
    values = np.transpose(
        [np.full(count, np.nan) if i in texts else own for i, own in enumerate(fields.values())]
    )
    return Table(path.name, header=list(fields), values=values, texts=texts, lines=list(range(1, count + 1)))


def read_channel_table(path: Path, options: Options) -> dict[str, str]:
    """Return the kind of each channel in a table with the columns name and, optionally, type."""
    if not path.suffix:
        raise InputError(f"Expected names as a list, or a table of channels; found {str(path)!r}.")
    return _channels(read_table(path, replace(options, signal=None)))


def as_contents(table: Table) -> Contents | None:
    """Return a table of events or channels as contents without a signal; None for any other table."""
    if any(map(electrode, table.header)):
        return None
    no_signal = np.empty((0, 0))
    if table.column("name") == 0 and table.texts.get(0):
        kinds = _channels(table)
        return from_array(
            no_signal, table.name, "table of channels", list(kinds), 250.0, kinds=list(kinds.values())
        )
    if table.column("onset", "onsets") is not None or table.column("identifier") == 1 or _latency(table):
        return from_array(no_signal, table.name, "table of events", [], 250.0, events=_events(table, 250.0))
    return None


def _latency(table: Table) -> str | None:
    """Return the unit of a column latency, if the other columns tell it."""
    units = (unit for title, unit in _LATENCIES.items() if table.column(title) is not None)
    return None if table.column("latency") is None else next(units, None)


def _events(table: Table, sfreq: float, labels: Sequence[str] | None = None) -> list[Event]:
    clocks = ((_SECONDS, 1.0), (_MILLISECONDS, 1000.0), (_SAMPLES, sfreq))
    time, per_second = next(
        ((c, n) for titles, n in clocks if (c := table.column(*titles)) is not None), (None, 1)
    )
    first = 0
    if time is None and (unit := _latency(table)):
        time, (per_second, first) = table.column("latency"), (1.0, 0) if unit == "seconds" else (sfreq, 1)
    name = table.chosen(labels[0], "labels") if labels else table.column(*_NAMES, *_CODES)
    code = None if labels else table.column(*_CODES)
    if time is None or name is None:
        raise InputError(
            f"{table.name}: a table of events needs a column onset (seconds) or sample, and a column "
            f"trial_type, label or value; found {listing(table.header) or 'no column names'}."
        )
    onsets, names = (table.numbers(time) - first) / per_second, table.words(name)
    codes = [""] * len(names) if code is None else table.words(code)
    timed, named = np.isfinite(onsets), np.array(names, object) + np.array(codes, object) != ""
    for what, lacking in (("time", ~timed), ("name", timed & ~named)):
        if lines := [table.lines[row] for row in np.flatnonzero(lacking)]:
            notify(f"{table.name}: left out the events without a {what}, on line {listing(lines, 8)}.")
    rows = np.flatnonzero(timed & named)
    return [Event(float(onsets[row]), names[row] or codes[row], codes[row]) for row in rows]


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
