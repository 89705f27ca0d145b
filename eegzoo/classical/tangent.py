"""Logistic regression in the tangent space of covariance matrices."""

from __future__ import annotations

from numbers import Real
from types import ModuleType

import numpy as np
from sklearn.linear_model import LogisticRegression

from eegzoo._extras import require
from eegzoo.classical.base import TINY, Pipeline, Window, band_pass, chunks
from eegzoo.errors import InputError

_SHRINKAGE = 1e-3  # keeps a covariance positive definite after a common average or with a flat channel


class TangentSpace(Pipeline):
    """Band-pass, covariances, the tangent space at their Riemannian mean, logistic regression.

    Needs the `classical` extra.

    Args:
        sfreq: The sampling rate in hertz.
        tmin: The time of the first sample, in seconds from the cue.
        band: The pass band in hertz.
        c: The inverse strength of the regression's L2 penalty.
        window: Seconds from the cue; by default from 0.5 s to the end.
    """

    reference_: np.ndarray

    def __init__(
        self,
        *,
        sfreq: float,
        tmin: float = 0.0,
        band: tuple[float, float] = (8.0, 30.0),
        c: float = 1.0,
        window: Window = None,
    ) -> None:
        self.sfreq = sfreq
        self.tmin = tmin
        self.band = band
        self.c = c
        self.window = window

    def _fit(self, x: np.ndarray, y: np.ndarray) -> None:
        if not (isinstance(self.c, Real) and self.c > 0):
            raise InputError(f"c must be a positive number, not {self.c!r}.")
        space = _riemann().TangentSpace()
        features = space.fit_transform(np.concatenate([self._covariances(chunk) for chunk in chunks(x)]))
        self.reference_ = space.reference_
        self._fit_linear(features, y, LogisticRegression(C=self.c, max_iter=1000))

    def _features(self, x: np.ndarray) -> np.ndarray:
        space = _riemann().TangentSpace().fit(self.reference_[None])  # the mean of one matrix is itself
        return space.transform(self._covariances(x))

    def _covariances(self, x: np.ndarray) -> np.ndarray:
        filtered = self._cut(band_pass(self.band, self.sfreq)(x))
        covariances = filtered @ filtered.transpose(0, 2, 1) / filtered.shape[-1]
        power = np.trace(covariances, axis1=1, axis2=2)[:, None, None] / x.shape[1]
        return covariances + (_SHRINKAGE * power + TINY) * np.eye(x.shape[1])


def _riemann() -> ModuleType:
    return require("pyriemann.tangentspace", "classical", "The tangent-space pipeline")
