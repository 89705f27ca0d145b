"""The part of a network before its head, and the side branch that shows its output."""

from __future__ import annotations

import keras

from eegzoo import _internals


def encoder(network: keras.Model) -> keras.Model | None:
    """Return the network up to its layer "features" or, without one, up to its last dense layer."""
    names = [layer.name for layer in network.layers]
    dense = [layer for layer in network.layers if isinstance(layer, keras.layers.Dense)]
    if "features" not in names and not dense:
        return None
    layer = network.get_layer("features") if "features" in names else dense[-1]
    nodes = [node for node in _internals.calls_in(network) if node.operation is layer]
    tensor = (nodes[0].outputs if "features" in names else nodes[0].input_tensors)[0]
    return None if tensor is network.inputs[0] else keras.Model(network.inputs[0], tensor, name="encoder")


def tap(last_step: keras.Layer, network: keras.Layer) -> list[keras.Layer]:
    """Return a layer whose output is the network's features, as a tensor of the outer model's graph."""
    body = encoder(network) if _internals.is_functional(network) else None
    if body is None:
        return []
    layer = keras.layers.Identity(name="features", dtype="float32")
    layer(body(last_step.output))
    return [layer]
