"""The readouts of Keras models with a linear head, which can learn from labels."""

from __future__ import annotations

import keras
import numpy as np

from eegzoo import _internals
from eegzoo.assembly import chain, heads, preprocessing_steps
from eegzoo.calibration import head
from eegzoo.calibration.readout import Readout
from eegzoo.data.unit_guard import trusted


class HeadReadout(Readout):
    """The vector is what a network's head sees."""

    def __init__(self, model: keras.Model) -> None:
        super().__init__(model)
        preprocessing_steps.check_fitted(model.layers)
        network = model.get_layer("network")
        self._encoder = keras.Model(
            model.input, keras.Model(network.inputs[0], self._head(model).features)(_network_input(model))
        )
        self._encoder.jit_compile = (
            False  # a graph is traced in a second, and XLA would never free its program
        )
        self.refresh()

    def refresh(self) -> None:
        self.kernel, self._offset = (part.astype(float) for part in self._head(self.model).get())

    def read(self, x: np.ndarray) -> np.ndarray:
        with trusted():
            return np.asarray(self._encoder.predict_on_batch(x[None]), float)[0]

    def centre(self, first: np.ndarray) -> np.ndarray:
        """Return the point nearest to the first vector at which the network is undecided."""
        logits = first @ self.kernel + self._offset
        contrasts = self.kernel - self.kernel.mean(axis=1, keepdims=True)
        return first - (logits - logits.mean()) @ np.linalg.pinv(contrasts, rtol=1e-6)

    def solve(self, vectors: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return head.refitted(vectors, y, self.kernel, self.bias)

    def write(self, kernel: np.ndarray, bias: np.ndarray, mean: np.ndarray) -> keras.Model:
        model = chain.copy(self.model, calibration=None, adapted=True)
        self._store(model, kernel, bias, mean)
        return chain.compiled(model, like=self.model)

    def _store(self, model: keras.Model, kernel: np.ndarray, bias: np.ndarray, mean: np.ndarray) -> None:
        self._head(model).set(kernel, bias - mean @ kernel)

    @staticmethod
    def _head(model: keras.Model) -> heads.LinearHead:
        found = heads.linear_head(model.get_layer("network"))
        assert found is not None
        return found


class TangentReadout(HeadReadout):
    """The vector is the linear model's features, which its preprocessing has centred already."""

    def refresh(self) -> None:
        super().refresh()
        self.bias = self._offset

    def centre(self, first: np.ndarray) -> np.ndarray:
        return np.zeros_like(first)

    def solve(self, vectors: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        tangent = self.model.get_layer("tangent")
        features = vectors.reshape(len(y), -1, tangent.n_bands, tangent.n_features)
        return head.calibrated(features, y, self.kernel, self.bias, balance=True)

    def _store(self, model: keras.Model, kernel: np.ndarray, bias: np.ndarray, mean: np.ndarray) -> None:
        """The drift goes into the centre, where a later `adapt` replaces it."""
        self._head(model).set(kernel, bias)
        centre = model.get_layer("tangent").centre
        centre.assign(centre.numpy() + mean.reshape(centre.shape))


def _network_input(model: keras.Model) -> keras.KerasTensor:
    """Return the tensor that a complete model hands to its network."""
    return _internals.call_behind(model.outputs[0]).input_tensors[0]
