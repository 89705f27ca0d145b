"""From the contents of files to one `Trials`: the steps that `read` and the data sets share."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from eegzoo.data.channels import listing
from eegzoo.data.class_names import match_classes
from eegzoo.data.formats.contents import Contents
from eegzoo.data.formats.options import Options, identifier
from eegzoo.data.joining import join
from eegzoo.data.reading import cutting
from eegzoo.data.reading.events import Cues, default_cues, events_found, match_cues, requested_cues, take_idle
from eegzoo.data.reading.loading import load_signal
from eegzoo.data.reading.remembering import noted
from eegzoo.data.recording import Event
from eegzoo.data.trials import Trials
from eegzoo.errors import InputError, notify


def to_trials(files: Iterable[Contents], options: Options) -> Trials:
    """Cut each file in turn and join the trials."""
    cues = requested_cues(options)
    unmatched = dict.fromkeys(cues or (), "")

    def parts() -> Iterator[tuple[str, Trials]]:
        runs_before = 0
        for number, contents in enumerate(files):
            trials = _cut(contents, options, unmatched)
            if not number:
                trials._provenance = replace(trials._provenance, reading=noted(contents, options))
            # Files that do not say whose they are count as further runs of one person.
            placed = any(
                "subject" in known for known in (contents.fields, *(e.fields for e in contents.events[:1]))
            )
            if not placed and trials.run.dtype.kind == "i":
                trials = trials.replace(run=trials.run + runs_before)
                runs_before = trials.run.max()
            yield contents.name, cutting.conform(trials, options)

    trials = join(parts())
    if unmatched:
        notify(f"No event matches {listing(unmatched)}. {next(iter(unmatched.values()))}")
    return in_model_order(select(trials, options), options)


def _cut(contents: Contents, options: Options, unmatched: dict[str, str]) -> Trials:
    """Cut one file, and strike from `unmatched` the requested events that it has."""
    cues = requested_cues(options)
    tmin, tmax = cutting.choose_window(contents, options)
    sliding = options.window is not None or options.step is not None
    labelled = contents.epoch or contents.window or (contents.curated and contents.cues)
    marked = {event.name for event in contents.events} - (contents.incidental - set(options.like_classes))
    if not contents.n_samples or (cues is None and not labelled and (sliding or not marked)):
        trials = cutting.slide(load_signal(contents, options), contents, options)
        if not sliding:
            advice = (
                f"choose cues with events= (--events). {events_found(contents)}"
                if contents.events
                else "give labels= (--labels) or an event_table= (--event-table)."
            )
            notify(
                f"{contents.name} has no {'plain cues' if contents.events else 'events'}, so it was cut into "
                f"{len(trials)} unlabelled windows of {tmax - tmin:g} s. Set window= and step=, or {advice}"
            )
        return trials

    if options.step is not None and options.window is None:
        raise InputError("To cut trials into pieces, give their length too, with window= (--window).")
    cues, matched = cues_of(contents, options, tmax - tmin)
    unmatched.update(dict.fromkeys(unmatched, events_found(contents)))
    for _, key in matched:
        unmatched.pop(key, None)
    classes = list(dict.fromkeys(name for name in cues.values() if name is not None))
    labels = [(event, cues[key]) for event, key in matched]
    trials = cutting.cut_at_cues(load_signal(contents, options), contents, labels, classes, options)
    return trials if options.window is None else cutting.split(trials, options.window, options.step)


def cues_of(contents: Contents, options: Options, seconds: float) -> tuple[Cues, list[tuple[Event, str]]]:
    """Return the user's cues or else the file's own, and the events that match them, each with its key."""
    take_idle(contents, cues := requested_cues(options), seconds)
    if cues is None:
        cues = default_cues(contents, options, seconds)
    if not (matched := match_cues(contents, cues)):
        backwards = set(cues.values()) & {event.name for event in contents.events}
        hint = " The event comes first and its class second, unlike MNE's event_id." if backwards else ""
        raise InputError(
            f"{contents.name}: no event matches {listing(cues) or 'events='}. {events_found(contents)}{hint}"
        )
    return cues, matched


def select(trials: Trials, options: Options) -> Trials:
    """Keep the chosen subjects, sessions and runs, and drop flagged trials on request."""
    keep = np.ones(len(trials), bool)
    for field, chosen in (
        ("subject", options.subjects),
        ("session", options.sessions),
        ("run", options.runs),
    ):
        if chosen is not None:
            have = [identifier(value) for value in getattr(trials, field)]
            wanted = [identifier(value) for value in chosen]
            if missing := [value for value in wanted if value not in have]:
                raise InputError(
                    f"There is no {field} {listing(missing)}; found {listing(dict.fromkeys(have))}."
                )
            keep &= [value in wanted for value in have]
    if options.drop_artifacts:
        notify(
            f"Dropped {np.sum(keep & trials.artifact)} of {keep.sum()} trials that are flagged as artefacts."
        )
        keep &= ~trials.artifact
    if not keep.any():
        raise InputError("No trials are left after the choice of subjects, sessions, runs and artefacts.")
    return trials if keep.all() else trials[keep]


def in_model_order(trials: Trials, options: Options) -> Trials:
    """Give the trials the model's class order, or say why they keep their own classes."""
    if not options.like_classes:
        return trials
    used = [] if trials.y is None else [trials.classes[index] for index in np.unique(trials.y)]
    if set(used) <= set(options.like_classes):
        return trials.conform(options.like or replace(trials.signature, classes=options.like_classes))
    if None not in match_classes(used, options.like_classes):  # which is said where they are matched
        return trials
    notify(
        f"The trials keep their own classes ({listing(trials.classes)}), since the model's are "
        f"{listing(options.like_classes)}. Fine-tuning can give it new ones; to score it, map your events "
        "to its names with events= (--events)."
    )
    return trials
