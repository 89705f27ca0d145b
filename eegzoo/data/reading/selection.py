"""Name a file's channels, and choose those that are loaded."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from eegzoo.data import health
from eegzoo.data.channels import canonical_names, electrode, find_channels, kind_of, listing, match_channels
from eegzoo.data.formats.contents import Contents
from eegzoo.data.formats.options import Options
from eegzoo.data.formats.sidecars import read_channel_table
from eegzoo.data.input_checks import check_names
from eegzoo.errors import InputError, notify

_EEG_LIKE = re.compile(r"(eeg|exg|ch).*|[a-z]{0,3}\d+|\w+\d-\w+|\w+z-\w+", re.IGNORECASE)
_FIRST_SAMPLES = 1024
_SPARE = re.compile(r"(EEG\W*)?(CM|X\d)([-:]+\w*)?", re.IGNORECASE)  # the common mode, and spare inputs
# The last row of each of BioSemi's large caps -> its names for the positions of C3, Cz and C4
_BIOSEMI = {"H": ("G16", "A1", "C23"), "E": ("E4", "A1", "C7"), "D": ("D19", "A1", "B22")}


def name_channels(contents: Contents, options: Options) -> tuple[list[str], list[str]]:
    """Return each channel's name and kind, after the user's renaming."""
    labels, kinds = list(contents.labels), list(contents.kinds)
    eeg = [row for row, kind in enumerate(kinds) if kind == "eeg"]
    given, declared = options.names, {}
    if not contents.curated and (given is None or isinstance(given, Mapping)):
        labels = _without_false_electrodes(contents.name, labels, given or {})
    if isinstance(given, str | os.PathLike):
        declared = read_channel_table(Path(given), options)
        given = list(declared)
    elif given is None and options.channels and _gives_names(options.channels, labels, len(eeg)):
        notify(f"{contents.name}: its channels have no electrode names, so channels= names them in order.")
        given = options.channels
    if isinstance(given, Mapping) or given is None or len(given) != len(eeg):  # else the user names it as EEG
        for row in _counters(contents, eeg):
            kinds[row] = "counter"
            eeg.remove(row)
    if isinstance(given, Mapping):
        renamed = dict(zip(match_channels(labels, [str(old) for old in given]), given.values(), strict=True))
    elif given is not None:
        if len(given) not in (len(eeg), len(labels)):
            raise InputError(
                f"{contents.name} has {len(eeg)} EEG channels ({listing(labels[row] for row in eeg)}), "
                f"but {len(given)} names were given. Give one for each, in order."
            )
        renamed = dict(zip(eeg if len(given) == len(eeg) else range(len(labels)), given, strict=True))
    else:
        renamed = {}
    for row, name in renamed.items():
        labels[row] = name
        if kinds[row] == "eeg" or isinstance(given, Mapping):
            kinds[row] = declared.get(name) or kind_of(name)

    eeg = [row for row, kind in enumerate(kinds) if kind == "eeg"]
    for row, name in zip(eeg, canonical_names(labels[row] for row in eeg), strict=True):
        labels[row] = name
    # Among electrodes, a channel that is called "Photo" or "trial" is something else.
    if not contents.curated and 2 * sum(electrode(labels[row]) is not None for row in eeg) > len(eeg):
        for row in set(eeg) - set(renamed):
            if not electrode(labels[row]) and (
                _SPARE.fullmatch(labels[row]) or not _EEG_LIKE.fullmatch(labels[row])
            ):
                kinds[row] = "misc"
    return labels, kinds


def _counters(contents: Contents, rows: list[int]) -> list[int]:
    """Return the rows that are no electrode by their names, and only count the samples."""
    rows = [row for row in rows if not electrode(contents.labels[row])]
    if contents.curated or not rows or not contents.n_samples:
        return []
    start = contents.read(rows, 0, min(contents.n_samples, _FIRST_SAMPLES))
    return [
        row for row, own in zip(rows, start, strict=True) if health.is_counter(np.diff(own.astype(float)))
    ]


def _without_false_electrodes(name: str, labels: list[str], renamed: Mapping[str, str]) -> list[str]:
    """BioSemi's large caps count from A1 to A32, B1 and so on, and their C3 is far from the electrode C3."""
    numbered = {found[1] for label in labels if (found := re.fullmatch(r"([A-H])(1[1-9]|[23]\d)", label))}
    if "C" not in numbered or len(numbered) < 2:
        return labels
    false = {label for label in labels if re.fullmatch(r"[CF]([1-9]|10)", label) and label not in renamed}
    if not renamed:
        motor = next((own for row, own in _BIOSEMI.items() if row in numbered), _BIOSEMI["D"])
        olds = (f"BioSemi {old}" if old in false else old for old in motor)
        known = ",".join(f"{old}={new}" for old, new in zip(olds, ("C3", "Cz", "C4"), strict=True))
        notify(
            f"{name}: its channels are numbered as on BioSemi's large caps, whose C3 and C4 are not the "
            "motor electrodes, so they are called BioSemi C3 and so on. Name the electrodes with names= "
            f"(--names); on the standard cap, {known}."
        )
    return [f"BioSemi {label}" if label in false else label for label in labels]


def _gives_names(names: Sequence[str], labels: list[str], n_eeg: int) -> bool:
    unnamed = not any(map(electrode, labels)) and set(find_channels(labels, names)) == {None}
    return unnamed and len(names) == n_eeg


def choose_rows(contents: Contents, names: list[str], kinds: list[str], options: Options) -> list[int]:
    """Return the rows to load: those asked for, those that the model needs, or else all EEG."""
    try:
        unwanted = {names[row] for row in match_channels(names, options.exclude or ())}
        excluded = {row for row, name in enumerate(names) if name in unwanted}
        if options.channels is not None:
            rows = match_channels(names, options.channels)
        elif options.like and not options.interpolate:
            kept = [row for row in range(len(names)) if row not in excluded]
            have = [names[row] for row in kept]
            rows = [kept[i] for i in match_channels(have, options.like._sources(have))]
        else:
            rows = [row for row, kind in enumerate(kinds) if kind == "eeg"]
            others = [
                name + " (a sample counter)" * (kind == "counter")
                for name, kind in zip(names, kinds, strict=True)
                if kind not in ("eeg", "stim", "time")
            ]
            if others and rows and not contents.curated:
                notify(f"{contents.name}: left out as not EEG: {listing(dict.fromkeys(others), 12)}.")
    except InputError as error:
        raise InputError(f"{contents.name}: {error}") from None
    if not (rows := [row for row in rows if row not in excluded]):
        others = [f"{name} ({kind})" for name, kind in zip(names, kinds, strict=True)]
        problem = "leaves no EEG channels to read among" if "eeg" in kinds else "holds no EEG, only"
        raise InputError(
            f"{contents.name} {problem} {listing(others)}. Choose some with channels= (--channels)."
        )
    check_names([names[row] for row in rows], f"channels of {contents.name}")
    return rows
