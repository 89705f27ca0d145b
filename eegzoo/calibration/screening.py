"""Keeping artefacts and dead electrodes out of what a `Learner` takes in."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

_LOUD = 4.0  # times the usual amplitude, on any channel that the model reads
_REMEMBERED, _SAMPLES = 15, 12  # trials whose amplitudes, and whose signals, are kept


def amplitudes(x: np.ndarray) -> np.ndarray:
    """Return each channel's typical change from sample to sample, which slow waves leave alone."""
    return np.diff(x.astype(float)).std(axis=-1)


def are_loud(levels: np.ndarray, usual: np.ndarray) -> np.ndarray:
    """Return which channels are far louder than in most `usual` trials, and than the other channels."""
    typical = np.median(usual, axis=0)
    return levels > _LOUD * np.maximum(typical, np.median(typical) / 2)


class Screen:
    """Knows a person's recent trials.

    Attributes:
        levels: The amplitudes of the last trials, artefacts included, so that a lasting change becomes usual.
        samples: The last sound trials.
    """

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.levels, self.samples = np.zeros((0, shape[0])), np.zeros((0, *shape), "float32")
        self._mending: tuple[bytes, np.ndarray, np.ndarray | float] | None = None

    def loud_channels(self, x: np.ndarray, dead: np.ndarray) -> np.ndarray:
        """Return the channels with an artefact in this trial, and note its amplitudes."""
        levels = amplitudes(x)
        if len(self.levels):
            levels[dead] = np.median(self.levels, axis=0)[dead]
        loud = are_loud(levels, self.levels) if len(self.levels) else np.zeros(len(x), bool)
        self.levels = np.vstack([self.levels[1 - _REMEMBERED :], levels])
        return np.flatnonzero(loud)

    def keep(self, x: np.ndarray) -> None:
        """Note a sound trial."""
        self.samples, self._mending = np.concatenate([self.samples[1 - _SAMPLES :], x[None]]), None

    def read_without(
        self, x: np.ndarray, dead: np.ndarray, read: Callable[[np.ndarray], np.ndarray]
    ) -> np.ndarray:
        """Return the vector of a trial whose dead channels are estimated from the others.

        An estimate is quieter than the electrode was, which shifts the vector. The sound trials tell by how
        much, and that is taken off.
        """
        if self._mending is None or self._mending[0] != dead.tobytes():
            matrix = self._estimator(dead)
            shifts = [read(_filled(each, dead, matrix)) - read(each) for each in self.samples]
            self._mending = dead.tobytes(), matrix, np.mean(shifts, axis=0) if shifts else 0.0
        return read(_filled(x, dead, self._mending[1])) - self._mending[2]

    def _estimator(self, dead: np.ndarray) -> np.ndarray:
        """Regress the dead channels on the others; without sound trials, take the others' mean."""
        if not len(self.samples):
            return np.full((dead.sum(), (~dead).sum()), 1 / (~dead).sum())
        changes = np.concatenate(np.diff(self.samples.astype(float)), axis=1)
        return np.linalg.lstsq(changes[~dead].T, changes[dead].T, rcond=1e-4)[0].T


def _filled(x: np.ndarray, dead: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    filled = x.copy()
    filled[dead] = matrix @ (x[~dead] - x[~dead].mean(axis=1, keepdims=True))
    return filled
