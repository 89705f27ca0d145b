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

    if description["duration"] is not None:
        lines += _recording(description)
    if "found" in description:
        parts = [f"{name}: {what}"[:89] for name, what in description["found"].items()]
        lines += _column("Holds", parts or ["nothing"], 80, "parts")
    for note in description["notes"]:
        lines += _wrapped("Note", note.removeprefix(f"{description['name']}: "))
    # Names come from the file, and must not be able to steer the terminal.
    return "\n".join("".join(c if c.isprintable() else "?" for c in line) for line in lines)


def _recording(description: dict[str, Any]) -> list[str]:
    lines: list[str] = []
    if description["sfreq"]:
        lines += _wrapped("Rate", f"{description['sfreq']:g} Hz")
        if window := description["window"]:
            lines += _wrapped(
                "Trials", f"{sum(description['events'].values())}, from {window[0]:g} to {window[1]:g} s"
            )
        else:
            lines += _wrapped("Duration", f"{description['duration']:.1f} s")
    if description["amplitude"] is not None:
        lines += _wrapped(
            "Amplitude", f"{description['amplitude']:g} µV, without offset, drift and mains hum"
        )
    channels = description["channels"]
    eeg = [c["name"] + (f" ({c['problem']})" if c["problem"] else "") for c in channels if c["kind"] == "eeg"]
    lines += _wrapped("EEG", f"{len(eeg)} channels: {', '.join(eeg)}" if eeg else "none")
    lines += _wrapped(
        "Not EEG",
        ", ".join(dict.fromkeys(f"{c['name']} ({c['kind']})" for c in channels if c["kind"] != "eeg")),
    )
    events = [f"{count:>5} × {name}" for name, count in description["events"].items() if name]
    return lines + _column("Events", events or ["none"], 50, "kinds")


def _wrapped(title: str, text: str) -> list[str]:
    return textwrap.wrap(text, 100, initial_indent=f"{title:<11}", subsequent_indent=" " * 11)


def _column(title: str, entries: list[str], most: int, what: str) -> list[str]:
    if len(entries) > most:
        entries = [*entries[:most], f"and {len(entries) - most} more {what}"]
    return [f"{'' if index else title:<11}{entry}" for index, entry in enumerate(entries)]
