"""The signal check: each electrode's state, its place on a drawn head, and what to do about it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from eegzoo.calibration import sites
from eegzoo.data import dead_channels, health, units

_NOISY_MICROVOLTS = 100.0
_HUM_MICROVOLTS, _HUM_RATIO = 20.0, 2.0
ADVICE = {
    "flat": "No signal. Check that the lead is plugged in and the channel is switched on.",
    "railed": "At the amplifier's limit. Move hair aside, add gel and press the electrode on. If all are "
    "railed, check the reference and the ground.",
    "noisy": "Sit still and relax the jaw. If it stays, add gel and fasten the electrode's cable.",
    "humming": "Mains hum. Improve the contact, unplug the charger, and move away from power cables. If all "
    "hum, check the ground.",
}


def states(x: np.ndarray, sfreq: float) -> list[str]:
    """Return "good" or a key of `ADVICE` for each channel of a few seconds of microvolts."""
    x = np.where(np.isfinite(x).all(axis=1, keepdims=True), x, 0)
    pieces = units.stretches(x, sfreq)
    eeg, with_hum = (
        np.median(units.residuals(pieces, sfreq, mains).std(axis=-1), axis=0) for mains in (units.MAINS, ())
    )
    hum = np.sqrt(np.maximum(with_hum**2 - eeg**2, 0))
    found = np.where(hum > np.maximum(_HUM_MICROVOLTS, _HUM_RATIO * eeg), "humming", "good")
    odd = np.isin(health.diagnose(x, sfreq), ("noisy", "counter")) & (found == "good")
    found[odd | (eeg > _NOISY_MICROVOLTS)] = "noisy"
    dead = dead_channels.problems(x[None], sfreq)[0]
    return np.where(dead == "", found, dead).tolist()


def electrodes(x: np.ndarray, sfreq: float, channels: Sequence[str]) -> list[dict[str, Any]]:
    """Return each channel's name, state and place, seen from above with the head's rim at a radius of 1."""
    return [
        {"name": name, "state": state, "place": _place(name)}
        for name, state in zip(channels, states(x, sfreq), strict=True)
    ]


def _place(name: str) -> list[float] | None:
    if (direction := sites.direction(name)) is None:
        return None
    right, front, up = direction
    radius, angle = min(1.1, np.arccos(up) / np.radians(100)), np.arctan2(front, right)
    return np.round([radius * np.cos(angle), radius * np.sin(angle)], 3).tolist()
