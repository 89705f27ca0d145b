"""ATCNet's attention blocks over stacked windows, (windows, trials, time, maps)."""

from __future__ import annotations

import math
from typing import Any

import keras
import numpy as np
from keras import ops

from eegzoo.layers.base import Layer, Shape, Tensor, register
from eegzoo.layers.dropout import Dropout
from eegzoo.layers.windows import stacked_dense, stacked_initializer


@register
class WindowAttention(Layer):
    """Layer norm, multi-head self-attention, dropout and a residual add, with separate weights per window.

    With `local`, a step cannot attend to itself and the softmax temperature is learned.
    """

    def __init__(
        self,
        heads: int = 2,
        key_dim: int = 8,
        local: bool = False,
        attention_dropout: float = 0.5,
        dropout: float = 0.3,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        self.heads, self.key_dim, self.local = heads, key_dim, local
        self.attention_dropout, self.dropout = attention_dropout, dropout
        self.drop_scores = Dropout(attention_dropout, name="drop_scores")
        self.drop_output = Dropout(dropout, name="drop_output")

    def build(self, input_shape: Shape) -> None:
        windows, maps, head = input_shape[0], input_shape[3], (self.heads, self.key_dim)
        glorot = stacked_initializer("glorot_uniform")
        self.gamma = self.add_weight((windows, maps), "ones", name="gamma")
        self.beta = self.add_weight((windows, maps), "zeros", name="beta")
        # Queries, keys and values come from one product; axis 2 tells them apart.
        self.input_kernel = self.add_weight(
            (windows, maps, 3, *head),
            lambda shape, dtype: ops.stack([glorot((windows, maps, *head), dtype) for _ in range(3)], axis=2),
            name="input_kernel",
        )
        self.input_bias = self.add_weight((windows, 3, *head), "zeros", name="input_bias")
        self.output_kernel = self.add_weight((windows, *head, maps), glorot, name="output_kernel")
        self.output_bias = self.add_weight((windows, maps), "zeros", name="output_bias")
        if self.local:
            start = keras.initializers.Constant(math.sqrt(self.key_dim))
            self.temperature = self.add_weight((windows,), start, name="temperature")

    def scores(self, inputs: Tensor) -> Tensor:
        """Return the attention weights, (windows, trials, heads, query step, key step)."""
        windows, _, length, _ = inputs.shape
        return ops.reshape(self._attend(inputs)[0], (windows, -1, self.heads, length, length))

    def call(self, inputs: Tensor, training: bool | None = None) -> Tensor:
        windows, _, length, maps = inputs.shape
        scores, values = self._attend(inputs)
        x = ops.matmul(self.drop_scores(scores, training=training), values)
        x = ops.transpose(ops.reshape(x, (-1, self.heads, length, self.key_dim)), (0, 2, 1, 3))
        x = ops.reshape(x, (windows, -1, length, self.heads * self.key_dim))
        x = stacked_dense(x, ops.reshape(self.output_kernel, (windows, -1, maps)), self.output_bias)
        return inputs + self.drop_output(x, training=training)

    def _attend(self, inputs: Tensor) -> tuple[Tensor, Tensor]:
        """Return attention weights and values, with trials and heads sharing axis 1."""
        windows, _, length, maps = inputs.shape
        x = inputs - ops.mean(inputs, axis=3, keepdims=True)
        x *= ops.rsqrt(ops.mean(ops.square(x), axis=3, keepdims=True) + 1e-6)
        x = x * self.gamma[:, None, None] + self.beta[:, None, None]
        x = stacked_dense(x, ops.reshape(self.input_kernel, (windows, maps, -1)), self.input_bias)
        x = ops.transpose(ops.reshape(x, (-1, length, 3, self.heads, self.key_dim)), (2, 0, 3, 1, 4))
        queries, keys, values = (ops.reshape(x[i], (windows, -1, length, self.key_dim)) for i in range(3))
        logits = ops.matmul(queries, ops.swapaxes(keys, 2, 3))
        if self.local:
            logits = logits / self.temperature[:, None, None, None] - 1e9 * np.eye(length, dtype="float32")
        else:
            logits /= math.sqrt(self.key_dim)
        return ops.softmax(logits), values


@register
class WindowGate(Layer):
    """Squeeze-and-excitation that gates each window's time steps; with `cbam`, CBAM.

    CBAM adds max pooling to the squeeze, and then gates the maps by a 7-tap convolution across them.
    """

    def __init__(self, cbam: bool = False, ratio: int = 8, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.cbam, self.ratio = cbam, ratio

    def build(self, input_shape: Shape) -> None:
        windows, steps = input_shape[0], input_shape[2]
        hidden, he = steps // self.ratio, stacked_initializer("he_normal")
        self.reduce_kernel = self.add_weight((windows, steps, hidden), he, name="reduce_kernel")
        self.reduce_bias = self.add_weight((windows, hidden), "zeros", name="reduce_bias")
        self.expand_kernel = self.add_weight((windows, hidden, steps), he, name="expand_kernel")
        self.expand_bias = self.add_weight((windows, steps), "zeros", name="expand_bias")
        if self.cbam:
            self.map_kernel = self.add_weight((windows, 7, 2, 1), he, name="map_kernel")

    def call(self, inputs: Tensor) -> Tensor:
        logits = self._excite(ops.mean(inputs, axis=3))
        if not self.cbam:
            return inputs * ops.sigmoid(logits)[..., None]
        x = inputs * ops.sigmoid(logits + self._excite(ops.max(inputs, axis=3)))[..., None]
        windows, _, _, maps = x.shape
        summary = ops.stack([ops.mean(x, axis=2), ops.max(x, axis=2)], axis=3)
        summary = ops.pad(summary, ((0, 0), (0, 0), (3, 3), (0, 0)))
        lagged = ops.concatenate([summary[:, :, i : i + maps] for i in range(7)], axis=3)
        logits = ops.sum(lagged * ops.reshape(self.map_kernel, (windows, 1, 1, 14)), axis=3)
        return x * ops.sigmoid(logits)[:, :, None]

    def _excite(self, summary: Tensor) -> Tensor:
        hidden = ops.relu(stacked_dense(summary, self.reduce_kernel, self.reduce_bias))
        return stacked_dense(hidden, self.expand_kernel, self.expand_bias)
