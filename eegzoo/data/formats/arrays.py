"""Arrays: in memory, from a MOABB paradigm, or under the usual names in a .npz or .mat file."""

from __future__ import annotations

import math
import zipfile
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from eegzoo.data import checks, units
from eegzoo.data.channels import listing
from eegzoo.data.checks import PER_TRIAL
from eegzoo.data.formats import mne_objects
from eegzoo.data.formats.contents import Contents, event_name, from_array, numbered
from eegzoo.data.formats.options import Options, identifier
from eegzoo.data.recording import Event
from eegzoo.data.trials import Trials
from eegzoo.errors import FileError, InputError, notify

_SPELLINGS = {
    "x": ("x", "data", "eeg"),
    "y": ("y", "labels"),
    "sfreq": ("sfreq", "fs", "srate"),
    "channels": ("channels", "ch_names", "channel_names"),
    **{name: (name,) for name in ("classes", "tmin", "unit", "events", "simulated", *PER_TRIAL)},
}


def is_labelled_set(source: Any) -> bool:
    """Tell (X, y) and MOABB's (X, labels, metadata) from a list of sources."""
    if not isinstance(source, tuple | list) or len(source) not in (2, 3):
        return False
    x, y = source[:2]
    one_label_each = isinstance(y, list) or getattr(y, "ndim", 0) == 1
    return (isinstance(x, np.ndarray) or mne_objects.is_mne(x)) and one_label_each


def from_memory(source: Any, options: Options) -> Contents:
    """Wrap `Trials`, an array, (X, y), or what a MOABB paradigm's `get_data` returns."""
    if isinstance(source, Trials):
        contents = from_variables(vars(source), "the Trials", "Trials", options)
        contents.curated, contents.kinds = True, ["eeg"] * len(source.channels)
        return contents
    if isinstance(source, np.ndarray):
        return from_variables({"x": source}, "the array", "array", options)
    if not is_labelled_set(source):
        raise InputError(
            f"Cannot read a {type(source).__name__}. Pass a file, a BIDS folder, an MNE Raw or Epochs, an "
            "array, (X, y), what a MOABB paradigm returns, or a list of these."
        )
    x, y = source[:2]
    metadata = source[2] if len(source) > 2 else {}
    variables = {"x": x, "y": y}
    for name in ("subject", "session", "run"):
        if name in metadata:
            variables[name] = [identifier(value) for value in metadata[name]]
    if not mne_objects.is_mne(x):
        return from_variables(variables, "the array", "array", options)
    contents = mne_objects.from_object(x)
    if contents.epoch is None:
        raise InputError("Labels go with Epochs; for a Raw, choose its events with events=.")
    if (start := contents.epoch[0]) > 0 and options.cue_offset is None:
        notify(
            f"The epochs start {start:g} s after their events. MOABB counts from the start of the trial in "
            f"some data sets; if the cue is at {start:g} s, pass cue_offset={start:g}."
        )
    contents.curated = True
    return _label(contents, variables, len(contents.events))


