"""Checks of arrays, rates, windows and labels, with messages in EEG terms."""

from __future__ import annotations

import math
import os
from collections import Counter
from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np

from eegzoo.data.channels import listing
from eegzoo.errors import InputError, unknown_name

MAX_CHANNELS = 4096
MAX_GIGABYTES = 16.0
NO_LABELS = (
    "On reading, name the cues with events= (--events), or say where the labels are with labels= (--labels): "
    "a variable, a column or a file."
)
PER_TRIAL = ("subject", "session", "run", "artifact", "origin")


def check_size(n_values: float, what: str, n_channels: int = 0) -> None:
    """Refuse, before it is allocated, a float32 signal beyond the limits."""
    setting = os.environ.get("EEGZOO_MAX_GB") or MAX_GIGABYTES
    try:
        limit = float(setting)
    except ValueError:
        raise InputError(f"EEGZOO_MAX_GB must be a number of gigabytes, found {setting!r}.") from None
    if n_channels > MAX_CHANNELS:
        raise InputError(
            f"{what} claims {n_channels} channels; the limit is {MAX_CHANNELS}. "
            "Its header is damaged, or rows and columns are swapped."
        )
    if 4 * n_values > limit * 1e9:
        raise InputError(
            f"{what} would take {4 * n_values / 1e9:.3g} GB; the limit is {limit:g} GB. "
            "If that size is right, raise the limit with the environment variable EEGZOO_MAX_GB."
        )


def check_rate(sfreq: Any) -> float:
    """Return a sampling rate as a float."""
    try:
        rate = float(sfreq)
    except (TypeError, ValueError):
        rate = math.nan
    if not 1 <= rate <= 1e6:
        raise InputError(f"Expected a sampling rate in hertz, such as 250; found {sfreq!r}.")
    return rate


def check_seconds(value: Any, name: str, *, positive: bool = False) -> float:
    """Return a time as a float."""
    try:
        seconds = float(value)
    except (TypeError, ValueError):
        seconds = math.nan
    if not abs(seconds) < 1e7 or (positive and seconds <= 0):
        raise InputError(f"Expected {name} in seconds{', above 0' if positive else ''}; found {value!r}.")
    return seconds


def window_samples(tmin: float, tmax: float, sfreq: float) -> int:
    """Return the length of the half-open window from `tmin` to `tmax` seconds."""
    if not (math.isfinite(tmin) and math.isfinite(tmax)) or round((tmax - tmin) * sfreq) < 1:
        raise InputError(f"The window from {tmin:g} to {tmax:g} s holds no samples: tmax must follow tmin.")
    return round((tmax - tmin) * sfreq)


def check_names(names: Any, what: str) -> list[str]:
    """Return distinct names as a list of strings."""
    if isinstance(names, str | bytes) or not hasattr(names, "__iter__"):
        raise InputError(f"Expected {what} as a list of names, found {names!r}.")
    words = [str(name) for name in names]
    if repeated := [word for word, count in Counter(words).items() if count > 1]:
        raise InputError(f"The {what} must have distinct names; repeated: {listing(repeated)}.")
    return words


def as_signal(x: Any) -> np.ndarray:
    """Return real numbers as a float32 array, without a copy where possible."""
    try:
        if not np.iscomplexobj(x):
            with np.errstate(over="ignore"):
                return np.asarray(x, dtype=np.float32)
    except (TypeError, ValueError):
        pass
    raise InputError(
        "Expected real numbers shaped (trials, channels, samples), with all trials of one length; "
        f"found a {type(x).__name__} that holds something else. Files and MNE objects go to eegzoo.read."
    )


