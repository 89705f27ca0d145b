"""What is in a file, so that a user can write the mapping of events and channels."""

from __future__ import annotations

import warnings
from typing import Any

from eegzoo.data import health, units
from eegzoo.data.formats import open_all
from eegzoo.data.formats.contents import Contents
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
    name, format and a list of such descriptions as recordings.
    """
    settled = Options.of(**options)
    descriptions = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", EEGZooWarning)
        for contents in open_all(source, settled):
            description = _describe(contents, settled)
            description["notes"] = [str(note.message) for note in caught if note.category is EEGZooWarning]
            descriptions.append(description)
            caught.clear()
    if len(descriptions) == 1:
        return descriptions[0]
    return {
        "name": f"{len(descriptions)} recordings",
        "format": descriptions[0]["format"],
        "recordings": descriptions,
    }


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
    return {
        "name": contents.name,
        "format": contents.format,
        "sfreq": contents.sfreq if contents.n_samples else None,
        "duration": contents.n_samples / contents.sfreq,
        "window": window,
        "amplitude": amplitude,
        "channels": channels,
        "events": count_events(contents.events),
    }


def _rounded(value: float) -> float:
    return float(f"{value:.3g}")
