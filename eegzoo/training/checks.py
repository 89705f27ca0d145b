"""Checks on what `train`, `finetune` and `adapt` are given."""

from __future__ import annotations

from numbers import Integral

import numpy as np

from eegzoo.data import Trials
from eegzoo.data.channels import listing
from eegzoo.errors import InputError


def check_trials(trials: object, action: str) -> None:
    """Refuse anything but finite, non-empty `Trials`."""
    if not isinstance(trials, Trials):
        raise InputError(
            f"{action} expects Trials, found {type(trials).__name__}. Use eegzoo.read for a file or an MNE "
            "object, or eegzoo.Trials(x, y, sfreq=..., channels=..., classes=...) for arrays."
        )
    if not len(trials):
        raise InputError(f"{action} expects at least one trial, found none. Check the selection of trials.")
    trials.replace(x=trials.x)  # checks the samples again, since the array can be written to


def check_labelled(trials: Trials, action: str, *, every_class: bool = False) -> None:
    """Refuse trials without labels of at least two classes or, with `every_class`, of each class."""
    check_trials(trials, action)
    if trials.y is None:
        raise InputError(f"{action} needs labelled trials. Name the cues with events= (--events).")
    present = [trials.classes[label] for label in np.unique(trials.y)]
    if len(present) < 2:
        raise InputError(
            f"{action} needs at least two classes, but all {len(trials)} trials are {present[0]!r}. "
            "Check the mapping of events to classes."
        )
    if every_class and (absent := [name for name in trials.classes if name not in present]):
        raise InputError(
            f"{action} needs trials of every class, but found none of {listing(absent)}. "
            "Add some, or leave those classes out."
        )


def check_seed(seed: object) -> int:
    """Return the seed as an int."""
    if not isinstance(seed, Integral) or int(seed) < 0:
        raise InputError(f"Expected the seed to be a whole number of at least 0, found {seed!r}.")
    return int(seed)
