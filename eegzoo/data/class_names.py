"""Class names that plainly mean the same: "left", "Left Hand" and "left_hand"."""

from __future__ import annotations

import re
from collections.abc import Sequence

from eegzoo.errors import notify

_FILLERS = {"hand", "fist", "mi", "motor", "imagery", "imagine", "imagined", "ovtk", "gdf"}
_MEANINGS = {
    "left_hand": ("left", "lh", "lefthand", "leftfist"),
    "right_hand": ("right", "rh", "righthand", "rightfist"),
    "feet": ("feet", "foot", "both feet"),
    "rest": ("rest", "resting", "idle", "relax"),
    "tongue": ("tongue",),
}


def _meanings(names: Sequence[str]) -> list[str | None]:
    words = [re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()) for name in names]
    cores = [" ".join(word for word in own if word not in _FILLERS) for own in words]
    known = {spelling: meaning for meaning, spellings in _MEANINGS.items() for spelling in spellings}
    if {"l", "r"} <= set(cores):  # an R alone may be rest
        known |= {"l": "left_hand", "r": "right_hand"}
    found = [known.get(core) for core in cores]
    return [meaning if found.count(meaning) == 1 else None for meaning in found]


def match_classes(have: Sequence[str], known: Sequence[str]) -> list[int | None]:
    """Return the index in `known` of each class: by its name, or else by a meaning that only it has."""
    theirs = {meaning: i for i, meaning in enumerate(_meanings(known)) if meaning and known[i] not in have}
    return [
        list(known).index(name) if name in known else theirs.get(meaning or "")
        for name, meaning in zip(have, _meanings(have), strict=True)
    ]


def remark_on_names(have: Sequence[str], known: Sequence[str]) -> None:
    """Say which classes were matched by their meaning."""
    pairs = [
        (name, known[i]) for name, i in zip(have, match_classes(have, known), strict=True) if i is not None
    ]
    if taken := [f"{name!r} for {other}" for name, other in pairs if name != other]:
        notify(f"Taking the class {' and '.join(taken)}, which the model knows.")
