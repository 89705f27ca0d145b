"""Dropout whose mask costs a few integer operations."""

from __future__ import annotations

import random
import zlib
from typing import Any

import keras
import numpy as np
from keras import ops

from eegzoo.layers.base import Tensor, register


@register
class Dropout(keras.layers.Dropout):
    """Element-wise dropout with a mask hashed from each element's position and the layer's seed state.

    Under XLA on a CPU, Keras' generator takes longer than the convolutions around it. A hash fuses
    into the neighbouring operations instead.
    """

    def __init__(self, rate: float, *args: Any, **kwargs: Any) -> None:
        """Keras gives a rate of 0 no seed, so raising it later would fail. This one has a fixed seed."""
        state = random.getstate()
        if not rate:
            random.seed(zlib.crc32(str(kwargs.get("name")).encode()))
        super().__init__(rate or 0.5, *args, **kwargs)
        self.rate = rate
        if not rate:
            random.setstate(state)

    def call(self, inputs: Tensor, training: bool | None = False) -> Tensor:
        if not training or self.rate == 0:
            return inputs
        state = ops.cast(self.seed_generator.next(), "int32")
        position = _mix(_mix(state[1]) + state[0])
        rank = len(inputs.shape)
        for axis, size in enumerate(ops.shape(inputs)):
            index = ops.reshape(ops.arange(size, dtype="int32"), (-1, *[1] * (rank - axis - 1)))
            position = _mix(position + index)
        keep = position >= np.int32(min(round((self.rate - 0.5) * 2**32), 2**31 - 1))
        # XLA would repeat a product, and the hash with it, in each layer that reads it; not so a division.
        return inputs / ops.cast(ops.where(keep, 1 - self.rate, np.inf), inputs.dtype)


def _mix(value: Tensor) -> Tensor:
    """Scramble 32-bit integers; the products wrap around."""
    value = value * np.int32(0x2C1B3C6D)
    for factor in (0x7FEB352D, 0x297A2D39):
        high = ops.bitwise_and(ops.right_shift(value, np.int32(16)), np.int32(0xFFFF))
        value = ops.bitwise_xor(value, high) * np.int32(factor)
    return value
