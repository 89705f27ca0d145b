"""Adaptive pools against their definition, at the lengths that the reference files do not cover."""

import math

import keras
import numpy as np
import pytest

from eegzoo.deploy.plain import plain_network
from eegzoo.layers import Stem
from eegzoo.layers.adaptive import AdaptiveStem, adaptive_pool, coarsened
from tests.models.parity import scramble

RNG = np.random.default_rng(0)


def pooled(x, bins):
    n = x.shape[1]
    return np.stack(
        [x[:, math.floor(i * n / bins) : math.ceil((i + 1) * n / bins)].mean(1) for i in range(bins)], 1
    )


@pytest.mark.parametrize(("length", "bins"), [(557, 69), (139, 69), (12, 6), (1002, 500), (6, 2), (5, 1)])
def test_the_pool(length, bins):
    x = RNG.standard_normal((2, length, 3), "float32")
    np.testing.assert_allclose(adaptive_pool(x, bins), pooled(x, bins), atol=1e-6)


@pytest.mark.parametrize(("length", "factor", "bins"), [(20, 2.5, 8), (281, 10, 28), (8, 10, 1)])
def test_pooling_and_stretching_back(length, factor, bins):
    x = RNG.standard_normal((2, length), "float32")
    expected = pooled(x, bins)[:, [i * bins // length for i in range(length)]]
    np.testing.assert_allclose(coarsened(x, factor), expected, atol=1e-6)


@pytest.mark.parametrize("length", [4, 5, 32, 46, 47, 81])
def test_the_stem_pads_both_sides_alike_and_exports(length):
    x = RNG.standard_normal((3, 2, length), "float32")
    inputs = keras.Input((2, length))
    stem, unpooled = AdaptiveStem(4, 16, pool=2), Stem(4, 16, pool=1)
    network, longer = keras.Model(inputs, stem(inputs)), np.pad(x, ((0, 0), (0, 0), (1, 0)))
    unpooled.build(longer.shape)
    scramble(stem)
    unpooled.set_weights(stem.get_weights())
    np.testing.assert_allclose(plain_network(network)(x), network(x), atol=1e-5)
    for training in (False, True):
        expected = pooled(np.asarray(unpooled(longer, training=training)), length // 2)
        np.testing.assert_allclose(network(x, training=training), expected, atol=1e-5)


@pytest.mark.parametrize(("length", "pool"), [(5, 2), (46, 2), (47, 2), (81, 2), (95, 8)])
def test_the_stem_has_the_gradients_of_its_definition(length, pool):
    import tensorflow as tf

    x = tf.constant(RNG.standard_normal((3, 2, length), "float32"))
    stem, unpooled, found = AdaptiveStem(4, 16, pool=pool), Stem(4, 16, pool=1), []
    for layer in (stem, unpooled):
        layer.build(x.shape)
    scramble(stem)
    unpooled.set_weights(stem.get_weights())
    for layer, function in (
        (stem, lambda: stem(x, training=True)),
        (unpooled, lambda: adaptive_pool(unpooled(stem.lengthened(x), training=True), length // pool)),
    ):
        with tf.GradientTape() as tape:
            tape.watch(x)
            loss = tf.reduce_mean(tf.sin(3 * function()))
        found.append([loss, *tape.gradient(loss, [x, *layer.trainable_weights])])
    for ours, expected in zip(*found, strict=True):
        np.testing.assert_allclose(ours, expected, atol=1e-5)
