"""The arithmetic of a `Learner`: a drifting mean, the latest labelled vectors, and their head."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import special

from eegzoo.calibration.drift import Drift
from eegzoo.calibration.readout import Readout

MEMORY = 30  # trials over which drift is followed
KEPT = 300  # labelled trials that the head is solved on
_SLACK = 4  # by how many trials a class may lead the rarest before it counts less towards the drift


class Tracker:
    """Answers vectors with a readout's head, and moves that head."""

    def __init__(self, readout: Readout, first: np.ndarray) -> None:
        self.readout, self.drift = readout, Drift(readout.centre(first), MEMORY)
        self.origin = self.drift.mean
        self.kernel, self.bias = readout.kernel, readout.bias
        self.vectors, self.labels = np.zeros((0, len(first)), "float32"), np.zeros(0, int)

    def answer(self, windows: np.ndarray) -> np.ndarray:
        """Return the mean probabilities of a trial's vectors, of which most models have one."""
        logits = (windows - self.drift.mean) @ self.kernel + self.bias
        return special.softmax(logits, axis=1).mean(axis=0).astype("float32")

    def frozen_answer(self, vector: np.ndarray) -> int:
        """Return the class that the model would name if nothing had moved."""
        return int(np.argmax((vector - self.origin) @ self.readout.kernel + self.readout.bias))

    def follow(self, vector: np.ndarray) -> tuple[np.ndarray, float]:
        """Follow a vector. Return it centred, and the share of that by which the mean moved."""
        centred = vector - self.drift.mean
        return centred, self.drift.follow(vector)

    def remember(self, centred: np.ndarray, share: float, label: int) -> None:
        """Keep what `follow` returned, with its label.

        The mean should lie between the classes, so most of the move towards a commoner class is taken back.
        """
        self.labels = np.append(self.labels, label)[-KEPT:]
        counts = np.bincount(self.labels[-MEMORY:], minlength=len(self.bias))
        cued = np.unique(self.labels)
        rarest = counts[cued].min() if len(cued) > 1 else 0
        weight = min(1.0, (rarest + _SLACK) / counts[label]) if rarest or counts[label] <= _SLACK else 0.0
        self.drift.mean = self.drift.mean - (1 - weight) * share * centred
        self.vectors = np.vstack(
            [self.vectors[1 - KEPT :], (centred * (1 - weight * share)).astype("float32")]
        )

    def solve(self) -> None:
        """Fit the head to the labelled vectors, once they are of two classes."""
        if len(np.unique(self.labels)) > 1:
            self.kernel, self.bias = self.readout.solve(self.vectors, self.labels)

    def state(self) -> dict[str, Any]:
        """Return all that has moved, as arrays."""
        own = {name: getattr(self, name) for name in ("origin", "kernel", "bias", "vectors", "labels")}
        return {**own, "mean": self.drift.mean, "seen": np.array(self.drift.seen)}

    @classmethod
    def restored(cls, readout: Readout, state: Mapping[str, np.ndarray]) -> Tracker:
        """Undo `state`."""
        tracker = cls(readout, state["mean"])
        tracker.drift = Drift(state["mean"], MEMORY, float(state["seen"]))
        for name in ("origin", "kernel", "bias", "vectors", "labels"):
            setattr(tracker, name, state[name])
        return tracker
