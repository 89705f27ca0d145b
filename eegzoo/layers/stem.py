"""EEGNet's opening layers, computed with the electrodes mixed first."""

from __future__ import annotations

from typing import Any

import keras
import numpy as np
from keras import ops

from eegzoo.layers import filtering
from eegzoo.layers.base import Float32Layer, Shape, Tensor, register
from eegzoo.layers.gradients import elu, product
from eegzoo.layers.normalization import built_norm


@register
class Stem(Float32Layer):
    """Temporal conv, batch norm, depthwise conv over all electrodes, batch norm, ELU and average pool.

    Maps (trials, channels, samples) to (trials, samples // pool, filters * depth). The first three steps
    are linear, so the spatial weights are applied first and the (time, electrodes, filters) tensor never
    exists; its batch statistics come from the input's spectrum. They are differences of large sums, so the
    layer stays in float32 under mixed precision.

    Args:
        filters: Number of temporal filters.
        kernel_size: Their length in samples.
        depth: Spatial filters per temporal filter.
        pool: Length of the average pool.
        regularizer: Penalty on both kernels.
        temporal_constraint: Constraint on the temporal kernel, (kernel_size, filters).
        spatial_constraint: Constraint on the spatial kernel, (1, channels, filters, depth).
        momentum, epsilon: Settings of both batch norms.
    """

    def __init__(
        self,
        filters: int,
        kernel_size: int,
        depth: int = 2,
        pool: int = 8,
        regularizer: keras.Regularizer | None = None,
        temporal_constraint: keras.constraints.Constraint | None = None,
        spatial_constraint: keras.constraints.Constraint | None = None,
        momentum: float = 0.99,
        epsilon: float = 1e-3,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        self.filters, self.kernel_size, self.depth, self.pool = filters, kernel_size, depth, pool
        self.regularizer = regularizer
        self.temporal_constraint, self.spatial_constraint = temporal_constraint, spatial_constraint
        self.momentum, self.epsilon = momentum, epsilon

    def build(self, input_shape: Shape) -> None:
        self.temporal_kernel = self.add_weight(
            shape=(self.kernel_size, self.filters),
            initializer=filtering.bank_initializer(self.filters),
            regularizer=self.regularizer,
            constraint=self.temporal_constraint,
            name="temporal_kernel",
        )
        self.spatial_kernel = self.add_weight(
            shape=(1, input_shape[1], self.filters, self.depth),
            initializer="glorot_uniform",
            regularizer=self.regularizer,
            constraint=self.spatial_constraint,
            name="spatial_kernel",
        )
        self.temporal_norm = built_norm((self.filters,), "temporal_norm", self.momentum, self.epsilon)
        self.spatial_norm = built_norm(
            (self.filters * self.depth,), "spatial_norm", self.momentum, self.epsilon
        )

    def compute_output_shape(self, input_shape: Shape) -> Shape:
        return input_shape[0], input_shape[2] // self.pool, self.filters * self.depth

    def call(self, inputs: Tensor, training: bool | None = None) -> Tensor:
        length = inputs.shape[2]
        kernel = ops.transpose(self.temporal_kernel)

        def moments() -> tuple[Tensor, Tensor]:
            signals = ops.reshape(inputs, (-1, length))
            mean = filtering.filtered_mean(ops.mean(signals, axis=0, keepdims=True), kernel)[0]
            return mean, filtering.filtered_power(signals, kernel, pooled=True)

        scale, shift = map(self._per_row, self.temporal_norm.affine(moments, training))
        spatial = self._spatial_rows()
        mixed = filtering.mix_blocks(self._to_blocks(inputs), spatial)
        rows = filtering.filter_blocks(mixed, self._per_row(kernel))
        # The scale is applied last, so that the filtering need not wait for the spectrum.
        return self._finish(rows, scale, shift * ops.sum(spatial, axis=1), length, training)

    def _per_row(self, value: Tensor, axis: int = 0) -> Tensor:
        """Repeat each temporal filter's entry for its spatial filters."""
        return ops.repeat(value, self.depth, axis=axis)

    def _spatial_rows(self) -> Tensor:
        """Return the spatial filters as (rows, channels)."""
        return ops.transpose(ops.reshape(self.spatial_kernel, (-1, self.filters * self.depth)))

    def _to_blocks(self, x: Tensor) -> Tensor:
        taps = self.kernel_size
        size = filtering.block_size(taps, self.pool)
        return filtering.to_blocks(x, taps, size, filtering.same_padding(taps))

    def _finish(
        self, rows: Tensor, gain: Tensor, offset: Tensor, length: int, training: bool | None
    ) -> Tensor:
        """Normalise, activate and pool `gain * rows + offset`, with one gain and offset a row."""

        def moments() -> tuple[Tensor, Tensor]:
            mean, square = filtering.block_moments(rows, length)
            return gain * mean + offset, gain * gain * square + offset * (2 * gain * mean + offset)

        scale, shift = self.spatial_norm.affine(moments, training)
        x = ops.reshape(rows, (*rows.shape[:2], -1))
        x = elu(x * (gain * scale)[:, None, None] + (shift + offset * scale)[:, None, None])
        return self._pooled(x, rows.shape, length)

    def _pooled(self, x: Tensor, shape: Shape, length: int) -> Tensor:
        """Pool blocks of this `shape`, given with their last two axes merged, into (trials, steps, rows)."""
        n_rows, size, count = shape[:3]
        # Pooling by a product also keeps XLA from fusing the transposition below into the loops above,
        # where it would make every read strided.
        average = np.repeat(np.eye(size // self.pool, dtype="float32"), self.pool, axis=1) / self.pool
        x = product(np.tile(average, (n_rows, 1, 1)), x)
        return filtering.from_blocks(
            ops.reshape(x, (n_rows, size // self.pool, count, -1)), length // self.pool
        )
