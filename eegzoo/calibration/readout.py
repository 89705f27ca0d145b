"""A model as a `Learner` sees it: a fixed way from a trial to a vector, and a linear head on that."""

from __future__ import annotations

from typing import Any

import numpy as np

from eegzoo.calibration.answering import answerer
from eegzoo.calibration.drift import logits_of
from eegzoo.data import signature_of


class Readout:
    """The vector is the model's logits. That serves for following drift with any model, and no more.

    Attributes:
        kernel, bias: The head, on vectors from which their mean has been taken.
    """

    def __init__(self, model: Any) -> None:
        self.model, self.answer = model, answerer(model)
        n_classes = len(signature_of(model).classes)
        self.kernel, self.bias = np.eye(n_classes), np.zeros(n_classes)

    def read(self, x: np.ndarray) -> np.ndarray:
        """Return the vector of one trial, (channels, samples), or one for each window that is answered."""
        return logits_of(self.answer(x[None])[0])

    def centre(self, first: np.ndarray) -> np.ndarray:
        """Return the mean with which the head answers as the model does."""
        return np.zeros_like(first)

    def refresh(self) -> None:
        """Read the head again, after the model was calibrated in place."""

    def solve(self, vectors: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the most probable kernel and bias, given centred vectors and their labels."""
        raise NotImplementedError

    def write(self, kernel: np.ndarray, bias: np.ndarray, mean: np.ndarray) -> Any:
        """Return a compiled copy of the model that answers `(vector - mean) @ kernel + bias`."""
        raise NotImplementedError