def open_npz(path: Path, options: Options) -> Contents:
    """Open a .npz file, whose arrays are measured before they are loaded and never unpickled."""
    known, n_values, pickled = {name for names in _SPELLINGS.values() for name in names}, 0, []
    with zipfile.ZipFile(path) as archive:
        members = {name.removesuffix(".npy"): name for name in archive.namelist()}
        wanted = [name for name in members if name.lower() in known]
        for name in wanted:
            with archive.open(members[name]) as file:
                old = np.lib.format.read_magic(file) == (1, 0)
                shape, _, dtype = (
                    np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
                )(file)
            n_values += math.prod(shape) * (1 if dtype.kind == "f" else max(1, dtype.itemsize // 4))
            pickled += [name] if dtype.hasobject else []
    checks.check_size(n_values, path.name)
    if pickled:
        raise FileError(
            f"{path.name} holds pickled Python objects ({listing(pickled)}), which could run code, so "
            "it is not read. Save plain arrays, with names as np.array(names, dtype=str)."
        )
    with np.load(path, allow_pickle=False) as arrays:
        variables = {name: arrays[name] if name in wanted else None for name in members}
    return from_variables(variables, path.name, "NumPy arrays", options)


def from_variables(variables: Mapping[str, Any], name: str, form: str, options: Options) -> Contents:
    """Wrap cut trials (trials, channels, samples) or a recording (channels, samples)."""
    lowered = {key.lower(): value for key, value in variables.items() if value is not None}
    found = {
        key: lowered[word] for key, words in _SPELLINGS.items() for word in words[::-1] if word in lowered
    }
    if "x" not in found:
        raise InputError(f"{name} has no signal called x, X, data or eeg; it holds {listing(variables)}.")
    x = np.asarray(found["x"])
    if x.ndim not in (2, 3) or x.dtype.kind not in "fiu" or not x.size:
        raise InputError(
            f"{name}: expected numbers shaped (trials, channels, samples) or (channels, samples), "
            f"found {x.dtype} shaped {x.shape}."
        )
    if "sfreq" not in found and options.sfreq is None:
        raise InputError(
            f"{name} does not state its sampling rate: pass sfreq= (--sfreq), and the channels' names as "
            "names=. A MOABB paradigm gives both with get_data(..., return_epochs=True)."
        )
    sfreq = checks.check_rate(np.ravel(found["sfreq"])[0] if "sfreq" in found else options.sfreq)
    if "channels" in found:
        labels = _strings(found["channels"])
        checks.check_shape(x if x.ndim == 3 else x[None], len(labels))
    elif x.shape[-2] > x.shape[-1] and np.size(np.array(options.names)) != x.shape[-2]:
        raise InputError(
            f"{name} is shaped {x.shape}, with more channels than samples: the axes look swapped. "
            "Samples go last; transpose the array."
        )
    else:
        labels = numbered(x.shape[-2])
    contents = from_array(x, name, form, labels, sfreq, simulated=bool(found.get("simulated", False)))
    contents.scale = units.factor_of(_strings(found.get("unit", "uV"))[0])
    if x.ndim == 3:
        # An array that does not say when it starts does so at the user's tmin.
        start = options.tmin if options.tmin is not None else options.like.tmin if options.like else 0.0
        contents.epoch = (float(np.ravel(found.get("tmin", start))[0]), x.shape[2])
        return _label(contents, found, len(x))
    if "y" in found:
        raise InputError(f"{name} has labels, so x must be (trials, channels, samples); found {x.shape}.")
    if len(table := np.atleast_2d(found.get("events", np.zeros((0, 2))))):
        contents.events = [Event(float(row[0]) / sfreq, event_name(row[-1])) for row in table]
    return contents


def _label(contents: Contents, found: Mapping[str, Any], n_trials: int) -> Contents:
    """Give each of the cut trials its class, subject, session and so on."""
    assert contents.epoch is not None
    tmin, length = contents.epoch
    y, classes = found.get("y"), _strings(found["classes"]) if "classes" in found else None
    if y is not None and np.asarray(y).dtype.kind == "S":
        y = _strings(y)
    y, classes = checks.encode_labels(y, classes, n_trials)
    fields = {
        name: checks.per_trial(found[name], n_trials, name).tolist() for name in PER_TRIAL if name in found
    }
    contents.events = []
    for index in range(n_trials):
        own = {name: values[index] for name, values in fields.items()}
        event = Event(index * length / contents.sfreq - tmin, "", fields=own)
        if y is not None:
            event = replace(
                event, name=event_name(classes[y[index]]), code=str(y[index]) if "classes" in found else ""
            )
        contents.events.append(event)
    contents.cues = {"": None} if y is None else {event_name(name): name for name in classes}
    return contents


def _strings(values: Any) -> list[str]:
    return [(v.decode() if isinstance(v, bytes) else str(v)).strip() for v in np.ravel(values).tolist()]
