"""Complete models: signature, preprocessing and network in one `keras.Model`."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import Any

import keras
import numpy as np

from eegzoo import _internals
from eegzoo._version import __version__
from eegzoo.assembly import architectures, cloning, preprocessing_steps
from eegzoo.assembly.model import CompleteModel
from eegzoo.data import Signature, Trials, unit_guard
from eegzoo.data.dead_channels import mostly_dead
from eegzoo.data.preprocessing import Preprocessing
from eegzoo.data.signature import signature_layer
from eegzoo.layers.signature import SignatureLayer
from eegzoo.models.registry import name_of

_CHUNK = 64


def build(
    model: architectures.Architecture,
    signature: Signature,
    steps: Preprocessing,
    options: dict[str, Any],
    seed: int,
    /,
    **about: Any,
) -> keras.Model:
    """Return an untrained, uncompiled complete model; `about` is recorded in it."""
    if architectures.takes(model, "sfreq"):
        options = {"sfreq": steps.resample or signature.sfreq, **options}
    layers = preprocessing_steps.layers_for(steps, signature, about.get("original"))
    shape = preprocessing_steps.output_shape(layers, signature)
    named = not callable(model) and architectures.takes(model, "channels")
    montage = {"channels": list(signature.channels)} if named else {}
    network = architectures.create(model, *shape, len(signature.classes), {**montage, **options}, seed)
    about |= {"model": name_of(model), "options": options, "seed": int(seed)}
    if callable(model):
        about["own_network"] = True
    return assemble(signature, layers, network, {**about, "preprocessing": dataclasses.asdict(steps)})


def assemble(
    signature: Signature, layers: Sequence[keras.Layer], network: keras.Model, about: dict[str, Any]
) -> keras.Model:
    """Chain a signature, preprocessing layers that belong to no other model, and a network."""
    about = {**about, "versions": {"eegzoo": __version__, "keras": keras.__version__}}
    x = inputs = keras.Input((len(signature.channels), signature.n_samples), name="microvolts")
    network.name = "network"
    for layer in (SignatureLayer(signature.to_dict(), about, name="signature"), *layers, network):
        x = layer(x)
    return CompleteModel(inputs, x, name=about["model"])


def is_complete(model: keras.Model) -> bool:
    """Return whether a model is a chain from its signature to its network, rather than a wrapper of one."""
    layers = _chain(model)
    return len(layers) > 1 and layers[0] is signature_layer(model) and layers[-1].name == "network"


def steps_of(model: keras.Model) -> list[keras.Layer]:
    """Return the layers between a complete model's signature and its network."""
    return _chain(model)[1:-1]


def _chain(model: keras.Model) -> list[keras.Layer]:
    passive = keras.layers.InputLayer | keras.layers.Identity
    return [layer for layer in model.layers if not isinstance(layer, passive)]


def copy(model: keras.Model, **about: Any) -> keras.Model:
    """Return an independent, uncompiled copy of a complete model, with `about` added to its record."""
    clone = cloning.clone(model)
    signature_layer(clone).record(**about)
    if not isinstance(clone, CompleteModel):
        clone = CompleteModel(clone.inputs[0], clone.outputs[0], name=clone.name)
        cloning.carry_settings(model, clone)
    return clone


def compiled(model: keras.Model, like: keras.Model | None = None) -> keras.Model:
    """Compile a model as its original `like` is, or else for `fit` at a rate that suits fine-tuning."""
    if like is not None and like.compiled and like.optimizer:
        cloning.carry_compilation(like, model)
        return model
    strategy = getattr(model, "distribute_strategy", None)
    model.compile(
        scaled(keras.optimizers.Adam(3e-4, name="adam"), model),
        "sparse_categorical_crossentropy",
        metrics=["accuracy"],
        jit_compile=strategy is None or strategy.num_replicas_in_sync == 1,
        auto_scale_loss=False,
    )
    if not isinstance(model, CompleteModel) and model.trainable_variables:
        model.optimizer.build(model.trainable_variables)  # Keras warns on loading an unbuilt optimiser
    return model


def scaled(optimizer: keras.Optimizer, model: keras.Model) -> keras.Optimizer:
    """Add loss scaling if the model has layers in float16, whose small gradients would vanish."""
    half = any(layer.compute_dtype == "float16" and layer.weights for layer in _internals.leaves(model))
    return keras.optimizers.LossScaleOptimizer(optimizer) if half else optimizer


def about(model: keras.Model) -> dict[str, Any]:
    """Return a complete model's record of its architecture, preprocessing and training."""
    return signature_layer(model).about


def network_view(model: keras.Model) -> Signature:
    """Return the electrodes, rate and window of what a complete model's network sees, and its classes."""
    own, record = signature_layer(model).signature, about(model)
    if "placed" in record:
        return dataclasses.replace(Signature.from_dict(record["placed"]), classes=own.classes)
    sfreq, n_samples = (
        record["preprocessing"].get("resample") or own.sfreq,
        model.get_layer("network").inputs[0].shape[2],
    )
    return Signature(own.channels, sfreq, own.tmin, n_samples, own.classes)


def preprocess(model: keras.Model, trials: Trials, *, fit: str | None = None) -> np.ndarray:
    """Return what the network sees of trials that match the model's signature.

    `fit` first refits the "alignment", or "all" of alignment and scaling. Each subject and session is
    then aligned by its own matrix.
    """
    if fit == "all":
        # Trials with a stated unit can be of any size, and a model that is fitted to them takes their like.
        own_scale = (
            not unit_guard.VOLTS[1] * 10 < unit_guard.typical_step(trials.x) < unit_guard.TOO_LARGE / 10
        )
        if own_scale == signature_layer(model).checks_unit:
            signature_layer(model).record(own_scale=own_scale)
        signature = signature_layer(model).signature
        flat = (*(name for name in signature.flat if name not in signature.channels), *mostly_dead(trials))
        signature_layer(model).signature = dataclasses.replace(signature, flat=flat)
    return preprocessing_steps.apply(steps_of(model), trials, fit)


def preprocess_apart(model: keras.Model, trials: Trials, *, fit: str | None) -> np.ndarray:
    """As `preprocess`, but the fit is made on copies of the steps, and the model keeps its own."""
    return preprocessing_steps.apply([cloning.clone_layer(layer) for layer in steps_of(model)], trials, fit)


def in_chunks(model: Any, x: np.ndarray) -> np.ndarray:
    """Return a Keras model's answers, a few trials at a time and without compiling."""
    chunks = [model(x[start : start + _CHUNK], training=False) for start in range(0, len(x), _CHUNK)]
    return np.concatenate([keras.ops.convert_to_numpy(chunk) for chunk in chunks], dtype="float32")
