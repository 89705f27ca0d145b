"""Preprocessing that describes the trials of any cap, rate and window by the same features."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
from keras import ops

from eegzoo.layers.base import FittedLayer, Shape, Tensor, register
from eegzoo.layers.calibration import robust_whitening

RATE = 80.0  # of the band-passed signals, in hertz
_HIGHEST = 36.0
_SHRINKAGE = 0.2
_DEGREE = 24
_TINY = 1e-12
_CHUNK = 128


@register
class Rhythms(FittedLayer):
    """Mix the channels into sources and band-pass each: (trials, bands × sources, samples at 80 Hz).

    The filters act on a cosine transform of the trial, so the result does not depend on its rate.
    """

    def __init__(self, sfreq: float, n_sources: int, bands: Sequence[Sequence[float]], **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.sfreq, self.n_sources, self.bands = sfreq, n_sources, [list(band) for band in bands]

    def build(self, input_shape: Shape) -> None:
        shape = (self.n_sources, input_shape[1])
        self.mixing = self.fitted_weight(shape, "zeros", "mixing")

    def compute_output_shape(self, input_shape: Shape) -> Shape:
        return input_shape[0], len(self.bands) * self.n_sources, round(input_shape[2] * RATE / self.sfreq)

    def call(self, inputs: Tensor) -> Tensor:
        _, rows, steps = self.compute_output_shape(inputs.shape)
        analysis, hertz, synthesis = _cosines(inputs.shape[2], self.sfreq, steps)
        low, high = np.array(self.bands).T[:, :, None]
        gains = 1 / (1 + ((hertz**2 - low * high) / (hertz * (high - low))) ** 4)
        sources = ops.swapaxes(ops.matmul(ops.swapaxes(inputs, 1, 2), ops.transpose(self.mixing)), 1, 2)
        spectra = ops.matmul(sources, analysis)[:, None] * gains[:, None].astype("float32")
        return ops.matmul(ops.reshape(spectra, (-1, rows, len(hertz))), synthesis)


@functools.lru_cache(maxsize=4)
def _cosines(length: int, sfreq: float, steps: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return a tapered cosine transform, its frequencies, and its inverse on a grid of `steps` samples."""
    orders = np.arange(1, int(2 * _HIGHEST * length / sfreq) + 1)
    given, wanted = ((np.arange(n) + 0.5) / n for n in (length, steps))
    taper = np.sin(np.pi / 2 * np.minimum(1, np.minimum(given, 1 - given) / 0.025)) ** 2
    analysis = 2 / length * taper[:, None] * np.cos(np.pi * np.outer(given, orders))
    synthesis = np.cos(np.pi * np.outer(orders, wanted))
    return analysis.astype("float32"), orders * sfreq / length / 2, synthesis.astype("float32")


@register
class TangentSpace(FittedLayer):
    """Logarithms of recentred covariances, placed on fixed sites: (trials, segments × bands, features).

    Args:
        n_bands: The number of bands among the input's rows.
        segments: First sample, end and weight of each stretch of time. A weight of 0 gives zeros.
        n_features: The features of one covariance, after the fixed linear map `placement`.
    """

    def __init__(
        self, n_bands: int, segments: Sequence[Sequence[float]], n_features: int, **kwargs: Any
    ) -> None:
        super().__init__(**kwargs)
        self.n_bands, self.n_features = n_bands, n_features
        self.segments = [list(segment) for segment in segments]

    def build(self, input_shape: Shape) -> None:
        n = input_shape[1] // self.n_bands
        fixed = functools.partial(self.fitted_weight, initializer="zeros")
        self.whitening = fixed((self.n_bands, n, n), name="whitening")
        self.placement = fixed((n * n, self.n_features), name="placement")
        self.centre = fixed(self.compute_output_shape(input_shape)[1:], name="centre")

    def compute_output_shape(self, input_shape: Shape) -> Shape:
        return input_shape[0], len(self.segments) * self.n_bands, self.n_features

    def call(self, inputs: Tensor) -> Tensor:
        n = self.whitening.shape[1]
        white = ops.matmul(self.whitening, ops.reshape(inputs, (-1, self.n_bands, n, inputs.shape[2])))
        pieces = [white[:, :, :, start:stop] for start, stop in self._spans()]
        covariances = [ops.matmul(x, ops.swapaxes(x, 2, 3)) / x.shape[3] for x in pieces]
        logs = _logarithm(ops.reshape(ops.concatenate(covariances, axis=1), (-1, n, n)))
        placed = ops.matmul(ops.reshape(logs, (-1, n * n)), self.placement)
        placed = ops.reshape(placed, (-1, len(pieces), self.n_bands, self.n_features))
        weights = np.array([weight for *_, weight in self.segments], "float32")
        # One product, since LiteRT cannot fold a product with a plain 0 for a batch of unknown size.
        slots = ops.take(placed, np.maximum(np.cumsum(weights != 0) - 1, 0), axis=1) * weights[:, None, None]
        return ops.reshape(slots, (-1, *self.centre.shape)) - self.centre

    def _spans(self) -> list[tuple[int, int]]:
        return [(int(start), int(stop)) for start, stop, weight in self.segments if weight]

    def fit(self, x: np.ndarray, groups: Sequence[np.ndarray]) -> np.ndarray:
        """Return the features, with each group of trials about its own mean; keep the groups' average."""
        features, fitted = np.empty(self.compute_output_shape(x.shape), "float32"), []
        self.centre.assign(np.zeros(self.centre.shape, "float32"))
        for rows in groups:
            self.whitening.assign(whitening := self._whitening(x[rows]))
            for start in range(0, len(rows), _CHUNK):
                features[rows[start : start + _CHUNK]] = ops.convert_to_numpy(
                    self(x[rows[start : start + _CHUNK]])
                )
            features[rows] -= (centre := features[rows].mean(axis=0))
            fitted.append((whitening, centre))
        for weight, values in zip((self.whitening, self.centre), zip(*fitted, strict=True), strict=True):
            weight.assign(np.mean(values, axis=0))
        return features

    def _whitening(self, x: np.ndarray) -> np.ndarray:
        x = x.reshape(len(x), self.n_bands, -1, x.shape[2]).astype("float64")
        pieces = [x[..., start:stop] for start, stop in self._spans()]
        covariances = np.concatenate([p @ p.swapaxes(2, 3) / p.shape[3] for p in pieces])
        return robust_whitening(covariances)


def _logarithm(covariances: Tensor) -> Tensor:
    """Return log(C / p + 0.2 I) + log(p) I, where p is the mean of C's diagonal.

    The eigenvalues of C / p lie between 0 and n, so a Chebyshev series serves. Unlike an eigendecomposition
    it exports as plain products.
    """
    n = covariances.shape[1]
    identity = np.eye(n, dtype="float32")
    power = ops.sum(covariances * identity, axis=(1, 2), keepdims=True) / n + _TINY
    doubled = covariances / power * (4 / n) - 2 * identity  # twice the matrix, moved to [-1, 1]
    series = np.polynomial.chebyshev.chebinterpolate(lambda t: np.log((t + 1) * n / 2 + _SHRINKAGE), _DEGREE)
    terms = [np.float32(coefficient) * identity for coefficient in series]
    later, last = terms[-2] + doubled * float(series[-1]), terms[-1]
    for term in terms[-3:0:-1]:  # Clenshaw's recurrence
        later, last = term + ops.matmul(doubled, later) - last, later
    return terms[0] + ops.matmul(doubled, later) / 2 - last + ops.log(power) * identity
