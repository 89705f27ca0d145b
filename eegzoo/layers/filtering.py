"""One FIR filter per row as a batched matrix product, and the moments of a filtered signal.

Signals are laid out as *blocks*: (rows, step within a block, block, trial). A block's successor, a
pooling window and a row are then all contiguous runs of memory, which is what XLA's CPU code is good at.
"""

from __future__ import annotations

import math

import keras
import numpy as np
from keras import ops

from eegzoo.layers.base import Tensor
from eegzoo.layers.gradients import product


def same_padding(taps: int) -> tuple[int, int]:
    """Return the zeros before and after a signal that keep its length, as Keras places them."""
    return (taps - 1) // 2, taps // 2


def bank_initializer(filters: int) -> keras.Initializer:
    """Return Glorot's rule for (taps, filters), with the fans of a stock (taps, 1, 1, filters) kernel."""
    return keras.initializers.VarianceScaling(2 / (1 + filters), "fan_in", "uniform")


def block_size(taps: int, pool: int = 1) -> int:
    """Return the outputs per block, a multiple of `pool`.

    Longer blocks multiply more zeros of the band; shorter ones copy each sample more often.
    """
    return pool * math.ceil((min(max(taps, 16), 32) if taps <= 64 else 64) / pool)


def toeplitz(kernel: Tensor, outputs: int) -> Tensor:
    """Turn filters (rows, taps) into banded matrices (rows, outputs, outputs + taps - 1)."""
    rows, taps = kernel.shape
    width = outputs + taps - 1
    # Reading copies of length width + 1 back in lines of length width moves each line one step right.
    copies = ops.tile(ops.pad(kernel, ((0, 0), (0, outputs))), (1, outputs))
    return ops.reshape(copies[:, : outputs * width], (rows, outputs, width))


def to_blocks(x: Tensor, taps: int, size: int, padding: tuple[int, int]) -> Tensor:
    """Pad (trials, rows, time) for a filter of `taps` and lay it out as blocks of `size`."""
    rows, length = x.shape[1:]
    count = math.ceil((length + sum(padding) - taps + 1) / size) + math.ceil((taps - 1) / size)
    x = ops.pad(x, ((0, 0), (0, 0), (padding[0], count * size - length - padding[0])))
    return ops.transpose(ops.reshape(x, (-1, rows, count, size)), (1, 3, 2, 0))


def mix_blocks(blocks: Tensor, weights: Tensor) -> Tensor:
    """Combine the rows of blocks by `weights`, (new rows, rows)."""
    rows, size, count = blocks.shape[:3]
    # One product for each step of a block: the gradient of a single long one would run on one core.
    steps = ops.reshape(ops.transpose(blocks, (1, 0, 2, 3)), (size, rows, -1))
    mixed = ops.matmul(ops.tile(weights[None], (size, 1, 1)), steps)
    return ops.reshape(ops.transpose(mixed, (1, 0, 2)), (weights.shape[0], size, count, -1))


def filter_blocks(blocks: Tensor, kernel: Tensor) -> Tensor:
    """Correlate each row of `to_blocks`' result with its own filter (rows, taps)."""
    rows, size, count = blocks.shape[:3]
    reach = math.ceil((kernel.shape[1] - 1) / size)
    count -= reach
    overlapped = ops.concatenate(
        [ops.slice(blocks, (0, 0, i, 0), (rows, size, count, -1)) for i in range(reach + 1)], axis=1
    )
    width = size * (reach + 1)
    band = toeplitz(kernel, size)
    band = ops.pad(band, ((0, 0), (0, 0), (0, width - band.shape[2])))
    return ops.reshape(product(band, ops.reshape(overlapped, (rows, width, -1))), (rows, size, count, -1))


