"""A network's head as one kernel and one bias, whichever layer holds them."""

from __future__ import annotations

from dataclasses import dataclass

import keras
import numpy as np

from eegzoo import _internals
from eegzoo.layers.windows import AveragedDense


def head_of(network: keras.Model) -> keras.Layer:
    """Return the last layer with weights; in the zoo's networks that is "head"."""
    last = [layer for layer in network.layers if layer.weights][-1]
    return head_of(last) if isinstance(last, keras.Model) and last.layers else last


@dataclass(frozen=True)
class LinearHead:
    """The layer whose logits are `features @ kernel + bias`, and the tensor of those features.

    Those are (trials, features), or (trials, windows, features) if the windows' probabilities are averaged.
    """

    layer: keras.Layer
    features: keras.KerasTensor

    def get(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the kernel, (features, classes), and the bias."""
        kernel, bias = (weight.numpy().reshape(-1, self.layer.units) for weight in self.layer.weights)
        return kernel / len(bias), bias.mean(axis=0)

    def set(self, kernel: np.ndarray, bias: np.ndarray) -> None:
        """Undo `get`."""
        old_kernel, old_bias = self.layer.get_weights()
        groups = old_bias.size // self.layer.units
        self.layer.set_weights([(groups * kernel).reshape(old_kernel.shape), old_bias + bias - self.get()[1]])


def linear_head(network: keras.Model) -> LinearHead | None:
    """Return the head of a network that ends in a dense layer with a bias and a softmax; None for others."""
    call, softmax = _internals.call_behind(network.outputs[0]), keras.activations.softmax
    if windows := type(call.operation) is keras.layers.GlobalAveragePooling1D:
        call = _internals.call_behind(call.input_tensors[0])
    if isinstance(last := call.operation, keras.layers.Softmax | keras.layers.Activation):
        if getattr(last, "activation", softmax) is not softmax:
            return None
        call, softmax = _internals.call_behind(call.input_tensors[0]), keras.activations.linear
    layer = call.operation
    dense = type(layer) in (keras.layers.Dense, AveragedDense) and len(layer.weights) == 2
    fits = (
        dense
        and getattr(layer, "activation", softmax) is softmax
        and len(call.input_tensors[0].shape) == 2 + windows
    )
    return LinearHead(layer, call.input_tensors[0]) if fits else None
