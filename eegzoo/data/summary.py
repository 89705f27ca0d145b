"""The description of a recording, laid out for a terminal."""

from __future__ import annotations

import textwrap
from typing import Any

from eegzoo.data.reading.describing import describe

__all__ = ["describe", "format_description"]


def format_description(description: dict[str, Any]) -> str:
    """Lay out the result of `describe` for a terminal."""
    if "recordings" in description:
        return "\n\n".join(map(format_description, description["recordings"]))
    lines = [f"{description['name']} ({description['format']})"]

    def add(title: str, text: str) -> None:
        lines.extend(textwrap.wrap(text, 100, initial_indent=f"{title:<11}", subsequent_indent=" " * 11))

    if description["sfreq"]:
        add("Rate", f"{description['sfreq']:g} Hz")
        if window := description["window"]:
            add("Trials", f"{sum(description['events'].values())}, from {window[0]:g} to {window[1]:g} s")
        else:
            add("Duration", f"{description['duration']:.1f} s")
    if description["amplitude"] is not None:
        add("Amplitude", f"{description['amplitude']:g} µV, without offset, drift and mains hum")
    channels = description["channels"]
    eeg = [c["name"] + (f" ({c['problem']})" if c["problem"] else "") for c in channels if c["kind"] == "eeg"]
    add("EEG", f"{len(eeg)} channels: {', '.join(eeg)}" if eeg else "none")
    add(
        "Not EEG",
        ", ".join(dict.fromkeys(f"{c['name']} ({c['kind']})" for c in channels if c["kind"] != "eeg")),
    )
    events = [f"{count:>5} × {name}" for name, count in description["events"].items() if name]
    if len(events) > 50:
        events[50:] = [f"and {len(events) - 50} more kinds"]
    lines.extend(f"{'' if index else 'Events':<11}{event}" for index, event in enumerate(events or ["none"]))
    for note in description["notes"]:
        add("Note", note.removeprefix(f"{description['name']}: "))
    # Names come from the file, and must not be able to steer the terminal.
    return "\n".join("".join(c if c.isprintable() else "?" for c in line) for line in lines)
