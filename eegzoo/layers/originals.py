"""Preprocessing that other labs' published weights were trained with."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from eegzoo.layers.base import Float32Layer, Tensor, register
from eegzoo.layers.calibration import Align
from eegzoo.layers.preprocessing import filtered

_MOST_STEPS, _SETTLED = 50, 1e-7
_FLOOR = 1e-9  # of the mean variance, added so that a trial with a dead channel has a logarithm


@register
class Gain(Float32Layer):
    """Multiply by a constant, for a network that was trained at another scale."""

    def __init__(self, factor: float, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.factor = factor

    def call(self, inputs: Tensor) -> Tensor:
        return inputs * self.factor


@register
class FirFilter(Float32Layer):
    """MNE's default filter for a band, applied to the trial with its ends extended by odd reflection."""

    def __init__(self, sfreq: float, band: Sequence[float | None], **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.sfreq, self.band = sfreq, list(band)

    def call(self, inputs: Tensor) -> Tensor:
        return filtered(inputs, _fir_matrix(inputs.shape[2], self.sfreq, *self.band))


def fir_taps(sfreq: float, low: float | None, high: float | None) -> np.ndarray:
    """Return MNE's default filter, a centred Hamming FIR that is applied once."""
    import mne

    return mne.filter.create_filter(None, sfreq, low, high, verbose="error")


@functools.lru_cache(maxsize=4)
def _fir_matrix(length: int, sfreq: float, low: float | None, high: float | None) -> np.ndarray:
    from scipy import signal

    taps = fir_taps(sfreq, low, high)
    padded = np.pad(np.eye(length), ((0, 0), (len(taps) // 2,) * 2), "reflect", reflect_type="odd")
    matrix = signal.fftconvolve(padded, taps[None], "valid", axes=1)
    return np.where(np.abs(matrix) < 1e-12, 0, matrix).astype("float32")


@register
class WindowedAlign(Align):
    """Whiten the channels by the mean covariance of all windows of `size` samples, `hop` apart."""

    def __init__(self, size: int, hop: int, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.size, self.hop = size, hop

    def whitening(self, x: np.ndarray, rows: np.ndarray) -> np.ndarray:
        counts = np.zeros(x.shape[2], "float32")
        for start in range(0, max(1, x.shape[2] - self.size + 1), self.hop):
            counts[start : start + self.size] += 1
        return super().whitening(x[rows] * np.sqrt(counts / counts.mean()), np.arange(len(rows)))


@register
class RiemannianAlign(Align):
    """Whiten the channels by the affine-invariant mean of the trials' covariances."""

    def whitening(self, x: np.ndarray, rows: np.ndarray) -> np.ndarray:
        start = super().whitening(x, rows).astype(float)
        values, vectors = np.linalg.eigh(start)
        kept = values > 1e-6 * values[-1]  # the directions that carry any signal
        inward = (vectors[:, kept] * values[kept]).T
        own = np.stack([np.inner(*[inward @ x[i]] * 2) / x.shape[2] for i in rows]) + _FLOOR * np.eye(
            len(inward)
        )
        mean = np.eye(len(inward))
        for _ in range(_MOST_STEPS):
            root, inverse_root = _applied(np.sqrt, mean), _applied(lambda v: v**-0.5, mean)
            step = _applied(np.log, inverse_root @ own @ inverse_root).mean(axis=0)
            mean = root @ _applied(np.exp, step) @ root
            if np.linalg.norm(step) < _SETTLED:
                break
        reference = _applied(lambda v: v**-0.5, mean / np.outer(values[kept], values[kept]))
        return (vectors[:, kept] @ reference @ vectors[:, kept].T).astype("float32")


def aligner(original: Mapping[str, Any]) -> Align:
    """Return the alignment that a model's record of its `original` preprocessing asks for."""
    if "windows" in original:
        return WindowedAlign(*original["windows"], name="align")
    return (RiemannianAlign if original.get("riemannian") else Align)(name="align")


def _applied(function: Any, matrices: np.ndarray) -> np.ndarray:
    """Apply a function to the eigenvalues of symmetric matrices."""
    values, vectors = np.linalg.eigh(matrices)
    return (vectors * function(values)[..., None, :]) @ vectors.swapaxes(-1, -2)
