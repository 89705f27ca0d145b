"""Checks on the trials and the seed that training and calibration are given."""

from __future__ import annotations

from numbers import Integral
from typing import Any

import numpy as np

from eegzoo.data import input_checks
from eegzoo.data.channels import listing
from eegzoo.data.reading import as_trials
from eegzoo.data.trials import Trials
from eegzoo.errors import InputError


def check_trials(trials: Any, action: str, like: Any = None) -> Trials:
    """Return finite, non-empty `Trials`, which may come as MNE Epochs for the model `like`."""
    trials = as_trials(trials, like)
    if not isinstance(trials, Trials):
        raise InputError(
            f"{action} expects Trials or MNE Epochs, found {type(trials).__name__}. Use eegzoo.read for a "
            "file, or eegzoo.Trials(x, y, sfreq=..., channels=..., classes=...) for arrays."
        )
    if not len(trials):
        raise InputError(f"{action} expects at least one trial, found none. Check the selection of trials.")
    trials.replace(x=trials.x)  # checks the samples again, since the array can be written to
    return trials


def check_labelled(trials: Any, action: str, like: Any = None, *, every_class: bool = False) -> Trials:
    """Refuse trials without labels of at least two classes or, with `every_class`, of each class."""
    trials = check_trials(trials, action, like)
    if trials.y is None:
        raise InputError(f"{action} needs labelled trials. {input_checks.NO_LABELS}")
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
    return trials


def check_seed(seed: object) -> int:
    """Return the seed as an int."""
    if not isinstance(seed, Integral) or int(seed) < 0:
        raise InputError(f"Expected the seed to be a whole number of at least 0, found {seed!r}.")
    return int(seed)
