"""A model remembers the options with which its trials were read, for the next file of that kind."""

from __future__ import annotations

import json
import os
import warnings
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from eegzoo.data.channels import listing
from eegzoo.data.formats import open_all
from eegzoo.data.formats.array_files import LABEL_FILES
from eegzoo.data.formats.contents import Contents
from eegzoo.data.formats.options import Options
from eegzoo.data.reading.events import match_cues, remark_on_left_out, requested_cues
from eegzoo.data.reading.selection import name_channels
from eegzoo.data.signature import signature_layer
from eegzoo.data.trials import Trials
from eegzoo.errors import EEGZooError, notify

_LAYOUT = ("signal", "axes", "time_column", "stream", "encoding", "decimal", "labels")
_SAME_RATE = 0.05  # within this, a rate from time stamps only estimates the one that the user gave


def noted(contents: Contents, options: Options) -> dict[str, Any] | None:
    """Return, as JSON values, what the user had to say about a file; nothing that names another file."""
    said = {name: getattr(options, name) for name in (*_LAYOUT, "sfreq", "unit", "cue_offset")}
    if any(label.lower().endswith(LABEL_FILES) or os.sep in label for label in options.labels or ()):
        said["labels"] = None
    said["events"] = cues if (cues := requested_cues(options)) and all(cues.values()) else None
    if options.names or options.channels:
        with warnings.catch_warnings(action="ignore"):
            plain, named = (name_channels(contents, each)[0] for each in (Options(), options))
        rows = zip(contents.labels, plain, named, strict=True)
        said["names"] = {old: new for old, own, new in rows if new != own} or None
    said = {name: value for name, value in said.items() if value is not None}
    return json.loads(json.dumps({"file": _kind(contents), "options": said})) if said else None


def remember(model: Any, trials: Trials) -> Any:
    """Record in a Keras model how these trials were read, and return it."""
    if (reading := trials._provenance.reading) or "reading" in signature_layer(model).about:
        signature_layer(model).record(reading=reading)
    return model


def recalled(source: Any, given: Mapping[str, Any], model: Any, *, cues: bool = True) -> dict[str, Any]:
    """Return options of `read` that the user left out and the model remembers, and say which.

    They serve only for a file of the same format with the same channels, and a rate only if it states none.
    """
    memory = (
        signature_layer(model).about.get("reading")
        if hasattr(model, "get_layer")
        else getattr(model, "_reading", None)
    )
    given = {name: value for name, value in given.items() if value is not None}
    wanted = {key: value for key, value in (memory or {}).get("options", {}).items() if key not in given}
    settled = Options.of(**given)
    sliding = not cues or settled.window or settled.step
    for key in ["labels"] * bool(settled.event_table) + ["events", "cue_offset"] * bool(sliding):
        wanted.pop(key, None)
    if not (memory and wanted) or not (opened := _opened(source, given, wanted, memory["file"])):
        return {}
    contents, taken = opened
    taken |= {key: wanted[key] for key in ("unit", "names") if key in wanted}
    with suppress(EEGZooError):
        if "events" in wanted and (matched := match_cues(contents, wanted["events"])):
            taken["events"] = wanted["events"]
            remark_on_left_out(contents, {event.name for event, _ in matched})
    if "cue_offset" in wanted and ("events" in taken or "events" in given or "events" not in wanted):
        taken["cue_offset"] = wanted["cue_offset"]
    if taken:
        flags = " ".join(f"--{key.replace('_', '-')} {_spelled(value)}" for key, value in taken.items())
        notify(
            f"{contents.name} is read as the model's own trials were: {flags}. Any that you give go first."
        )
    return taken


def _opened(
    source: Any, given: dict[str, Any], wanted: dict[str, Any], kind: list[Any]
) -> tuple[Contents, dict[str, Any]] | None:
    """Return the first recording if it is of this kind, and the remembered options that it opens with."""
    layout = {key: wanted[key] for key in _LAYOUT if key in wanted}
    unlabelled = {key: value for key, value in layout.items() if key != "labels"}
    for tried in [layout, *[unlabelled] * (unlabelled != layout)]:
        contents = _first(source, given | tried)
        rate = wanted.get("sfreq")
        unsure = rate and (not contents or 0 < abs(contents.sfreq / rate - 1) < _SAME_RATE)
        if unsure and (at_rate := _first(source, {**given, **tried, "sfreq": rate})):
            contents, tried = at_rate, {**tried, "sfreq": rate}
        if contents and _kind(contents) == kind:
            return contents, tried
    return None


def _first(source: Any, options: dict[str, Any]) -> Contents | None:
    with suppress(EEGZooError), warnings.catch_warnings(action="ignore"):
        return next(open_all(source, Options.of(**options)))
    return None


def _kind(contents: Contents) -> list[Any]:
    pairs = zip(contents.labels, contents.kinds, strict=True)
    return [contents.format, [label for label, kind in pairs if kind == "eeg"]]


def _spelled(value: Any) -> str:
    if isinstance(value, dict):
        value = [old if old == new else f"{old}={new}" for old, new in value.items()]
    return (
        listing(value, 8).replace(", ", ",")
        if isinstance(value, list)
        else f"{value:g}"
        if isinstance(value, float)
        else str(value)
    )
