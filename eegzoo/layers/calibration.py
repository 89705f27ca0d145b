"""Preprocessing whose weights are fitted to a person's trials, without labels."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from keras import ops

from eegzoo.layers.base import FittedLayer, Shape, Tensor, register

_FLAT = 1e-4  # a deviation this far below the largest carries no signal, only rounding
_EMPTY = 1e-5  # a direction with this share of the largest variance was emptied by a reference or a bridge


@register
class Align(FittedLayer):
    """Euclidean alignment (He and Wu 2020): whiten the channels by their mean covariance."""

    def build(self, input_shape: Shape) -> None:
        channels = input_shape[1]
        self.matrix = self.fitted_weight((channels, channels), "identity", "matrix")

    def call(self, inputs: Tensor) -> Tensor:
        offsets = inputs[:, :, :1]  # kept out of the product, which a GPU rounds to 10 bits
        x = ops.matmul(ops.swapaxes(inputs - offsets, 1, 2), ops.transpose(self.matrix))
        return ops.swapaxes(x, 1, 2) + ops.sum(
            self.matrix * ops.swapaxes(offsets, 1, 2), axis=2, keepdims=True
        )

    def fit(self, x: np.ndarray, groups: Sequence[np.ndarray]) -> None:
        """Align each group of trials in place, and keep the average of their whitening matrices."""
        matrices = [self.whitening(x, rows) for rows in groups]
        for rows, matrix in zip(groups, matrices, strict=True):
            for i in rows:
                x[i] = matrix @ x[i]
        self.matrix.assign(np.mean(matrices, axis=0))

    def whitening(self, x: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """Return the matrix for these trials."""
        covariance = sum(x[i].astype("float64") @ x[i].T for i in rows) / (len(rows) * x.shape[2])
        values, vectors = np.linalg.eigh(covariance)
        # Directions that a common average or a flat channel has emptied stay empty.
        kept = values > values[-1] * _FLAT**2 * 10
        return ((vectors[:, kept] / np.sqrt(values[kept])) @ vectors[:, kept].T).astype("float32")


@register
class Standardize(FittedLayer):
    """Subtract a stored mean and divide by a stored deviation.

    `per` is "channel", "sample" (each channel at each time point) or "global" (one pair for all channels).
    """

    def __init__(self, per: str = "channel", **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.per = per

    def build(self, input_shape: Shape) -> None:
        shape = {"global": (1, 1), "channel": (input_shape[1], 1), "sample": input_shape[1:]}[self.per]
        self.mean = self.fitted_weight(shape, "zeros", "mean")
        self.scale = self.fitted_weight(shape, "ones", "scale")

    def call(self, inputs: Tensor) -> Tensor:
        return (inputs - self.mean) * self.scale

    def fit(self, x: np.ndarray) -> np.ndarray:
        """Fit to the trials, and return which channels are flat; those get a scale of zero."""
        axes = {"global": (0, 1), "channel": (1,), "sample": ()}[self.per]
        mean = x.mean(axis=0, dtype="float64").mean(axis=axes, keepdims=True)
        variance = sum(np.square(trial - mean).mean(axis=axes, keepdims=True) for trial in x) / len(x)
        deviation = np.sqrt(variance)
        flat = deviation <= _FLAT * np.median(deviation)
        self.mean.assign(mean.astype("float32"))
        self.scale.assign(np.where(flat, 0, 1 / np.where(flat, 1, deviation)).astype("float32"))
        return np.broadcast_to(flat.all(axis=1), x.shape[1])


def robust_whitening(covariances: np.ndarray) -> np.ndarray:
    """Return a whitening matrix for each band of (trials, bands, sources, sources).

    Each covariance counts with unit trace, so that an artefact does not decide the reference.
    """
    traces = np.trace(covariances, axis1=2, axis2=3)[..., None, None]
    live = (traces > 1e-12).all(axis=(1, 2, 3))
    covariances, traces = covariances[live], traces[live]
    values, vectors = np.linalg.eigh(
        (covariances / traces).mean(axis=0) * np.exp(np.log(traces).mean(axis=0))
    )
    kept = values > _EMPTY * values[:, -1:]
    scales = np.where(kept, np.where(kept, values, 1) ** -0.5, 0)
    return ((vectors * scales[:, None]) @ vectors.swapaxes(1, 2)).astype("float32")
