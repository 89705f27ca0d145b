"""Following slow changes of the signal, without labels."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

_HEAD_START = 0.1  # where the mean stands at the start counts as this share of its memory


@dataclass
class Drift:
    """A running mean of logits or features: a plain one at first, then one that forgets after `memory`."""

    mean: np.ndarray
    memory: float
    seen: float = 0.0  # since the start

    def follow(self, vector: np.ndarray) -> float:
        """Move the mean towards a vector, and return the share of the way that it went."""
        self.seen += 1
        share = 1 / min(self.seen + _HEAD_START * self.memory, max(1.0, self.memory))
        self.mean = self.mean + share * (vector - self.mean)
        return share

    def restart(self) -> None:
        """Let the next vectors count as much as the first did."""
        self.seen = 0.0


class Recentring:
    """Keeps a live decoder's imagery classes level, by taking the drift of their logits from each answer.

    For a head on tangent-space features this is the same as moving their centre to the recent windows.
    How likely "rest" is stays as the model says, since nothing tells how much of the time a person rests.
    """

    def __init__(self, classes: Sequence[str], seconds: float, hop: float) -> None:
        self._active = np.array([name != "rest" for name in classes])
        self._drift = Drift(np.zeros(self._active.sum()), seconds / hop)

    def __call__(self, probabilities: np.ndarray) -> np.ndarray:
        logits, result = logits_of(probabilities[self._active]), probabilities.copy()
        result[self._active] = special.softmax(logits - self._drift.mean) * probabilities[self._active].sum()
        self._drift.follow(logits)
        return result


def logits_of(probabilities: np.ndarray) -> np.ndarray:
    """Return the logits of one answer, with a mean of 0."""
    logs = np.log(np.maximum(probabilities, 1e-12), dtype=float)
    return logs - logs.mean()
