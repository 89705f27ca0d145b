"""Helpers for holding a network to another's numbers."""

import keras
import numpy as np
import tensorflow as tf


def without_dropout(model):
    for layer in model._flatten_layers():
        if isinstance(layer, keras.layers.Dropout):
            layer.rate = 0.0
        if isinstance(layer, keras.layers.MultiHeadAttention):
            layer._dropout = 0.0
    return model


def sgd_step(model, x, y, xla=False):
    """Take one step at rate 0.1 without dropout, and return the loss before it."""
    without_dropout(model).compile(keras.optimizers.SGD(0.1), "sparse_categorical_crossentropy")
    model.optimizer.build(model.trainable_variables)
    step = tf.function(model.train_step, jit_compile=True) if xla else model.train_step
    return float(step((tf.constant(x), tf.constant(y)))["loss"])


def scramble(model, seed=0):
    """Move every weight off its initial value, so that no zero or one hides a mistake."""
    rng = np.random.default_rng(seed)
    for weight in model.weights:
        if "kernel" not in weight.name:
            weight.assign(weight.numpy() + rng.uniform(-0.3, 0.3, weight.shape).astype("float32"))


def carry_over(twin, network):
    pairs = twin.pairs(network)
    missed = {weight.name for weight in network.weights if not any(weight is ours for ours, _ in pairs)}
    assert missed <= {"temperature"}  # the stock layer has it as a constant
    for weight, value in pairs:
        weight.assign(value)


def assert_same_weights(twin, network):
    for weight, value in twin.pairs(network):
        np.testing.assert_allclose(weight.numpy(), value, atol=1e-4, rtol=0, err_msg=weight.path)
