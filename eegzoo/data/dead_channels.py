"""Electrodes that have come off or are stuck, in trials that a model is to answer."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from eegzoo.data.channels import find_channels, listing
from eegzoo.data.signature import Signature
from eegzoo.data.trials import Trials
from eegzoo.data.unit_guard import trusted, units_settled
from eegzoo.errors import notify

_SECONDS, _FEWEST_SAMPLES = 0.25, 16  # sound EEG is never still for that long
_FLAT_MICROVOLTS, _RAILED_MICROVOLTS, _CLIPPED_SHARE = 0.1, 1000.0, 0.2


def problems(x: np.ndarray, sfreq: float) -> np.ndarray:
    """Return "flat", "railed" or "" for each trial and channel of (trials, channels, samples)."""
    found = np.full(x.shape[:2], "", "U6")
    size = max(_FEWEST_SAMPLES, round(_SECONDS * sfreq))
    if x.shape[2] < size:
        return found
    for start in range(0, len(x), 64):
        part, own = x[start : start + 64], found[start : start + 64]
        blocks = part[..., part.shape[2] % size :].reshape(*part.shape[:2], -1, size)
        high, low = (extreme(blocks, axis=3).astype(float) for extreme in (np.max, np.min))
        with np.errstate(invalid="ignore"):
            spans, level = high - low, np.abs(high)
            # Relative to the liveliest channel too, for a model that takes values of another size.
            least = np.minimum(_FLAT_MICROVOLTS, 0.01 * spans.max(axis=(1, 2), keepdims=True))
            still = spans <= np.maximum(least, 2e-7 * level)
        at_limit = (part == high.max(axis=2, keepdims=True)) | (part == low.min(axis=2, keepdims=True))
        own[(at_limit[..., 1:] & at_limit[..., :-1]).mean(axis=2) > _CLIPPED_SHARE] = "railed"
        own[still.any(axis=2)] = "flat"
        own[(still & (level > _RAILED_MICROVOLTS)).any(axis=2)] = "railed"
    return found


def mostly_dead(trials: Trials) -> tuple[str, ...]:
    """Return the channels that are flat or railed in most of the trials."""
    sample = trials.x[:: max(1, len(trials) // 50)]
    dead = (problems(sample, trials.sfreq) != "").mean(axis=0) > 0.5
    return tuple(name for name, gone in zip(trials.channels, dead, strict=True) if gone)


class Watch:
    """Finds the dead electrodes that a model depends on. `answer` is the model, as a function of arrays."""

    def __init__(self, signature: Signature, answer: Callable[[np.ndarray], Any]) -> None:
        self.signature, self._answer = signature, answer
        self._needed = dict.fromkeys(signature.flat, False)
        self._told: set[str] = set()

    def find(self, x: np.ndarray, channels: Sequence[str], sfreq: float) -> np.ndarray:
        """As `problems`, but not on channels that were flat at calibration or that the model ignores."""
        found = problems(x, sfreq)
        for row in np.flatnonzero((found != "").any(axis=0)).tolist():
            if not self.needs(channels[row]):
                found[:, row] = ""
        return found

    def needs(self, channel: str) -> bool:
        """Return whether the model's answers change with a channel. That holds for a model of any kind."""
        if channel not in self._needed and channel in (names := self.signature.channels):
            noise = np.random.default_rng(0).normal(size=(2, 2, len(names), self.signature.n_samples))
            x, other = (noise * np.array([1, 10])[:, None, None]).astype("float32")
            mixed = np.where((np.array(names) == channel)[:, None], 3 * other, x)
            with trusted(), np.errstate(divide="ignore", invalid="ignore"):
                before, after = (np.log(np.asarray(self._answer(each), float)) for each in (x, mixed))
                self._needed[channel] = not np.abs(after - before).max() < 1e-4
        return self._needed.get(channel, True)

    def remark(self, source: Any) -> None:
        """Name the dead electrodes, each once, in an array that matches the model or in `Trials`.

        Pass trials as they were recorded, since resampling and interpolating hide the trouble.
        """
        if units_settled.get():
            return
        own = self.signature
        if isinstance(source, Trials):
            channels, sfreq = own._sources(source.channels), source.sfreq
            if None in (picks := find_channels(source.channels, channels)):
                return
            start, stop = (max(0, round((time - source.tmin) * sfreq)) for time in (own.tmin, own.tmax))
            x = source.x[:, np.array(picks), start:stop]
        else:
            x, channels, sfreq = np.asarray(source), own.channels, own.sfreq
        found = self.find(x, channels, sfreq)
        rows = [row for row in np.flatnonzero((found != "").any(axis=0)) if channels[row] not in self._told]
        if rows:
            self._told |= {channels[row] for row in rows}
            hit = np.flatnonzero((found[:, rows] != "").any(axis=1))
            what = describe(found[:, rows], [channels[row] for row in rows])
            notify(
                f"{what} in {len(hit)} of {len(x)} trials (numbers {listing(hit, 8)}, counting from 0), so "
                "their answers cannot be trusted. Leave them out, or adapt the model to the cap as it now is."
            )


def describe(found: np.ndarray, channels: Sequence[str]) -> str:
    """Return words such as "C3 is flat" for what `problems` found."""
    remarks = []
    worst = np.array([max(column) for column in found.T.tolist()])
    for problem in ("flat", "railed"):
        if names := [name for name, own in zip(channels, worst, strict=True) if own == problem]:
            remarks.append(f"{listing(names, 8)} {'is' if len(names) == 1 else 'are'} {problem}")
    return " and ".join(remarks)
