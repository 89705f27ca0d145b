"""Following slow changes of a live signal, without labels."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import special

_HEAD_START = 0.1  # the calibration counts as this share of the time constant


class Recentring:
    """Keeps the imagery classes level, by taking the running mean of their logits from each answer.

    For a head on tangent-space features this is the same as moving their centre to the recent windows.
    How likely "rest" is stays as the model says, since nothing tells how much of the time a person rests.
    """

    def __init__(self, classes: Sequence[str], seconds: float, hop: float) -> None:
        self._active = np.array([name != "rest" for name in classes])
        self._mean = np.zeros(self._active.sum())
        self._seen, self._memory = _HEAD_START * seconds / hop, max(1.0, seconds / hop)

    def __call__(self, probabilities: np.ndarray) -> np.ndarray:
        logits = np.log(np.maximum(probabilities[self._active], 1e-12)) - self._mean
        result = probabilities.copy()
        result[self._active] = special.softmax(logits) * probabilities[self._active].sum()
        self._seen += 1
        self._mean += (logits - logits.mean()) / min(self._seen, self._memory)
        return result
