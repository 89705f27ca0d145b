"""Preprocessing that shows any cap, rate and window to a network as the one that it was trained on."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
from keras import ops

from eegzoo.layers.base import FittedLayer, Shape, Tensor, register
from eegzoo.layers.calibration import robust_whitening
from eegzoo.layers.originals import fir_taps
from eegzoo.layers.preprocessing import filter_sections

FIR = "fir"  # in place of a Butterworth filter's order: MNE's default filter
_TAPER_SECONDS = 0.05  # so that hum far above the EEG does not ring at the trial's ends
_FAINTEST = 1e-3  # frequencies above the last with this gain are left out


@register
class Sources(FittedLayer):
    """Mix the channels into sources, filter them, and read them at the network's own sample times.

    It works on a cosine transform of the trial. So the result does not depend on the trial's rate, and
    times beyond the trial's ends get its mirror image.

    Args:
        sfreq: The input's rate in hertz.
        n_sources: The rows of `mixing`.
        times: The output's first time in seconds from the trial's start, its rate, and its samples.
        filters: The rate for which the filters were designed, their band's edges, order and notch.
    """

    def __init__(
        self, sfreq: float, n_sources: int, times: Sequence[float], filters: Sequence[Any], **kwargs: Any
    ) -> None:
        super().__init__(**kwargs)
        self.sfreq, self.n_sources, self.times, self.filters = sfreq, n_sources, list(times), list(filters)

    def build(self, input_shape: Shape) -> None:
        self.mixing = self.fitted_weight((self.n_sources, input_shape[1]), "zeros", "mixing")

    def compute_output_shape(self, input_shape: Shape) -> Shape:
        return input_shape[0], self.n_sources, int(self.times[2])

    def call(self, inputs: Tensor) -> Tensor:
        return self.retimed(_mixed(self.mixing, inputs))

    def retimed(self, x: Tensor) -> Tensor:
        """Filter and resample each row."""
        analysis, synthesis = _transforms(x.shape[2], self.sfreq, tuple(self.times), tuple(self.filters))
        return ops.matmul(ops.matmul(x, analysis), synthesis)


@functools.lru_cache(maxsize=4)
def _transforms(
    length: int, sfreq: float, times: tuple[float, ...], filters: tuple[Any, ...]
) -> tuple[np.ndarray, np.ndarray]:
    """Return a tapered cosine transform times the filters' gains, and its inverse at the output's times."""
    from scipy import signal

    (start, rate, n_samples), seconds = times, length / sfreq
    orders = np.arange(1, int(min(sfreq, rate, filters[0]) * seconds))
    gains = np.ones(len(orders))
    if filters[3] == FIR:
        gains = np.abs(signal.freqz(fir_taps(*filters[:3]), worN=orders / seconds / 2, fs=filters[0])[1])
    for sos in filter_sections(*filters) if filters[3] != FIR else ():  # squared: it runs in both directions
        gains *= np.abs(signal.sosfreqz(sos, orders / seconds / 2, fs=filters[0])[1]) ** 2
    kept = slice(np.flatnonzero(gains >= _FAINTEST * gains.max())[-1] + 1)
    given = (np.arange(length) + 0.5) / length
    wanted = (start + np.arange(int(n_samples)) / rate + 0.5 / sfreq) / seconds
    taper = np.sin(np.pi / 2 * np.minimum(1, np.minimum(given, 1 - given) * seconds / _TAPER_SECONDS)) ** 2
    analysis = 2 / length * taper[:, None] * np.cos(np.pi * np.outer(given, orders[kept])) * gains[kept]
    return analysis.astype("float32"), np.cos(np.pi * np.outer(orders[kept], wanted)).astype("float32")


@register
class Placement(FittedLayer):
    """Whiten the sources by a person's mean covariance, and spread them over the network's sites."""

    def __init__(self, n_sites: int, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.n_sites = n_sites

    def build(self, input_shape: Shape) -> None:
        self.whitening = self.fitted_weight((input_shape[1], input_shape[1]), "identity", "whitening")
        self.spread = self.fitted_weight((self.n_sites, input_shape[1]), "zeros", "spread")

    def compute_output_shape(self, input_shape: Shape) -> Shape:
        return input_shape[0], self.n_sites, input_shape[2]

    def call(self, inputs: Tensor) -> Tensor:
        return _mixed(ops.matmul(self.spread, self.whitening), inputs)

    def fit(self, x: np.ndarray, groups: Sequence[np.ndarray]) -> np.ndarray:
        """Return the placed trials, each group whitened by its own matrix; keep the groups' average."""
        placed, matrices = np.empty(self.compute_output_shape(x.shape), "float32"), []
        for rows in groups:
            own = x[rows].astype("float64")
            matrices.append(robust_whitening((own @ own.swapaxes(1, 2) / own.shape[2])[:, None])[0])
            placed[rows] = self.spread.numpy() @ matrices[-1] @ x[rows]
        self.whitening.assign(np.mean(matrices, axis=0))
        return placed


def _mixed(matrix: Tensor, x: Tensor) -> Tensor:
    return ops.swapaxes(ops.matmul(ops.swapaxes(x, 1, 2), ops.transpose(matrix)), 1, 2)
