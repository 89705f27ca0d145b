"""What is in a file, so that a user can write the mapping of events and channels."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from eegzoo.data import health, units
from eegzoo.data.formats import open_all, sources_of
from eegzoo.data.formats.contents import Contents
from eegzoo.data.formats.failures import UnclearLayoutError
from eegzoo.data.formats.options import Options
from eegzoo.data.reading.events import count_events
from eegzoo.data.reading.loading import load_rows, problems_of
from eegzoo.data.reading.selection import name_channels
from eegzoo.errors import EEGZooWarning, InputError, notify


def describe(source: Any, **options: Any) -> dict[str, Any]:
    """Describe a source of `read`, with its options, as plain values that are ready for JSON.

    The keys are name, format, sfreq (hertz), duration (seconds), window (of trials that are already
    cut, or None), amplitude (microvolts, without offset, drift and mains hum), channels (each with name,
    kind, amplitude and problem), events (counts by name) and notes. A source of several recordings gives
    name, format and a list of such descriptions as recordings. A file that needs more options has a note
    that names them, and what it holds (a few words on each variable or column) as found; a file of arrays
    whose labels were not found has that key too.
    """
    settled = Options.of(**options)
    descriptions = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", EEGZooWarning)
        for description in _descriptions(source, settled):
            notes = [str(note.message) for note in caught if note.category is EEGZooWarning]
            description["notes"] = notes + description.get("notes", [])
            descriptions.append(description)
            caught.clear()
    if len(descriptions) == 1:
        return descriptions[0]
    return {
        "name": f"{len(descriptions)} recordings",
        "format": descriptions[0]["format"],
        "recordings": descriptions,
    }


def _descriptions(source: Any, options: Options) -> Iterator[dict[str, Any]]:
    count = 0
    try:
        for contents in open_all(source, options):
            count += 1
            yield _describe(contents, options)
    except UnclearLayoutError as error:
        yield {
            "name": error.name,
            "format": error.format,
            **dict.fromkeys(("sfreq", "duration", "window", "amplitude")),
            "channels": [],
            "events": {},
            "found": error.found,
            "notes": [str(error).partition(" It holds ")[0]],
        }
        sources = sources_of(source)
        names = [Path(item).name if isinstance(item, str | os.PathLike) else "" for item in sources]
        if error.name in names[count:] and (rest := sources[names.index(error.name, count) + 1 :]):
            yield from _descriptions(rest, options)


def _describe(contents: Contents, options: Options) -> dict[str, Any]:
    names, kinds = name_channels(contents, options)
    channels: list[dict[str, Any]] = [
        {"name": name, "kind": kind, "amplitude": None, "problem": None}
        for name, kind in zip(names, kinds, strict=True)
    ]
    rows = [row for row, kind in enumerate(kinds) if kind == "eeg"]
    amplitude = window = None
    if rows and contents.n_samples:
        x, declared = load_rows(contents, rows, options)
        if options.unit is None:
            try:
                x *= units.correction(
                    units.typical_amplitude(x, contents.sfreq), contents.name, declared=declared
                )
                health.remark_on_amplitude(contents.name, x, contents.sfreq)
            except InputError as refusal:  # this is where the user comes to find out why
                notify(str(refusal))
        amplitude = _rounded(units.typical_amplitude(x, contents.sfreq))
        problems = problems_of(contents, rows, x)
        health.report(contents.name, [names[row] for row in rows], problems)
        for row, own, problem in zip(
            rows, units.channel_amplitudes(x, contents.sfreq), problems, strict=True
        ):
            channels[row].update(amplitude=_rounded(own), problem=problem or None)
    if contents.epoch:
        window = [contents.epoch[0], contents.epoch[0] + contents.epoch[1] / contents.sfreq]
    elif contents.window:
        window = list(contents.window)
    return {
        "name": contents.name,
        "format": contents.format,
        "sfreq": contents.sfreq if contents.n_samples else None,
        "duration": contents.n_samples / contents.sfreq,
        "window": window,
        "amplitude": amplitude,
        "channels": channels,
        "events": count_events(contents.events),
        **({"found": contents.inventory()} if contents.inventory else {}),
    }


def _rounded(value: float) -> float:
    return float(f"{value:.3g}")
