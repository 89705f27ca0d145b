"""Batch normalisation that can be fed moments in place of a tensor."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import keras
from keras import ops

from eegzoo.layers.base import Shape, Tensor, register


@register
class BatchNorm(keras.layers.BatchNormalization):
    """Keras' batch norm over the last axis, computed from the mean and the mean square.

    With `stacked`, the input is (windows, trials, ..., maps) and each window has its own weights and
    statistics.
    """

    def __init__(self, stacked: bool = False, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.stacked = stacked

    def build(self, input_shape: Shape) -> None:
        shape = (input_shape[0], input_shape[-1]) if self.stacked else (input_shape[-1],)

        def weight(name: str, start: str, **options: Any) -> keras.Variable:
            return self.add_weight(shape=shape, initializer=start, autocast=False, name=name, **options)

        self.gamma, self.beta = weight("gamma", "ones"), weight("beta", "zeros")
        self.moving_mean = weight("moving_mean", "zeros", trainable=False, aggregation="mean")
        self.moving_variance = weight("moving_variance", "ones", trainable=False, aggregation="mean")

    def affine(
        self, moments: Callable[[], tuple[Tensor, Tensor]], training: bool | None
    ) -> tuple[Tensor, Tensor]:
        """Return the scale and shift of each map; `moments` is called only when the batch's are needed."""
        if training and self.trainable:
            mean, square = moments()
            variance = ops.relu(square - ops.square(mean))
            for moving, value in ((self.moving_mean, mean), (self.moving_variance, variance)):
                moving.assign(moving * self.momentum + value * (1 - self.momentum))
        else:
            mean, variance = self.moving_mean, self.moving_variance
        scale = self.gamma * ops.rsqrt(variance + self.epsilon)
        return scale, self.beta - mean * scale

    def call(self, inputs: Tensor, training: bool | None = None) -> Tensor:
        inputs = ops.cast(inputs, self.variable_dtype)  # a square overflows in half precision
        axes = tuple(range(int(self.stacked), len(inputs.shape) - 1))
        scale, shift = self.affine(
            lambda: (ops.mean(inputs, axis=axes), ops.mean(ops.square(inputs), axis=axes)), training
        )
        if self.stacked:
            shape = (inputs.shape[0], *[1] * len(axes), inputs.shape[-1])
            scale, shift = ops.reshape(scale, shape), ops.reshape(shift, shape)
        return ops.cast(inputs * scale + shift, self.compute_dtype)

    def get_config(self) -> dict[str, Any]:
        own = {"stacked": self.stacked, "momentum": self.momentum, "epsilon": self.epsilon}
        return {**keras.layers.Layer.get_config(self), **own}


def built_norm(shape: Shape, name: str, momentum: float, epsilon: float, stacked: bool = False) -> BatchNorm:
    """Return a batch norm with its weights made, for use inside another layer."""
    norm = BatchNorm(stacked=stacked, momentum=momentum, epsilon=epsilon, name=name)
    norm.build(shape)
    return norm