def from_blocks(blocks: Tensor, length: int) -> Tensor:
    """Turn blocks into (trials, length, rows)."""
    rows, size, count = blocks.shape[:3]
    # XLA fuses a plain transposition into the loops around it, whose every read is then strided. A product
    # with the identity transposes groups of rows in one tuned kernel and leaves contiguous runs to move.
    group = math.gcd(rows, 32)
    identity = np.tile(np.eye(group, dtype="float32"), (rows // group, 1, 1))
    x = ops.matmul(ops.swapaxes(ops.reshape(blocks, (rows // group, group, -1)), 1, 2), identity)
    x = ops.transpose(ops.reshape(x, (rows // group, size, count, -1, group)), (3, 2, 1, 0, 4))
    return ops.reshape(x, (-1, count * size, rows))[:, :length]


def block_moments(blocks: Tensor, length: int) -> tuple[Tensor, Tensor]:
    """Return each row's mean and mean square over trials and the first `length` steps."""
    _, size, count = blocks.shape[:3]
    totals = [ops.sum(blocks, axis=(1, 2, 3)), ops.sum(ops.square(blocks), axis=(1, 2, 3))]
    if length < size * count:
        surplus = blocks[:, length - size * (count - 1) :, -1]
        totals[0] -= ops.sum(surplus, axis=(1, 2))
        totals[1] -= ops.sum(ops.square(surplus), axis=(1, 2))
    n = ops.cast(ops.shape(blocks)[3], blocks.dtype) * length
    return totals[0] / n, totals[1] / n


def filtered_mean(x: Tensor, kernel: Tensor) -> Tensor:
    """Return the time mean of signals (..., time) under each same-padded filter (filters, taps)."""
    total = ops.sum(x, axis=-1, keepdims=True) * ops.sum(kernel, axis=1)
    for samples, band in _overhang(x, kernel):
        total -= ops.matmul(samples, ops.transpose(ops.sum(band, axis=1)))
    return total / x.shape[-1]


def filtered_power(x: Tensor, kernel: Tensor, *, pooled: bool) -> Tensor:
    """Return the mean square of signals (signals, time) under each same-padded filter, without filtering.

    By Parseval's theorem the energy of the full convolution is the signal's power spectrum weighted by
    the filter's; the few outputs that same padding leaves out are then taken off. The result is
    (signals, filters), or with `pooled` the average over signals, (filters,).
    """
    length, taps = x.shape[-1], kernel.shape[1]
    n_fft = 256 * math.ceil((length + taps - 1) / 256)  # coarse, so that parallel stems share one FFT
    real, imag = ops.rfft(x, fft_length=n_fft)
    spectrum = ops.square(real) + ops.square(imag)
    if pooled:
        # Adding the halves first lets XLA square the complex values in one loop, without splitting them.
        count = ops.shape(x)[0]
        half = count // 2
        parts = spectrum[:half] + spectrum[half : 2 * half], spectrum[2 * half :]
        spectrum = sum(ops.sum(part, axis=0, keepdims=True) for part in parts) / ops.cast(count, x.dtype)
    bins = np.arange(n_fft // 2 + 1)
    angle = 2 * np.pi * np.outer(np.arange(taps), bins) / n_fft
    weight = np.sqrt(np.where((bins == 0) | (bins == n_fft // 2), 1, 2) / n_fft)
    gain = sum(
        ops.square(ops.matmul(kernel, (weight * wave(angle)).astype("float32"))) for wave in (np.cos, np.sin)
    )
    energy = ops.matmul(spectrum, ops.transpose(gain))
    for samples, band in _overhang(x, kernel):
        if pooled:
            gram = ops.matmul(ops.transpose(samples), samples) / ops.cast(ops.shape(x)[0], x.dtype)
            energy -= ops.sum(ops.matmul(band, gram) * band, axis=(1, 2))
        else:
            energy -= ops.sum(ops.square(ops.einsum("nj,flj->nfl", samples, band)), axis=2)
    return (energy[0] if pooled else energy) / length


def _overhang(x: Tensor, kernel: Tensor) -> list[tuple[Tensor, Tensor]]:
    """Return (samples, band) for the outputs of a full convolution before and after the same-padded ones."""
    before, after = same_padding(kernel.shape[1])
    parts = []
    if after:
        parts.append((x[..., :after], toeplitz(kernel, after)[:, :, -after:][:, :, : x.shape[-1]]))
    if before:
        parts.append((x[..., -before:], toeplitz(kernel, before)[:, :, :before][:, :, -x.shape[-1] :]))
    return parts
