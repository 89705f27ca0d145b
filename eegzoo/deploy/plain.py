"""Inference-only forms of the layers that are laid out for training under XLA.

Their banded matrices would be stored in an exported file as constants many times the size of the filters,
whereas LiteRT and ONNX Runtime have fast depthwise convolutions. Each export is checked against Keras.
"""

from __future__ import annotations

from collections.abc import Callable

import keras
import numpy as np
import tensorflow as tf

from eegzoo.assembly.cloning import is_graph
from eegzoo.layers.adaptive import AdaptiveStem, adaptive_pool
from eegzoo.layers.base import Tensor
from eegzoo.layers.filtering import same_padding
from eegzoo.layers.normalization import BatchNorm
from eegzoo.layers.ranked_stem import RankedStem
from eegzoo.layers.stem import Stem
from eegzoo.layers.temporal import SeparableConv

_MOST_TAPS = 25  # LiteRT's fast depthwise kernels go no further, so longer filters are applied in pieces


def plain_network(network: keras.Model) -> keras.Model:
    """Return a network that gives the same answers through convolution and pooling operators."""

    def replace(layer: keras.Layer) -> keras.Layer:
        if is_graph(layer):
            return plain_network(layer)
        form = _FORMS.get(type(layer))
        return _Plain(layer, form) if form else layer

    return keras.models.clone_model(network, clone_function=replace)


class _Plain(keras.layers.Layer):
    def __init__(self, layer: keras.Layer, form: Callable[[keras.Layer, Tensor], Tensor]) -> None:
        super().__init__(name=layer.name)
        self.layer, self.form = layer, form
        self.built = True

    def compute_output_spec(self, inputs: Tensor) -> Tensor:
        return self.layer.compute_output_spec(inputs)

    def call(self, inputs: Tensor) -> Tensor:
        return self.form(self.layer, inputs)


def _stem(stem: Stem, x: Tensor) -> Tensor:
    if isinstance(stem, AdaptiveStem):
        x = stem.lengthened(x)
    spatial = tf.reshape(stem.spatial_kernel, (x.shape[1], -1))
    scale, shift = (tf.repeat(value, stem.depth) for value in _affine(stem.temporal_norm))
    mixed = tf.nn.conv2d(tf.transpose(x, (0, 2, 1))[:, None], (spatial * scale)[None, None], 1, "VALID")
    return _finish(stem, mixed, shift * tf.reduce_sum(spatial, axis=0))


def _ranked_stem(stem: RankedStem, x: Tensor) -> Tensor:
    weights, offset, _ = stem._weigh(x, training=False)
    mixed = tf.transpose(tf.matmul(weights, x), (0, 2, 1))[:, None]
    return _finish(stem, mixed, offset[:, None, None])


def _finish(stem: Stem, mixed: Tensor, offset: Tensor) -> Tensor:
    scale, shift = _affine(stem.spatial_norm)
    kernel = tf.gather(stem.temporal_kernel, np.repeat(np.arange(stem.filters), stem.depth), axis=1)
    x = tf.nn.elu(_depthwise(mixed, kernel * scale) + (offset * scale + shift))
    if isinstance(stem, AdaptiveStem):
        return adaptive_pool(tf.squeeze(x, axis=1), (x.shape[2] - 1) // stem.pool)
    return _pool(x, stem.pool)


def _separable(conv: SeparableConv, x: Tensor) -> Tensor:
    filtered = _depthwise(x[:, None], conv.depthwise_kernel[:, :, 0])
    return tf.matmul(_pool(filtered, conv.pool), conv.pointwise_kernel)


def _affine(norm: BatchNorm) -> tuple[Tensor, Tensor]:
    return norm.affine(lambda: (norm.moving_mean, norm.moving_variance), training=False)


def _depthwise(x: Tensor, kernel: Tensor) -> Tensor:
    """Filter each map of (trials, 1, time, maps) by its column of (taps, maps)."""
    length, taps = x.shape[2], kernel.shape[0]
    padded = tf.pad(x, ((0, 0), (0, 0), same_padding(taps), (0, 0)))
    parts = []
    for start in range(0, taps, _MOST_TAPS):
        piece = kernel[None, start : start + _MOST_TAPS, :, None]
        shifted = padded[:, :, start : start + length + piece.shape[1] - 1]
        parts.append(tf.nn.depthwise_conv2d(shifted, piece, (1, 1, 1, 1), "VALID"))
    return sum(parts[1:], parts[0])


def _pool(x: Tensor, size: int) -> Tensor:
    """Average (trials, 1, time, maps) into (trials, time // size, maps)."""
    return tf.squeeze(tf.nn.avg_pool2d(x, (1, size), (1, size), "VALID") if size > 1 else x, axis=1)


_FORMS = {Stem: _stem, AdaptiveStem: _stem, RankedStem: _ranked_stem, SeparableConv: _separable}
