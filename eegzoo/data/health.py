"""Remarks on channels that cannot be trusted."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from eegzoo.data import units
from eegzoo.data.channels import listing
from eegzoo.errors import notify

_HIGH_MICROVOLTS = 150.0
_PROBLEMS = {
    "railed": "railed (stuck at the amplifier's limit)",
    "flat": "flat",
    "counter": "a sample counter, not EEG",
    "noisy": "at least 5 times noisier than the rest",
    "bad": "marked bad in the file",
}


def diagnose(x: np.ndarray, sfreq: float) -> list[str]:
    """Return "railed", "flat", "counter", "noisy" or "" for each row of (channels, samples) µV."""
    pieces = units.stretches(x, sfreq, most=200)
    if pieces.shape[-1] < 16:
        return [""] * len(x)
    problems = [_stuck(channel) for channel in pieces.transpose(1, 0, 2)]
    sound = np.array([not problem for problem in problems])
    if sound.sum() < 3:
        return problems
    fast = np.sqrt(np.mean(units.residuals(pieces, sfreq) ** 2, axis=(0, 2)))
    slow = pieces.std(axis=(0, 2))  # sound electrodes differ more in their drift
    noisy = (fast > 5 * np.median(fast[sound])) | (slow > 8 * np.median(slow[sound]))
    return [problem or ("noisy" if loud else "") for problem, loud in zip(problems, noisy, strict=True)]


def is_counter(steps: np.ndarray) -> bool:
    """Tell, by its steps from sample to sample, a channel that counts them."""
    return bool(steps.size > 8 and (usual := np.median(steps)) > 0 and np.mean(steps == usual) > 0.9)


def _stuck(pieces: np.ndarray) -> str:
    steps = np.diff(pieces)
    still = ~steps.any(axis=1)
    if still.mean() > 0.1:
        return "railed" if np.abs(pieces[still]).max() > 1000 else "flat"
    if is_counter(steps):
        return "counter"
    pieces, steps = (own[pieces.any(axis=1)] for own in (pieces, steps))  # zeros stand for missing samples
    held_at_limit = (steps == 0) & np.isin(pieces[:, 1:], (pieces.min(), pieces.max()))
    return "railed" if held_at_limit.mean() > 0.05 else ""


def report(name: str, channels: Sequence[str], problems: Sequence[str]) -> None:
    """Tell the user about the channels that have a problem, in one notice."""
    remarks = []
    for problem, words in _PROBLEMS.items():
        if hit := [channel for channel, own in zip(channels, problems, strict=True) if own == problem]:
            count = f" ({len(hit)} of {len(channels)} channels) are" if len(hit) > 1 else " is"
            remarks.append(f"{listing(hit)}{count} {words}")
    if remarks:
        notify(f"{name}: {'; '.join(remarks)}. Leave channels out with exclude= (--exclude).")


def remark_on_amplitude(name: str, x: np.ndarray, sfreq: float) -> None:
    """Tell the user of an amplitude that is possible but high, and of hum that drowns the EEG."""
    amplitude = units.typical_amplitude(x, sfreq)
    if amplitude > _HIGH_MICROVOLTS:
        notify(
            f"{name}: the amplitude of {amplitude:.0f} µV is high for EEG and was left as it is. If the "
            "amplifier's gain was not divided out, pass unit= (--unit) as 1/gain: 0.04167 for OpenBCI's 24."
        )
    pieces = units.stretches(x, sfreq)
    left = {hz: np.median(units.residuals(pieces, sfreq, mains=(hz,)).std(axis=-1)) for hz in units.MAINS}
    if amplitude and max(left.values()) > 5 * amplitude:
        hertz = min(left, key=left.__getitem__)
        notify(
            f"{name}: mains hum at {hertz} Hz is {max(left.values()) / amplitude:.0f} times the size of the "
            f"EEG. Use a model with a band-pass, or train with a notch at {hertz} Hz."
        )
