"""Attention over whole branches of a network."""

from __future__ import annotations

from typing import Any

from keras import ops

from eegzoo.layers.base import Layer, Shape, Tensor, register


@register
class BranchAttention(Layer):
    """Add branches (trials, time, maps), weighted by a softmax of a dense layer on their time means."""

    def build(self, input_shape: Shape) -> None:
        count = len(input_shape)
        self.kernel = self.add_weight((count * input_shape[0][2], count), "glorot_uniform", name="kernel")

    def compute_output_shape(self, input_shape: Shape) -> Shape:
        return input_shape[0]

    def call(self, inputs: list[Tensor]) -> Tensor:
        means = ops.concatenate([ops.mean(x, axis=1, keepdims=True) for x in inputs], axis=2)
        weights = ops.softmax(ops.matmul(means, self.kernel))
        return sum(x * weights[:, :, i : i + 1] for i, x in enumerate(inputs))


@register
class BranchGate(Layer):
    """Scale a whole branch (trials, time, maps) by 1 plus one squeeze-and-excitation gate."""

    def __init__(self, ratio: int = 4, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.ratio = ratio

    def build(self, input_shape: Shape) -> None:
        hidden = input_shape[2] // self.ratio
        self.reduce_kernel = self.add_weight((input_shape[2], hidden), "glorot_uniform", name="reduce_kernel")
        self.gate_kernel = self.add_weight((hidden, 1), "glorot_uniform", name="gate_kernel")

    def call(self, inputs: Tensor) -> Tensor:
        hidden = ops.relu(ops.matmul(ops.mean(inputs, axis=1, keepdims=True), self.reduce_kernel))
        return inputs * (1 + ops.sigmoid(ops.matmul(hidden, self.gate_kernel)))
