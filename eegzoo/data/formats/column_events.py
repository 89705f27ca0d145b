"""The events in a table's marker and label columns."""

from __future__ import annotations

import numpy as np

from eegzoo.data.formats import markers
from eegzoo.data.formats.clock import Clock
from eegzoo.data.formats.contents import DEFAULT_WINDOW, Contents, event_name
from eegzoo.data.formats.table import Table
from eegzoo.data.recording import Event
from eegzoo.errors import notify

EVENT_ROLES = ("marker", "label", "joined", "remark")
_ON = ("1", "True", "TRUE")
Between = dict[int, list[tuple[int, str]]]  # column -> the next sample and the name of each event


def take_out_other_rows(table: Table, roles: list[str]) -> tuple[Table, Between]:
    """Separate the rows that hold an event, or another sensor's values, in place of a sample."""
    empty = np.ones(len(table.values), bool)
    for column in [column for column, role in enumerate(roles) if role == "eeg"]:
        empty &= np.isnan(table.values[:, column])
    if empty.all() or not empty.any():
        return table, {}
    marked, found = np.zeros_like(empty), {}
    for column in [column for column, role in enumerate(roles) if role in EVENT_ROLES]:
        names, ids = table.categories(column)
        if np.mean(ids[~empty] == 0) > 0.9:
            marked |= (own := empty & (ids > 0))
            found[column] = [(row, names[ids[row]]) for row in np.flatnonzero(own).tolist()]
    for column in [column for column, role in enumerate(roles) if role in ("motion", "misc", "maybe")]:
        if not (filled := ~np.isnan(table.values[:, column]))[~empty].any():
            marked |= filled
    samples = np.cumsum(~marked)
    between = {column: [(int(samples[row]), name) for row, name in own] for column, own in found.items()}
    return table.rows(~marked) if marked.any() else table, between


def add_events(
    contents: Contents, table: Table, roles: list[str], clock: Clock | None, between: Between
) -> None:
    """Give the contents the events of their columns."""
    starts, first = _trial_starts(table, roles, clock, contents.sfreq)
    found: dict[int, list[Event]] = {}
    # A column of a few words or codes may hold the labels, unless another one says that it does.
    for wanted in (EVENT_ROLES, ("maybe",)):
        for column in [column for column, role in enumerate(roles) if role in wanted]:
            if roles[column] == "joined":
                events = _joined(table, column, roles, contents.sfreq)
            else:
                events = _steps(table, column, roles[column], starts, contents.sfreq)
            events += [Event(sample / contents.sfreq, name) for sample, name in between.get(column, ())]
            found[column] = events
        if any(found.values()):
            break
    # Columns of ones and zeros are a class each.
    flags = [c for c, own in found.items() if roles[c] in ("label", "maybe") and _is_flag(own)]
    channels: dict[str, list[Event]] = {}
    for column, events in found.items():
        if len(flags) > 1 and column in flags:
            events = [Event(e.onset, event_name(contents.labels[column])) for e in events if e.name in _ON]
        if events and roles[column] in ("remark", "maybe"):
            contents.kinds[column] = "stim"
            contents.incidental |= {event.name for event in events}
        channels.setdefault(contents.labels[column], []).extend(events)
        if events and roles[column] == "marker" and column not in table.texts:
            contents.idle = contents.idle or markers.idle_events(table.values[:, column], contents.sfreq)
    contents.events = markers.merge(channels)
    if len(starts) > 1 and [round(e.onset * contents.sfreq) for e in contents.events] == starts.tolist():
        shortest = np.diff(np.r_[starts, contents.n_samples]).min() / contents.sfreq
        if first is not None:
            contents.events = [Event(event.onset - first, event.name) for event in contents.events]
            contents.window = (first, first + shortest)
        else:
            contents.window = (0.0, min(shortest, DEFAULT_WINDOW[1]))


def _is_flag(events: list[Event]) -> bool:
    return bool(events) and {event.name for event in events} <= {*_ON, "0", "False", "FALSE"}


def _trial_starts(
    table: Table, roles: list[str], clock: Clock | None, sfreq: float
) -> tuple[np.ndarray, float | None]:
    """Return the rows at which trials start, and their time from the cue if the clock starts again there."""
    if clock and len(clock.breaks):
        starts = np.r_[0, clock.breaks]
        if np.ptp(clock.stamps[starts]) < 1 / sfreq and abs(clock.stamps[0]) < 60:
            return starts, round(clock.stamps[0] * sfreq) / sfreq
    if "trial" in roles:
        starts = np.flatnonzero(markers.changes(table.categories(roles.index("trial"))[1]))
        if len(table.values) / len(starts) >= sfreq / 2:
            return starts, None
    return np.zeros(1, int), None


def _steps(table: Table, column: int, role: str, starts: np.ndarray, sfreq: float) -> list[Event]:
    """Return an event where the value changes and, if it changes only between trials, at each trial."""
    values, words = table.values[:, column], column in table.texts
    if not words and markers.is_analogue(values):
        title = table.header[column] if table.header else column + 1
        notify(f"{table.name}: column {title} holds a signal and no codes, so it gives no events.")
        return []
    names, ids = table.categories(column)
    # A word that is spelt otherwise in one row goes on; single letters may be keys, whose case counts.
    spelt = [name.casefold().rstrip(".") if len(name) > 2 else name for name in names]
    rows = np.flatnonzero(markers.changes(np.unique(spelt, return_inverse=True)[1][ids]))
    if np.isin(rows, starts).all():
        rows = starts
    idle = ("",) if role in ("label", "maybe") and not words and markers.is_held(values) else ("", "0")
    events = [Event(row / sfreq, names[ids[row]]) for row in rows.tolist() if names[ids[row]] not in idle]
    return [] if role == "maybe" and len(names) < 3 and len(events) < 2 else events


def _joined(table: Table, column: int, roles: list[str], sfreq: float) -> list[Event]:
    """OpenViBE joins simultaneous events with colons, and gives each its own time."""
    names, ids = table.categories(column)
    dates = table.words(roles.index("date")) if "date" in roles else [""] * len(ids)
    events = []
    for row in np.flatnonzero(ids).tolist():
        codes = names[ids[row]].split(":")
        try:
            delays = [float(date.replace(",", ".")) - table.values[row, 0] for date in dates[row].split(":")]
        except ValueError:
            delays = []
        if len(delays) != len(codes) or not np.isfinite(delays).all():
            delays = [0.0] * len(codes)
        events += [Event(row / sfreq + float(d), event_name(c)) for c, d in zip(codes, delays, strict=True)]
    return events
