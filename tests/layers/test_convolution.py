"""The convolution by spectra against Keras' own."""

import keras
import numpy as np
import pytest
import tensorflow as tf

import eegzoo
from eegzoo.layers.convolution import Conv1D


def results(kind, x, **options):
    """Return the output, and the gradients of the input and the weights."""
    starts = {
        f"{part}_initializer": keras.initializers.RandomNormal(0, 0.2, 1) for part in ("kernel", "bias")
    }
    layer, x = kind(4, **{"padding": "same", **starts, **options}), tf.constant(x)
    with tf.GradientTape() as tape:
        tape.watch(x)
        y = layer(x)
        loss = tf.reduce_sum(tf.sin(y))
    return [y, *tape.gradient(loss, [x, *layer.trainable_weights])]


@pytest.mark.parametrize(
    ("length", "options"),
    [
        (200, {"kernel_size": 25}),
        (77, {"kernel_size": 16, "activation": "elu"}),
        (5, {"kernel_size": 50}),
        (41, {"kernel_size": 3, "dilation_rate": 2}),
        (41, {"kernel_size": 11, "dilation_rate": 2, "use_bias": False}),
        (41, {"kernel_size": 4, "dilation_rate": 3}),
        (1, {"kernel_size": 1}),
        (41, {"kernel_size": 5, "strides": 2}),
        (41, {"kernel_size": 5, "padding": "causal"}),
    ],
    ids=str,
)
def test_outputs_and_gradients_are_those_of_keras(length, options):
    x = np.random.default_rng(0).standard_normal((3, length, 6)).astype("float32")
    ours, stock = (results(kind, x, **options) for kind in (Conv1D, keras.layers.Conv1D))
    for found, expected in zip(ours, stock, strict=True):
        np.testing.assert_allclose(found, expected, atol=1e-5 * np.abs(expected).max())


@pytest.mark.parametrize(("name", "options"), [("ms-amf", {"filters": 2}), ("cp-mixednet", {})])
def test_weights_that_were_saved_from_stock_layers_load(name, options, tmp_path, monkeypatch):
    keras.utils.set_random_seed(0)
    network = eegzoo.create_model(name, 3, 130, 2, **options)
    monkeypatch.setattr(f"eegzoo.models.{name.replace('-', '_')}.Conv1D", keras.layers.Conv1D)
    stock = eegzoo.create_model(name, 3, 130, 2, **options)
    stock.save_weights(tmp_path / "stock.weights.h5")
    assert not np.array_equal(network.get_weights()[0], stock.get_weights()[0])
    network.load_weights(tmp_path / "stock.weights.h5")
    assert [any(type(layer) is Conv1D for layer in each.layers) for each in (network, stock)] == [True, False]
    x = 10 * np.random.default_rng(0).standard_normal((4, 3, 130)).astype("float32")
    np.testing.assert_allclose(network(x), stock(x), atol=1e-5)
