"""Preprocessing without weights. Each layer treats every trial of (trials, channels, samples) alone."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
from keras import ops

from eegzoo.layers.base import Float32Layer, Shape, Tensor, register

_TINY_VARIANCE = 1e-8


@register
class Detrend(Float32Layer):
    """Remove each channel's mean and, with `linear`, its straight-line drift."""

    def __init__(self, linear: bool = True, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.linear = linear

    def call(self, inputs: Tensor) -> Tensor:
        x = inputs - inputs[:, :, :1]  # exact, whereas a float32 sum over a large offset is not
        x -= ops.mean(x, axis=2, keepdims=True)
        if self.linear:
            ramp = np.linspace(-1, 1, inputs.shape[2], dtype="float32")
            ramp /= np.linalg.norm(ramp)
            x -= ops.sum(x * ramp, axis=2, keepdims=True) * ramp
        return x


@register
class Baseline(Float32Layer):
    """Subtract each channel's mean over the samples from `start` up to `stop`."""

    def __init__(self, start: int, stop: int, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.start, self.stop = start, stop

    def call(self, inputs: Tensor) -> Tensor:
        return inputs - ops.mean(inputs[:, :, self.start : self.stop], axis=2, keepdims=True)


@register
class CommonAverage(Float32Layer):
    """Subtract the mean over channels."""

    def call(self, inputs: Tensor) -> Tensor:
        return inputs - ops.mean(inputs, axis=1, keepdims=True)


@register
class TimeFilter(Float32Layer):
    """Zero-phase notch and Butterworth filters, then resampling, as one matrix over the trial's samples.

    The result equals SciPy's `sosfiltfilt` and `resample_poly` on the trial, and exports as one product.

    Args:
        sfreq: The input's rate in hertz.
        band: Lower and upper edge in hertz; either may be None.
        order: Order of the Butterworth filter, before it is run in both directions.
        notch: Frequency to remove, with a quality factor of 30.
        resample: The output's rate in hertz.
    """

    def __init__(
        self,
        sfreq: float,
        band: Sequence[float | None] = (None, None),
        order: int = 4,
        notch: float | None = None,
        resample: float | None = None,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        self.sfreq, self.band, self.order = sfreq, list(band), order
        self.notch, self.resample = notch, resample

    def _matrix(self, length: int) -> np.ndarray:
        return _filter_matrix(length, self.sfreq, *self.band, self.order, self.notch, self.resample)

    def compute_output_shape(self, input_shape: Shape) -> Shape:
        return *input_shape[:2], self._matrix(input_shape[2]).shape[1]

    def call(self, inputs: Tensor) -> Tensor:
        return filtered(inputs, self._matrix(inputs.shape[2]))


def filtered(x: Tensor, matrix: np.ndarray) -> Tensor:
    """Return `x @ matrix`, with each row's offset kept out of the product, which a GPU rounds to 10 bits."""
    offset = x[:, :, :1]
    return ops.matmul(x - offset, matrix) + offset * matrix.sum(axis=0, dtype="float64").astype("float32")


def filter_sections(
    sfreq: float, low: float | None, high: float | None, order: int, notch: float | None
) -> list[np.ndarray]:
    """Return the second-order sections of the notch and of the Butterworth filter, where there is one."""
    from scipy import signal

    sections = []
    if notch:
        sections.append(signal.tf2sos(*signal.iirnotch(notch, 30, fs=sfreq)))
    if low or high:
        kind = "bandpass" if low and high else "highpass" if low else "lowpass"
        edges = (low, high) if low and high else low or high
        sections.append(signal.butter(order, edges, kind, fs=sfreq, output="sos"))
    return sections


@functools.lru_cache(maxsize=4)
def _filter_matrix(
    length: int,
    sfreq: float,
    low: float | None,
    high: float | None,
    order: int,
    notch: float | None,
    resample: float | None,
) -> np.ndarray:
    from fractions import Fraction

    from scipy import signal

    matrix = np.eye(length)
    for sos in filter_sections(sfreq, low, high, order, notch):
        matrix = signal.sosfiltfilt(sos, matrix, padlen=min(length - 1, round(sfreq)))
    if resample:
        ratio = Fraction(resample / sfreq).limit_denominator(1000)
        matrix = signal.resample_poly(matrix, ratio.numerator, ratio.denominator, axis=1, padtype="reflect")
    matrix[np.abs(matrix) < 1e-12] = 0  # a tail of denormal numbers would slow every product
    return matrix.astype("float32")


@register
class TrialStandardize(Float32Layer):
    """Give each channel of each trial a mean of 0 and a deviation of 1."""

    def call(self, inputs: Tensor) -> Tensor:
        x = inputs - ops.mean(inputs, axis=2, keepdims=True)
        return x * ops.rsqrt(ops.mean(ops.square(x), axis=2, keepdims=True) + _TINY_VARIANCE)


@register
class ExponentialStandardize(Float32Layer):
    """Standardise by an exponential moving mean and variance within the trial.

    The first `block` samples take that block's own mean and variance. After them each sample enters the
    averages with the weight `factor`.
    """

    def __init__(self, block: int, factor: float = 1e-3, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.block, self.factor = block, factor

    def call(self, inputs: Tensor) -> Tensor:
        steps = np.arange(inputs.shape[2])
        age = np.maximum(steps - np.maximum(steps, self.block - 1)[:, None], 0)
        decay = (1 - self.factor) ** age
        average = np.triu(self.factor * decay)
        average[: self.block] = decay[: self.block] / self.block
        average = average.astype("float32")
        x = inputs - inputs[:, :, :1]  # as in `filtered`
        x -= ops.matmul(x, average)
        return x * ops.rsqrt(ops.matmul(ops.square(x), average) + _TINY_VARIANCE)
