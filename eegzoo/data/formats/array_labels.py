"""The labels and events among a file's variables."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from eegzoo.data import input_checks
from eegzoo.data.formats import markers
from eegzoo.data.formats.contents import Contents, event_name
from eegzoo.data.formats.layouts import PLAIN, Variables
from eegzoo.data.formats.variables import Workspace, describe, key
from eegzoo.data.recording import Event
from eegzoo.errors import InputError, notify

_SIGNAL_WORD = re.compile(
    r"(?:(?<![a-z])|(?<=train)|(?<=test))(x|data|eeg|signals?|epochs|trials)(?=train|test|[^a-z]|$)",
    re.IGNORECASE,
)
_LABEL_WORDS = ("y", "Y", "labels", "label", "Labels", "Label", "targets")
_OF_SOMETHING_ELSE = re.compile(
    r"chan|elec|(bad|artifact|artefact|subj|sess|run|block|day|date|origin|time|fold|reject)[^.]*$"
)
_MOST_CLASSES = 64


def partners(signal: str) -> list[str]:
    """Return what the labels of a signal would be called: y_train for x_train."""
    return [_SIGNAL_WORD.sub(word, signal, count=1) for word in _LABEL_WORDS if _SIGNAL_WORD.search(signal)]


def named_labels(space: Workspace, signal: str, shape: Sequence[int]) -> str | None:
    """Return the variable that is called as labels are. Only y and labels are taken whatever their size."""
    for spelling in (*partners(signal.rpartition(".")[2]), *PLAIN.labels.split()):
        if path := space.near(signal, spelling):
            value = space.values[path]
            fits = isinstance(value, np.ndarray) and (
                len(shape) == 2 if value.size == 1 else {*value.shape} & {*shape} - {1}
            )
            if fits or key(spelling) in ("y", "labels"):
                return path
    return None


def label_vectors(space: Workspace, signal: str, shape: Sequence[int]) -> list[str]:
    """Return the vectors that are as long as an axis of the signal, and hold a few recurring values."""
    found = []
    for path, value in space.values.items():
        if not isinstance(value, np.ndarray) or not value.size == max(value.shape, default=0) in shape:
            continue
        other_part = any((word in key(path)) != (word in key(signal)) for word in ("train", "test"))
        if not other_part and not _OF_SOMETHING_ELSE.search(key(path)) and _are_classes(value):
            found.append(path)
    return found


def _are_classes(values: np.ndarray) -> bool:
    whole = values.dtype.kind != "f" or not (np.nan_to_num(values, nan=0.5) % 1).any()
    return whole and 2 <= len(np.unique(values)) <= min(_MOST_CLASSES, values.size / 2)


def _is_one_hot(values: np.ndarray) -> bool:
    return values.ndim == 2 and min(values.shape) > 1 and bool(np.isin(values, (0, 1)).all())


def count_labelled(values: np.ndarray) -> int:
    """Return the number of trials that a vector or a matrix labels."""
    return max(values.shape) if values.ndim == 2 else values.size


def unlabelled(count: int) -> tuple[list[Event], dict[str, str | None]]:
    """Return what `marks` does, for trials that have no labels."""
    return [Event(0.0, "")] * count, {"": None}


def marks(
    space: Workspace, signal: str, path: str, layout: Variables, count: int
) -> tuple[list[Event], dict[str, str | None]]:
    """Return `count` labels as events without a time, and the cues that they make. NaN is no label."""
    values, classes = space.array(path).squeeze(), None
    if stated := space.near(signal, layout.classes):
        classes = space.words(stated) if stated != path else None
    if values.ndim == 2 and count in values.shape and values.size != count:
        values = values.T if values.shape[0] != count or (layout is not PLAIN and layout.classes) else values
        if values.shape[0] != count:
            values = values.T
        if _is_one_hot(values):
            return _from_one_hot(values, classes, layout)
        columns = [column for column in range(values.shape[1]) if _are_classes(values[:, column])]
        if len(columns) != 1:
            raise space.unclear(
                f"{space.name}: {path} has {values.shape[1]} values for each trial. Choose the column of the "
                f"classes, as in labels='{path}.{[*columns, 0][0] + 1}' (--labels)."
            )
        notify(f"{space.name}: took column {columns[0] + 1} of {path} for the classes.")
        values = values[:, columns[0]]
    if values.size != count:
        raise space.unclear(
            f"{space.name}: expected a label for each of {count} trials or events, but {path} holds "
            f"{describe(values)}. Name the labels with labels= (--labels), or the axes with axes= (--axes)."
        )
    values = values.ravel()
    known = ~np.isnan(values) if values.dtype.kind == "f" else np.ones(count, bool)
    if not known.any():
        notify(f"{space.name}: its trials are unlabelled, since {path} holds no values.")
        return unlabelled(count)
    if not known.all():
        notify(f"{space.name}: left out {np.sum(~known)} of {count} trials, whose label is NaN.")
    codes = values[known]
    if classes and codes.dtype.kind != "U" and space.first_sample:
        if len(classes) == 2 and codes.min() == -1 and np.isin(codes, (-1, 1)).all():
            codes = codes > 0
        elif codes.min() >= 1 and (codes.max() == len(classes) or layout is not PLAIN):
            codes = codes - 1
    y, names = input_checks.encode_labels(codes, classes, len(codes))
    assert y is not None
    events = [Event(0.0, "")] * count
    for at, index, stored in zip(np.flatnonzero(known), y.tolist(), values[known].tolist(), strict=True):
        code = str(index) if values.dtype.kind in "Ub" else event_name(stored)
        events[at] = Event(0.0, event_name(names[index]), code if classes else "")
    return events, {event_name(name): name for name in names}


def _from_one_hot(
    values: np.ndarray, classes: list[str] | None, layout: Variables
) -> tuple[list[Event], dict[str, str | None]]:
    """A trial that belongs to several classes has them as tags."""
    if not classes or len(classes) != values.shape[1]:
        classes = [str(index) for index in range(values.shape[1])]
    events = []
    for row in values.astype(bool):
        own = [name for name, belongs in zip(classes, row, strict=True) if belongs]
        flagged = {"artifact": bool(set(own) & set(layout.flags))} if layout.flags else {}
        events.append(Event(0.0, event_name("/".join(n for n in own if n not in layout.flags)), "", flagged))
    used = {event.name for event in events} - {""}
    order = dict.fromkeys([*map(event_name, classes), *sorted(used)])
    return events, {name: name for name in order if name in used} or {"": None}


def with_fields(events: Sequence[Event], fields: Mapping[str, Any]) -> list[Event]:
    """Give each trial's event its subject, session and so on, from one value or one for each."""
    for name in fields.keys() & {"artifact", "origin"}:
        if (own := np.asarray(fields[name])).dtype.kind not in "biuf" or not (np.abs(own) < 2**62).all():
            raise InputError(f"Expected a whole number for each trial in {name}, found {describe(own)}.")
    columns = {
        name: input_checks.per_trial(values, len(events), name).tolist() for name, values in fields.items()
    }
    return [
        Event(e.onset, e.name, e.code, {**e.fields, **{name: own[index] for name, own in columns.items()}})
        for index, e in enumerate(events)
    ]


