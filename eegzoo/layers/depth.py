"""LMDA-Net's channel attention and depth attention."""

from __future__ import annotations

from typing import Any

from keras import ops

from eegzoo.layers.base import Layer, Shape, Tensor, register
from eegzoo.layers.electrodes import TemporalConv
from eegzoo.layers.normalization import built_norm


@register
class DepthFilter(TemporalConv):
    """A table of `depth` weights per electrode, a 1 x 1 conv, batch norm, and one temporal filter per map.

    The first three only scale and shift the input, so it is filtered first and scaled afterwards.
    """

    def __init__(self, depth: int = 9, momentum: float = 0.9, epsilon: float = 1e-5, **kwargs: Any) -> None:
        super().__init__(**{"dtype": "float32", **kwargs})  # as every stem is, under any policy
        self.depth, self.momentum, self.epsilon = depth, momentum, epsilon

    def build(self, input_shape: Shape) -> None:
        super().build(input_shape)
        self.table = self.add_weight((input_shape[1], self.depth), "glorot_uniform", name="table")
        self.mixing = self.add_weight((self.depth, self.filters), "glorot_uniform", name="mixing")
        self.norm = built_norm((self.filters,), "norm", self.momentum, self.epsilon)

    def call(self, inputs: Tensor, training: bool | None = None) -> Tensor:
        gain = ops.matmul(self.table, self.mixing)

        def moments() -> tuple[Tensor, Tensor]:
            mean, square = (ops.mean(x, axis=(0, 2))[:, None] for x in (inputs, ops.square(inputs)))
            return ops.mean(gain * mean, axis=0), ops.mean(ops.square(gain) * square, axis=0)

        scale, shift = self.norm.affine(moments, training)
        return super().call(inputs) * (gain * scale)[:, None] + shift * ops.sum(self.kernel, axis=0)


@register
class DepthAttention(Layer):
    """Weigh the maps of (trials, channels, time, maps) by a softmax of a 7-tap conv across them."""

    def build(self, input_shape: Shape) -> None:
        self.kernel = self.add_weight((7, 1), "glorot_uniform", name="kernel")
        self.bias = self.add_weight((1,), "zeros", name="bias")

    def call(self, inputs: Tensor) -> Tensor:
        maps = inputs.shape[3]
        padded = ops.pad(ops.mean(inputs, axis=1), ((0, 0), (0, 0), (3, 3)))
        logits = sum(padded[:, :, i : i + maps] * self.kernel[i] for i in range(7)) + self.bias
        return inputs * (maps * ops.softmax(logits))[:, None]