def check_shape(x: np.ndarray, n_channels: int) -> None:
    """Refuse anything but (trials, channels, samples)."""
    expected = f"Expected x shaped (trials, {n_channels} channels, samples), found {x.shape}."
    if x.ndim != 3:
        hints = {2: " For a single trial pass x[None].", 4: " Remove the extra axis with x.squeeze()."}
        raise InputError(expected + hints.get(x.ndim, ""))
    if x.shape[1] != n_channels:
        if x.shape[2] == n_channels:
            raise InputError(f"{expected} Channels and samples are swapped: pass x.transpose(0, 2, 1).")
        if x.shape[0] == n_channels:
            raise InputError(f"{expected} The axes look swapped, with channels first: transpose x.")
        raise InputError(f"{expected} Give one name for each channel.")
    if 0 in x.shape[1:]:
        raise InputError(f"{expected} Trials need at least one channel and one sample.")


def check_finite(x: np.ndarray, channels: Sequence[str]) -> None:
    """Refuse NaN and infinity, saying where they are."""
    if not x.size or (np.isfinite(x.min()) and np.isfinite(x.max())):
        return
    bad = ~np.isfinite(x).all(axis=2)
    raise InputError(
        f"Found NaN or infinite values in {bad.any(axis=1).sum()} of {len(x)} trials (numbers "
        f"{listing(np.flatnonzero(bad.any(axis=1)), 8)}, counting from 0), on "
        f"{listing(np.array(channels)[bad.any(axis=0)], 8)}. Drop those trials or channels, or fill the gaps."
    )


def encode_labels(y: Any, classes: Any, n_trials: int) -> tuple[np.ndarray | None, list[str]]:
    """Return labels as int64 indices, and the class names. `y` holds indices or names."""
    names = None if classes is None else check_names(classes, "classes")
    if y is None:
        return None, names or []
    labels = np.asarray(y)
    if labels.shape == (n_trials, 1):
        labels = labels[:, 0]
    if labels.shape != (n_trials,):
        hint = " For one-hot labels pass y.argmax(axis=1)." if labels.ndim == 2 else ""
        raise InputError(
            f"Expected one label for each of {n_trials} trials, found y shaped {labels.shape}."
            + (hint or " The first axis of x must be the trials.")
        )
    if labels.dtype.kind in "biuf" and not (np.isfinite(labels).all() and (labels % 1 == 0).all()):
        raise InputError("Labels must be whole numbers or class names; found fractions or NaN in y.")
    numeric = labels.dtype.kind in "biuf"
    found, index = np.unique(labels.astype(np.int64 if numeric else str), return_inverse=True)
    if names is None:
        return index.astype(np.int64), [str(label) for label in found]
    if numeric and ((found >= 0) & (found < len(names))).all():
        return labels.astype(np.int64), names
    if all(str(label) in names for label in found):
        return np.array([names.index(str(label)) for label in found], np.int64)[index], names
    from_one = numeric and found[0] == 1 and found[-1] == len(names)
    raise InputError(
        f"The labels {listing(found, 12)} do not fit the {len(names)} classes ({listing(names)}). "
        + ("They count from 1: pass y - 1." if from_one else "Use those names, or their indices from 0.")
    )


def per_trial(values: Any, n_trials: int, what: str) -> np.ndarray:
    """Return one value per trial, repeating a scalar."""
    array = np.asarray(values)
    if array.dtype == object:
        array = np.array(array.tolist())
    if array.ndim == 0:
        return np.full(n_trials, array)
    if array.shape != (n_trials,):
        raise InputError(f"Expected one {what} value, or one for each of {n_trials} trials: {array.shape}.")
    return array


def check_choice(settings: object, field: str, *choices: str | None) -> None:
    """Refuse a field that is none of the choices."""
    if getattr(settings, field) not in choices:
        raise unknown_name(field, getattr(settings, field), map(str, choices))


def check_range(settings: object, low: float, high: float, *fields: str, whole: bool = False) -> None:
    """Refuse a field outside `low` <= value < `high`; None passes."""
    for field in fields:
        value: Any = getattr(settings, field)
        if value is None:
            continue
        if not (isinstance(value, Real) and low <= float(value) < high) or (whole and value % 1):
            limits = f"of at least {low:g}" + (f" and below {high:g}" if math.isfinite(high) else "")
            raise InputError(f"Expected {field} to be a {'whole ' * whole}number {limits}, found {value!r}.")