def at_time_zero(
    name: str, samples: np.ndarray, kinds: Sequence[str], n_trials: int, length: int, lead: float
) -> list[str]:
    """Name each of some trials, which lie end to end, by its events `lead` samples after its start.

    An epoch holds all events that fall within it, but only that one is its cue.
    """
    if len(samples) != len(kinds):
        raise InputError(f"{name} has {len(samples)} times for {len(kinds)} events; expected one for each.")
    within: list[list[tuple[float, str]]] = [[] for _ in range(n_trials)]
    for sample, kind in zip(samples.tolist(), kinds, strict=True):
        if 0 <= sample + 0.5 < n_trials * length:
            trial = int((sample + 0.5) // length)
            within[trial].append((abs(sample - trial * length - lead), event_name(kind)))
    names = []
    for own in within:
        nearest = min((distance for distance, _ in own), default=0.0)
        locked = [kind for distance, kind in own if distance < nearest + 0.5]
        names.append("/".join(dict.fromkeys(locked)) if nearest < 1.5 or len(own) == 1 else "")
    if (missing := Counter(names)[""]) and missing < n_trials:
        notify(f"{name}: left out {missing} of {n_trials} epochs, which have no event at time 0.")
    return names


def _event_rows(values: np.ndarray) -> np.ndarray | None:
    """Return rows that start with a sample and end with a code, which may have been stored as columns."""
    if (table := np.atleast_2d(values)).ndim != 2 or table.dtype.kind == "U" or not np.isfinite(table).all():
        return None
    return next((own for own in (table, table.T) if 2 <= own.shape[1] <= 3), None)


def add_stim_events(contents: Contents, space: Workspace, path: str) -> None:
    """Give a recording the events of a vector with a code for each sample, or of rows of sample and code."""
    values = space.array(path).squeeze()
    if values.shape == (contents.n_samples,) and values.dtype.kind == "U":
        rows = np.flatnonzero(markers.changes(values) & ~np.isin(values, ("", "0")))
        contents.events = [Event(row / contents.sfreq, event_name(values[row])) for row in rows.tolist()]
    elif values.shape == (contents.n_samples,) and not markers.is_analogue(values := values.astype(float)):
        held = markers.is_held(values) and not re.search("stim|mark|trig|event|code", key(path))
        contents.events = markers.marker_events(values, contents.sfreq, idle=None if held else 0)
        contents.idle = [] if held else markers.idle_events(values, contents.sfreq)
    elif (table := _event_rows(values)) is not None:
        if (table[:, 0] % 1).any() and table[:, 0].max() <= contents.n_samples / contents.sfreq:
            raise InputError(
                f"{space.name}: expected samples in {path}, found what look like seconds. Multiply them by "
                "the rate, or give them as a table with event_table= (--event-table)."
            )
        contents.events = [Event(float(row[0]) / contents.sfreq, event_name(row[-1])) for row in table]
    else:
        raise space.unclear(
            f"{space.name} has a recording of {contents.n_samples} samples, but {path} holds "
            f"{describe(values)}. For events, give their samples and codes as labels=['SAMPLES', 'CODES'] "
            "(--labels SAMPLES,CODES). If each row is a trial of one channel, pass axes='trials,samples'."
        )
