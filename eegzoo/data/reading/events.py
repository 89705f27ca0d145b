"""Decide which events are cues, and of which class."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from eegzoo.data.channels import listing
from eegzoo.data.formats.contents import Contents, event_name
from eegzoo.data.formats.options import Options, as_list
from eegzoo.data.recording import Event
from eegzoo.errors import InputError, notify

Cues = dict[str, str | None]  # event -> class; None gives unlabelled trials

# The cues of the GDF event table, by number and as OpenViBE names them.
STANDARD_CUES = {
    "769": "left_hand",
    "770": "right_hand",
    "771": "feet",
    "772": "tongue",
    "OVTK_GDF_Left": "left_hand",
    "OVTK_GDF_Right": "right_hand",
    "OVTK_GDF_Foot": "feet",
    "OVTK_GDF_Tongue": "tongue",
}
HIDDEN_CUE = "783"
_REJECTED_TRIAL, _NEW_RUN = "1023", "32766"
_MOST_CLASSES = 8
# What GDF and OpenViBE mark around a cue: the eyes' state, a trial's start, beep, cross, feedback and end.
_AROUND_CUES = re.compile(
    r"27[67]|768|78[1256]|800|89[78]|1010|1023|107[27-9]|108[01]|3276[69]|327[78]\d|33282|"
    r"OVTK_(StimulationId_(?!Label|Number)|GDF_(Start|End|Cross|Beep|Feedback|Correct|Incorrect)).*|"
)


def natural_order(names: Iterable[str]) -> list[str]:
    """Sort names with their numbers by value."""
    return sorted(names, key=lambda name: re.sub(r"\d+", lambda digits: digits[0].zfill(20), name))


def count_events(events: Sequence[Event]) -> dict[str, int]:
    """Return how often each event occurs."""
    counts = Counter(event.name for event in events)
    return {name: counts[name] for name in natural_order(counts)}


def events_found(contents: Contents) -> str:
    """Say in a sentence which events there are."""
    counts = [f"{name} ({count}×)" for name, count in count_events(contents.events).items() if name]
    if not counts:
        return (
            "It has no events; say where its labels are with labels= (--labels), or give a table of events "
            "with event_table= (--event-table)."
        )
    commas = any("," in event.name for event in contents.events)
    hint = " On the command line, write a comma within a name as \\, and quote the whole." * commas
    return f"Events found: {listing(counts, 40)}.{hint}"


def requested_cues(options: Options) -> Cues | None:
    """Return the user's `events` as a mapping."""
    if options.events is None:
        return None
    if not isinstance(options.events, Mapping):
        return {event_name(name): event_name(name) for name in as_list(options.events)}
    cues = {event_name(key): None if name is None else str(name) for key, name in options.events.items()}
    if None in cues.values() and any(cues.values()):
        raise InputError("Give every event a class, or none of them; events= has both kinds.")
    return cues


def default_cues(contents: Contents, options: Options, seconds: float) -> Cues:
    """Choose the cues of a file for a user who named none, or refuse if that would be a guess."""
    if contents.cues is not None:
        return dict(contents.cues)
    events = [event for event in contents.events if event.name not in contents.incidental] or contents.events
    counts = count_events(events)
    if known := [name for name in options.like_classes if name in count_events(contents.events)]:
        remark_on_left_out(contents, known)
        return {name: name for name in known}
    cues: Cues = {code: name for code, name in STANDARD_CUES.items() if code in counts}
    if cues:
        mapping = ", ".join(f"{code}={name}" for code, name in cues.items())
        notify(
            f"{contents.name}: using the standard GDF cues {mapping}. Choose others with events= (--events)."
        )
        remark_on_left_out(contents, cues)
        return cues
    if HIDDEN_CUE in counts:
        notify(
            f"{contents.name}: its cues (783) hide their class, so the trials are unlabelled. "
            "eegzoo.datasets.load joins BCI Competition files with their separate labels."
        )
        return {HIDDEN_CUE: None}
    plain = _are_plain(events, seconds)
    if plain or len(counts) == 1 or options.event_table or options.labels or contents.window:
        notify(
            f"{contents.name}: each kind of event became a class. {events_found(contents)} "
            "Choose and name them with events= (--events)."
        )
        remark_on_left_out(contents, counts)
        usual = {_word(name): name for name in sorted(counts, key=lambda name: (counts[name], name))}
        return {name: name for name in counts if not _is_word(name) or usual[_word(name)] == name}
    raise InputError(
        f"{contents.name}: say which events are the cues, as events={{EVENT: 'left_hand', ...}} "
        f"(--events EVENT=left_hand,...). {events_found(contents)}"
    )


