"""The stem with SE-EEGNet's ranking layers folded into per-trial spatial weights."""

from __future__ import annotations

from typing import Any

from keras import ops

from eegzoo.layers import filtering
from eegzoo.layers.base import Shape, Tensor, register
from eegzoo.layers.gates import ElectrodeRanking, FeatureMapRanking
from eegzoo.layers.stem import Stem


@register
class RankedStem(Stem):
    """A `Stem` whose input and convolutions are gated by ranking layers.

    In order: electrode ranking, temporal conv, electrode ranking of each map, feature-map ranking, batch
    norm, spatial conv, feature-map ranking, batch norm, ELU, pool. Every gate reads time means alone, and
    those are known without filtering, so together the gates only rescale each trial's spatial weights.

    Args:
        ratio: Reduction ratio of the gates.
        electrode_ranking, feature_ranking: Whether each kind of gate is present.
        gate_bias: Whether the gates' dense layers have biases.
        **kwargs: The arguments of `Stem`.
    """

    def __init__(
        self,
        ratio: int = 3,
        electrode_ranking: bool = True,
        feature_ranking: bool = True,
        gate_bias: bool = False,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        self.ratio, self.electrode_ranking, self.feature_ranking = ratio, electrode_ranking, feature_ranking
        self.gate_bias = gate_bias

    def build(self, input_shape: Shape) -> None:
        super().build(input_shape)
        if self.electrode_ranking:
            self.input_electrodes = ElectrodeRanking(self.ratio, self.gate_bias, name="input_electrodes")
            self.map_electrodes = ElectrodeRanking(self.ratio, self.gate_bias, name="map_electrodes")
            self.input_electrodes.build(input_shape[:2])
            self.map_electrodes.build(input_shape[:2])
        if self.feature_ranking:
            self.temporal_maps = FeatureMapRanking(self.ratio, self.gate_bias, name="temporal_maps")
            self.spatial_maps = FeatureMapRanking(self.ratio, self.gate_bias, name="spatial_maps")
            self.temporal_maps.build((self.filters,))
            self.spatial_maps.build((self.filters * self.depth,))

    def ranks(self, inputs: Tensor) -> dict[str, Tensor]:
        """Return what each gate assigns to each trial in inference mode, by the gate's name."""
        return self._weigh(inputs, training=False)[2]

    def call(self, inputs: Tensor, training: bool | None = None) -> Tensor:
        weights, offset, _ = self._weigh(inputs, training)
        kernel = self._per_row(ops.transpose(self.temporal_kernel))
        rows = filtering.filter_blocks(self._to_blocks(ops.matmul(weights, inputs)), kernel)
        rows += ops.transpose(offset)[:, None, None, :]
        ones = ops.ones((kernel.shape[0],))
        return self._finish(rows, ones, ops.zeros_like(ones), inputs.shape[2], training)

    def _weigh(self, inputs: Tensor, training: bool | None) -> tuple[Tensor, Tensor, dict[str, Tensor]]:
        """Return spatial weights (trials, rows, channels), offsets (trials, rows) and the ranks."""
        channels, length = inputs.shape[1:]
        kernel = ops.transpose(self.temporal_kernel)
        means = ops.transpose(filtering.filtered_mean(inputs, kernel), (0, 2, 1))
        gain = ops.ones_like(means)  # (trials, filters, channels)
        ranks = {}
        if self.electrode_ranking:
            ranks["input_electrodes"] = self.input_electrodes.ranks(ops.mean(inputs, axis=2))
            gain *= ranks["input_electrodes"][:, None]
            ranks["map_electrodes"] = self.map_electrodes.ranks(gain * means)
            gain *= ranks["map_electrodes"]
        if self.feature_ranking:
            ranks["temporal_maps"] = self.temporal_maps.ranks(ops.mean(gain * means, axis=2))
            gain *= ranks["temporal_maps"][:, :, None]

        def moments() -> tuple[Tensor, Tensor]:
            power = filtering.filtered_power(ops.reshape(inputs, (-1, length)), kernel, pooled=False)
            power = ops.transpose(ops.reshape(power, (-1, channels, self.filters)), (0, 2, 1))
            return ops.mean(gain * means, axis=(0, 2)), ops.mean(ops.square(gain) * power, axis=(0, 2))

        scale, shift = self.temporal_norm.affine(moments, training)
        spatial = self._spatial_rows()
        weights = self._per_row(gain * scale[:, None], axis=1) * spatial
        offset = (self._per_row(shift) * ops.sum(spatial, axis=1))[None]
        if self.feature_ranking:
            row_means = ops.sum(weights * self._per_row(means, axis=1), axis=2) + offset
            ranks["spatial_maps"] = self.spatial_maps.ranks(row_means)
            weights *= ranks["spatial_maps"][:, :, None]
            offset *= ranks["spatial_maps"]
        return weights, offset, ranks
