"""PyTorch's adaptive average pooling, and the layers whose originals use it."""

from __future__ import annotations

import functools
import math

import numpy as np
from keras import ops

from eegzoo.layers import filtering
from eegzoo.layers.base import Shape, Tensor, register
from eegzoo.layers.gradients import with_gradient
from eegzoo.layers.stem import Stem


def windows(length: int, bins: int) -> tuple[np.ndarray, np.ndarray]:
    """Return where each of `bins` windows over `length` steps starts and stops; neighbours may overlap."""
    edges = np.arange(bins + 1) * length
    return edges[:-1] // bins, -(-edges[1:] // bins)


def adaptive_pool(x: Tensor, bins: int) -> Tensor:
    """Average (trials, time, maps) into `bins` steps; meant for a time just above a multiple of `bins`."""
    _, length, maps = x.shape
    stride, (start, stop) = length // bins, windows(length, bins)
    reach = math.ceil(length / stride) - bins
    x = ops.pad(x, ((0, 0), (0, (bins + reach) * stride - length), (0, 0)))
    x = ops.reshape(x, (-1, bins + reach, stride, maps))
    parts = []
    for shift in range(reach + 1):
        steps = (np.arange(bins * stride) + shift * stride).reshape(bins, stride)
        shares = ((start[:, None] <= steps) & (steps < stop[:, None])) / (stop - start)[:, None]
        parts.append(x[:, shift : shift + bins] * ops.cast(shares[:, :, None].astype("float32"), x.dtype))
    return ops.sum(sum(parts[1:], parts[0]), axis=2)


def coarsened(x: Tensor, factor: float) -> Tensor:
    """Pool (trials, time) adaptively by about `factor`, and stretch it back by nearest neighbours."""
    length = x.shape[1]
    bins = max(1, int(length / factor))
    start, stop = (edge[np.arange(length) * bins // length, None] for edge in windows(length, bins))
    steps = start + np.arange((stop - start).max())
    shares = ops.cast(((steps < stop) / (stop - start)).astype("float32"), x.dtype)
    return ops.sum(ops.take(x, np.minimum(steps, length - 1).astype("int32"), axis=1) * shares, axis=2)


@register
class AdaptiveStem(Stem):
    """A `Stem` as PyTorch computes it with an even kernel: one step longer, then pooled adaptively.

    With an even number of samples and a pool of 2, that is a mean of three steps at a stride of two.
    """

    def call(self, inputs: Tensor, training: bool | None = None) -> Tensor:
        return super().call(self.lengthened(inputs), training=training)

    def lengthened(self, inputs: Tensor) -> Tensor:
        """Return the input with the zero before it that Keras' same padding lacks."""
        return ops.pad(inputs, ((0, 0), (0, 0), (1, 0)))

    def _pooled(self, x: Tensor, shape: Shape, length: int) -> Tensor:
        (rows, size, count), pool, bins = shape[:3], self.pool, (length - 1) // self.pool
        start, stop = (
            np.pad(edge, (1, size * count // pool - bins))[:, None] for edge in windows(length, bins)
        )
        steps = np.arange(size * count).reshape(-1, pool)

        def shares(window: slice) -> np.ndarray:
            first, last = start[window], stop[window]
            found = ((first <= steps) & (steps < last)) / np.maximum(last - first, 1)
            return found.reshape(count, -1, pool, 1).transpose(1, 2, 0, 3).astype("float32")

        # Each run of `pool` steps has a share in its own window, and one in the window before.
        own, earlier = shares(slice(1, None)), shares(slice(-1))

        def spread(upstream: Tensor, _: Tensor) -> Tensor:
            last = ops.pad(upstream[:, -1:, :-1], ((0, 0), (0, 0), (1, 0), (0, 0)))
            before = ops.concatenate([last, upstream[:, :-1]], axis=1)
            return upstream[:, :, None] * own + before[:, :, None] * earlier

        @with_gradient(spread)
        def pooled(runs: Tensor) -> Tensor:
            here, back = (
                functools.reduce(ops.add, (runs[:, :, i] * part[:, i] for i in range(pool)))
                for part in (own, earlier)
            )
            first = ops.pad(back[:, :1, 1:], ((0, 0), (0, 0), (0, 1), (0, 0)))
            return here + ops.concatenate([back[:, 1:], first], axis=1)

        return filtering.from_blocks(pooled(ops.reshape(x, (rows, size // pool, pool, count, -1))), bins)
