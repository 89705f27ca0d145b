"""Depthwise convolution and pooling along the time axis of (trials, time, maps)."""

from __future__ import annotations

from typing import Any

import numpy as np
from keras import ops

from eegzoo.layers import filtering
from eegzoo.layers.base import Layer, Shape, Tensor, register
from eegzoo.layers.gradients import with_gradient

_SHORT_KERNEL = 10  # below this, a sum of shifted copies beats the banded product and its transpositions


def pool_windows(x: Tensor, size: int) -> Tensor:
    """Split (trials, time, maps) into (trials, steps, size, maps), dropping a remainder."""
    steps = x.shape[1] // size
    return ops.reshape(x[:, : steps * size], (-1, steps, size, x.shape[2]))


def _phases(x: Tensor, size: int) -> list[Tensor]:
    """Return the first, second, ... step of every pooling window, each as (trials, steps, maps)."""
    steps = x.shape[1] // size
    return ops.split(ops.reshape(x[:, : steps * size], (-1, steps, size * x.shape[2])), size, axis=2)


def average_pool(x: Tensor, size: int) -> Tensor:
    """Average (trials, time, maps) over adjacent windows of `size`."""
    return ops.add(*_phases(x, 2)) / 2 if size == 2 else ops.mean(pool_windows(x, size), axis=2)


def _shifted(x: Tensor, sides: tuple[int, int]) -> list[Tensor]:
    padded = ops.pad(x, ((0, 0), sides, (0, 0)))
    return [padded[:, i : i + x.shape[1]] for i in range(sum(sides) + 1)]


def _of_short_filter(upstream: Tensor, x: Tensor, kernel: Tensor) -> tuple[Tensor, Tensor]:
    """The automatic gradient pads a copy for each tap, which XLA does not vectorise. This one pads once.

    It shifts `upstream` alone: shifted copies of `x` would be made in the forward pass, and kept.
    """
    parts = _shifted(upstream, filtering.same_padding(kernel.shape[0])[::-1])[::-1]
    of_x = sum(part * kernel[i] for i, part in enumerate(parts))
    return of_x, ops.stack([ops.sum(part * x, axis=(0, 1)) for part in parts])


@with_gradient(_of_short_filter)
def short_filter(x: Tensor, kernel: Tensor) -> Tensor:
    """Filter each map of (trials, time, maps) by its column of (taps, maps), keeping the length."""
    parts = _shifted(x, filtering.same_padding(kernel.shape[0]))
    return sum(part * kernel[i] for i, part in enumerate(parts))


@register
class AveragePool(Layer):
    """Average pooling as a reshape, which XLA runs faster than a pooling operator."""

    def __init__(self, size: int, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.size = size

    def compute_output_shape(self, input_shape: Shape) -> Shape:
        return input_shape[0], input_shape[1] // self.size, input_shape[2]

    def call(self, inputs: Tensor) -> Tensor:
        return average_pool(inputs, self.size)


@register
class MovingAverage(Layer):
    """Average pooling whose windows overlap, as a product with a constant matrix."""

    def __init__(self, size: int, stride: int, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.size, self.stride = size, stride

    def compute_output_shape(self, input_shape: Shape) -> Shape:
        return input_shape[0], (input_shape[1] - self.size) // self.stride + 1, input_shape[2]

    def call(self, inputs: Tensor) -> Tensor:
        steps = np.arange(inputs.shape[1])
        lags = steps[:, None] - steps[: len(steps) - self.size + 1 : self.stride]
        windows = ops.cast(((lags >= 0) & (lags < self.size)) / np.float32(self.size), inputs.dtype)
        return ops.swapaxes(ops.matmul(ops.swapaxes(inputs, 1, 2), windows), 1, 2)


@register
class MaxPool(AveragePool):
    """Max pooling as a reshape."""

    def call(self, inputs: Tensor) -> Tensor:
        return ops.max(pool_windows(inputs, self.size), axis=2)


@register
class Subsample(AveragePool):
    """Keep the first step of each pooling window: the stride of a 1 x 1 convolution."""

    def call(self, inputs: Tensor) -> Tensor:
        return _phases(inputs, self.size)[0]


@register
class SeparableConv(Layer):
    """A same-padded filter for each map, then a 1 x 1 convolution; no bias.

    `pool` averages the result over that many steps. It is applied between the two convolutions, where
    it gives the same result for less work.
    """

    def __init__(self, filters: int, kernel_size: int, pool: int = 1, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.filters, self.kernel_size, self.pool = filters, kernel_size, pool

    def build(self, input_shape: Shape) -> None:
        maps = input_shape[2]
        self.depthwise_kernel = self.add_weight(
            (self.kernel_size, maps, 1), "glorot_uniform", name="depthwise_kernel"
        )
        self.pointwise_kernel = self.add_weight(
            (maps, self.filters), "glorot_uniform", name="pointwise_kernel"
        )

    def compute_output_shape(self, input_shape: Shape) -> Shape:
        return input_shape[0], input_shape[1] // self.pool, self.filters

    def call(self, inputs: Tensor) -> Tensor:
        taps, length = self.kernel_size, inputs.shape[1]
        padding = filtering.same_padding(taps)
        kernel = self.depthwise_kernel[:, :, 0]
        if taps < _SHORT_KERNEL:
            x = short_filter(inputs, kernel)
        else:
            blocks = filtering.to_blocks(
                ops.transpose(inputs, (0, 2, 1)), taps, filtering.block_size(taps), padding
            )
            x = filtering.from_blocks(filtering.filter_blocks(blocks, ops.transpose(kernel)), length)
        return ops.matmul(average_pool(x, self.pool) if self.pool > 1 else x, self.pointwise_kernel)