def _are_plain(events: Sequence[Event], seconds: float) -> bool:
    """Events that each leave room for a trial are not the fixation, beep and feedback marks around one."""
    apart = np.diff(sorted(event.onset for event in events)).min(initial=np.inf) >= 0.9 * seconds
    counts = count_events(events)
    # One that comes once marks the start or the end, unless there are only a few codes in all.
    recur = min(counts.values()) > 1 or (1 < max(counts.values()) < 4 and all(map(str.isdecimal, counts)))
    return bool(apart) and len(counts) <= _MOST_CLASSES and recur


def take_idle(contents: Contents, cues: Cues | None, seconds: float) -> None:
    """Make the stretches of state 0 events if they are asked for, or are the other of two states."""
    both = sorted([*contents.events, *contents.idle], key=lambda event: event.onset)
    if contents.idle and (
        "0" in cues if cues else len(count_events(both)) == 2 and _are_plain(both, seconds)
    ):
        contents.events, contents.idle = both, []


def remark_on_left_out(contents: Contents, taken: Collection[str]) -> None:
    """Name the events that may be cues too, where the user has not chosen among them."""
    words = {_word(name) for name in taken}
    counts = count_events([*contents.events, *contents.idle])
    others = [
        f"{name} ({count}×)"
        for name, count in counts.items()
        if _word(name) not in words and not _AROUND_CUES.fullmatch(name)
    ]
    if others:
        notify(
            f"{contents.name}: left out the events {listing(others, 12)}. If any is a cue, name all cues "
            "with events= (--events)."
        )


def match_cues(contents: Contents, cues: Cues) -> list[tuple[Event, str]]:
    """Return the events that are cues, in order, each with the key of `cues` that it matched.

    A key matches an event's name or, where no event has that name, a looser spelling of it or its code.
    """
    kinds = {(event.name, event.code) for event in contents.events}
    names = {name for name, _ in kinds}
    keys = {kind: kind[0] for kind in kinds if kind[0] in cues}
    for key in [key for key in cues if key not in names]:
        alike = [kind for kind in kinds if kind not in keys and _loose(key) in _aliases(*kind)]
        if len(meanings := {_word(name) for name, _ in alike}) > 1 and not contents.epoch:
            raise InputError(
                f"{contents.name}: event {key} could be {' or '.join(sorted(meanings))}. Name one in full."
            )
        keys.update(dict.fromkeys(alike, key))
    # Typed labels vary: "Left" and "left." are "left". Codes such as "a" and "A", or 1 and -1, are not.
    words = {_word(key): key for key in cues if _is_word(key)}
    for kind in sorted(kinds):
        if kind not in keys and _word(kind[0]) in words:
            keys[kind] = words[_word(kind[0])]
            notify(f"{contents.name}: took the events {kind[0]!r} for {keys[kind]!r}.")
    # Epochs may carry several tags, as in "left/correct".
    for kind in kinds if contents.epoch else ():
        if kind[0] not in cues and (tags := [tag for tag in kind[0].split("/") if tag in cues]):
            if len({cues[tag] for tag in tags}) > 1:
                raise InputError(f"{contents.name}: the trials marked {kind[0]} would have two classes.")
            keys[kind] = tags[0]
    matched, seen = [], set()
    for event in contents.events if contents.epoch else _with_gdf_marks(contents.events):
        if (found := keys.get((event.name, event.code))) is not None:
            # Some files hold each event twice, as an annotation and on a stim channel.
            place = (round(event.onset * contents.sfreq), cues[found])
            if place not in seen:
                matched.append((event, found))
            seen.add(place)
    return matched


def _loose(name: str) -> str:
    return name.casefold().replace(" ", "")


def _is_word(name: str) -> bool:
    return sum(map(str.isalpha, name)) > 2


def _word(name: str) -> str:
    return _loose(name).rstrip(".")


def _aliases(name: str, code: str) -> set[str]:
    """BrainVision's "Stimulus/S 1" also answers to "S1" and "1"."""
    last = _loose(name).rpartition("/")[2]
    return {_loose(name), last, code, re.sub(r"^s0*(?=\d+$)", "", last)} - {""}


def _with_gdf_marks(events: list[Event]) -> list[Event]:
    """Sort events, and pass GDF's marks of a rejected trial and of a new run on to the cues."""
    events = sorted(events, key=lambda event: (event.onset, event.name not in (_REJECTED_TRIAL, _NEW_RUN)))
    has_runs = any(event.name == _NEW_RUN for event in events)
    marked, rejected, run, run_begins = [], False, 0, True
    for event in events:
        rejected |= event.name == _REJECTED_TRIAL
        run_begins |= event.name == _NEW_RUN
        if event.name == HIDDEN_CUE or event.name in STANDARD_CUES:
            run += run_begins
            marks = {"artifact": rejected, **({"run": run} if has_runs else {})}
            event = replace(event, fields={**marks, **event.fields})
            rejected = run_begins = False
        marked.append(event)
    return marked
