"""Sliding windows stacked on a leading axis, and dense layers with separate weights for each."""

from __future__ import annotations

from typing import Any

import keras
from keras import ops

from eegzoo.layers.base import Layer, Shape, Tensor, register


def stacked_initializer(name: str) -> keras.Initializer:
    """Return an initializer that draws each slice of the leading axis as `name` would draw it alone."""

    def initialize(shape: Shape, dtype: str | None = None) -> Tensor:
        return ops.stack([keras.initializers.get(name)(shape[1:], dtype) for _ in range(shape[0])])

    return initialize


def stacked_dense(x: Tensor, kernel: Tensor, bias: Tensor) -> Tensor:
    """Apply kernels (windows, inputs, outputs) and biases (windows, outputs) to (windows, ..., inputs)."""
    windows, inputs, outputs = kernel.shape
    y = ops.matmul(ops.reshape(x, (windows, -1, inputs)), kernel) + ops.reshape(bias, (windows, 1, outputs))
    return ops.reshape(y, (windows, -1, *x.shape[2:-1], outputs))


@register
class Windows(Layer):
    """Cut (trials, time, maps) into `count` windows one step apart: (count, trials, shorter time, maps)."""

    def __init__(self, count: int, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.count = count

    def compute_output_shape(self, input_shape: Shape) -> Shape:
        return self.count, input_shape[0], input_shape[1] - self.count + 1, input_shape[2]

    def call(self, inputs: Tensor) -> Tensor:
        length = inputs.shape[1] - self.count + 1
        return ops.stack([inputs[:, i : i + length] for i in range(self.count)])


@register
class Groups(Layer):
    """Stack `count` equal groups of the maps of (trials, time, maps) as if they were windows."""

    def __init__(self, count: int, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.count = count

    def compute_output_shape(self, input_shape: Shape) -> Shape:
        return self.count, input_shape[0], input_shape[1], input_shape[2] // self.count

    def call(self, inputs: Tensor) -> Tensor:
        return ops.stack(ops.split(inputs, self.count, axis=2))


@register
class Ungroup(Layer):
    """Undo `Groups`."""

    def compute_output_shape(self, input_shape: Shape) -> Shape:
        return input_shape[1], input_shape[2], input_shape[0] * input_shape[3]

    def call(self, inputs: Tensor) -> Tensor:
        return ops.concatenate([inputs[i] for i in range(inputs.shape[0])], axis=2)


@register
class LastSteps(Layer):
    """Join the last time step of every stacked window: (trials, windows * maps)."""

    def compute_output_shape(self, input_shape: Shape) -> Shape:
        return input_shape[1], input_shape[0] * input_shape[3]

    def call(self, inputs: Tensor) -> Tensor:
        windows, _, _, maps = inputs.shape
        return ops.reshape(ops.transpose(inputs[:, :, -1], (1, 0, 2)), (-1, windows * maps))


@register
class AveragedDense(Layer):
    """Give each of `groups` equal parts of (trials, features) its own dense layer, and average them."""

    def __init__(
        self,
        units: int,
        groups: int,
        regularizer: keras.Regularizer | None = None,
        max_norm: float | None = None,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        self.units, self.groups, self.regularizer, self.max_norm = units, groups, regularizer, max_norm

    def build(self, input_shape: Shape) -> None:
        self.kernel = self.add_weight(
            shape=(self.groups, input_shape[1] // self.groups, self.units),
            initializer=stacked_initializer("glorot_uniform"),
            regularizer=self.regularizer,
            constraint=keras.constraints.MaxNorm(self.max_norm, axis=1) if self.max_norm else None,
            name="kernel",
        )
        self.bias = self.add_weight((self.groups, self.units), "zeros", name="bias")

    def compute_output_shape(self, input_shape: Shape) -> Shape:
        return input_shape[0], self.units

    def call(self, inputs: Tensor) -> Tensor:
        total = ops.matmul(inputs, ops.reshape(self.kernel, (-1, self.units))) + ops.sum(self.bias, axis=0)
        return total / self.groups
