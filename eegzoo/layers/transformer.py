"""TCFormer's attention."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from keras import ops

from eegzoo.layers.base import Layer, Shape, Tensor, register
from eegzoo.layers.dropout import Dropout


@register
class RotaryAttention(Layer):
    """Self-attention over (trials, time, maps) with rotary positions; query heads share keys and values."""

    def __init__(self, heads: int = 4, key_heads: int = 2, dropout: float = 0.4, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.heads, self.key_heads, self.dropout = heads, key_heads, dropout
        self.drop_scores = Dropout(dropout, name="drop_scores")

    def build(self, input_shape: Shape) -> None:
        maps = input_shape[2]
        shared = maps // self.heads * self.key_heads
        self.query_kernel = self.add_weight((maps, maps), "glorot_uniform", name="query_kernel")
        self.key_kernel = self.add_weight((maps, shared), "glorot_uniform", name="key_kernel")
        self.value_kernel = self.add_weight((maps, shared), "glorot_uniform", name="value_kernel")
        self.output_kernel = self.add_weight((maps, maps), "glorot_uniform", name="output_kernel")

    def call(self, inputs: Tensor, training: bool | None = None) -> Tensor:
        _, length, maps = inputs.shape
        size = maps // self.heads

        def project(kernel: Tensor) -> Tensor:
            count = kernel.shape[1] // size
            x = ops.swapaxes(ops.reshape(ops.matmul(inputs, kernel), (-1, length, count, size)), 1, 2)
            shares = self.heads // count
            return (
                ops.stack([x[:, head // shares] for head in range(self.heads)], axis=1) if shares > 1 else x
            )

        queries, keys = _rotate(project(self.query_kernel)), _rotate(project(self.key_kernel))
        scores = ops.softmax(ops.matmul(queries, ops.swapaxes(keys, 2, 3)) / math.sqrt(size))
        x = ops.matmul(self.drop_scores(scores, training=training), project(self.value_kernel))
        return ops.matmul(ops.reshape(ops.swapaxes(x, 1, 2), (-1, length, maps)), self.output_kernel)


def _rotate(x: Tensor) -> Tensor:
    """Mix neighbouring features of (..., time, size) by an angle that grows with time.

    As in TCFormer's published form, the frequencies repeat by halves although the pairs are neighbours.
    """
    length, size = x.shape[-2:]
    angles = np.outer(np.arange(length), np.tile(10000.0 ** (-np.arange(0, size, 2) / size), 2))
    quarter_turn = np.kron(np.eye(size // 2), [[0, 1], [-1, 0]])
    cos, sin, turn = (
        ops.cast(a.astype("float32"), x.dtype) for a in (np.cos(angles), np.sin(angles), quarter_turn)
    )
    return x * cos + ops.matmul(x, turn) * sin
