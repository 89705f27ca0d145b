"""Squeeze-and-excitation gates."""

from __future__ import annotations

from typing import Any

from keras import ops

from eegzoo.layers.base import Layer, Shape, Tensor, register


@register
class Gate(Layer):
    """Turn summaries (..., n) into ranks between 0 and 1: dense to n // ratio, then dense to n, sigmoid."""

    def __init__(
        self,
        ratio: int,
        use_bias: bool = False,
        initializer: str = "glorot_uniform",
        activation: str = "relu",
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        self.ratio, self.use_bias, self.initializer, self.activation = (
            ratio,
            use_bias,
            initializer,
            activation,
        )

    def build(self, input_shape: Shape) -> None:
        n, hidden = input_shape[-1], max(1, input_shape[-1] // self.ratio)
        self.reduce_kernel = self.add_weight((n, hidden), self.initializer, name="reduce_kernel")
        self.reduce_bias = self.add_weight((hidden,), "zeros", name="reduce_bias") if self.use_bias else 0.0
        self.expand_kernel = self.add_weight((hidden, n), self.initializer, name="expand_kernel")
        self.expand_bias = self.add_weight((n,), "zeros", name="expand_bias") if self.use_bias else 0.0

    def ranks(self, summary: Tensor) -> Tensor:
        """Return the rank of each entry of `summary`'s last axis."""
        hidden = getattr(ops, self.activation)(ops.matmul(summary, self.reduce_kernel) + self.reduce_bias)
        return ops.sigmoid(ops.matmul(hidden, self.expand_kernel) + self.expand_bias)

    def call(self, inputs: Tensor) -> Tensor:
        return self.ranks(inputs)


@register
class SqueezeExcite(Gate):
    """Scale each map of (trials, time, maps) by a rank computed from all maps' time means."""

    def call(self, inputs: Tensor) -> Tensor:
        return inputs * self.ranks(ops.mean(inputs, axis=1))[:, None]


@register
class ElectrodeRanking(Gate):
    """SE-EEGNet's electrode ranking: ranks (..., electrodes) from the electrodes' time means."""


@register
class FeatureMapRanking(SqueezeExcite):
    """SE-EEGNet's feature-map ranking: a squeeze-and-excitation gate on a convolution's maps."""
