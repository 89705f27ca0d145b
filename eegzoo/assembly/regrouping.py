"""A user's model around a complete one, as a chain of signature, preprocessing and network again."""

from __future__ import annotations

import dataclasses
from typing import Any

import keras
import numpy as np

from eegzoo.assembly import architectures, chain, cloning, preprocessing_steps
from eegzoo.data import signature_of, unit_guard
from eegzoo.data.signature import signatures_in
from eegzoo.errors import InputError


def unwrapped(model: keras.Model) -> keras.Model:
    """Return a model as a chain of signature, preprocessing and network, or refuse it with the remedy."""
    return model if chain.is_complete(model) else regrouped(model, signature_of(model).classes)


def regrouped(model: keras.Model, classes: tuple[str, ...]) -> keras.Model:
    """Return a copy of a model that begins with a signature, with all after the preprocessing as network."""
    if not hasattr(model, "inputs"):
        raise InputError("Expected a functional model, or a sequential one that begins with keras.Input.")
    (first, *steps), body = _split(cloning.clone(model))
    signature = dataclasses.replace(first.signature, classes=classes)
    steps = [cloning.clone_layer(layer) for layer in steps]
    body = architectures.adopt(body, *preprocessing_steps.output_shape(steps, signature), len(classes))
    whole = chain.assemble(signature, steps, body, {**first.about, "own_network": True})
    probe = np.random.default_rng(0).normal(0, 10, (2, *model.inputs[0].shape[1:])).astype("float32")
    with unit_guard.trusted():
        ours, theirs = (np.asarray(each(probe), "float32") for each in (whole, model))
    if not np.allclose(ours, theirs, atol=1e-4):
        raise _tangled()
    return whole


def _split(model: keras.Model) -> tuple[list[keras.Layer], keras.Model]:
    """Return the signature and preprocessing layers that a model begins with, and the rest of it."""

    graph = keras.Model(model.inputs[0], model.outputs[0])
    layers = graph.layers[1:]
    inner = layers[0]
    if cloning.is_graph(layers[0]) and signatures_in(layers[0]):
        steps, inner = _split(layers[0])
    else:
        homes = [
            f"eegzoo.layers.{name}"
            for name in ("signature", "preprocessing", "calibration", "tangent", "placing")
        ]
        steps = [layer for layer in layers if type(layer).__module__ in homes]
        if not steps or steps != layers[: len(steps)]:
            raise _tangled()
    if len(signatures_in(graph)) != 1:
        raise _tangled()

    def call(layer: keras.Layer, *args: Any, **kwargs: Any) -> Any:
        return args[0] if layer in steps else (inner if layer is layers[0] else layer)(*args, **kwargs)

    inputs = keras.Input(steps[-1].output.shape[1:], name="eeg")
    return steps, keras.models.clone_model(graph, inputs, lambda layer: layer, call)


def _tangled() -> InputError:
    return InputError(
        "This model has layers before or beside its preprocessing, so it cannot be calibrated as a whole. "
        "Adapt or fine-tune the complete model inside it and wrap the result, or train it with model.fit."
    )
