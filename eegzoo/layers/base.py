"""What every eegzoo layer shares: registration, and a config made of its arguments."""

from __future__ import annotations

import inspect
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, Self

import keras
import numpy as np

from eegzoo import _internals

Tensor = Any
Shape = tuple[Any, ...]

register = keras.saving.register_keras_serializable(package="eegzoo")


class Layer(keras.layers.Layer):
    """A layer that keeps each named constructor argument in the attribute of that name.

    Argument names, attribute names of sublayers and the order of weights are part of the saved format.
    """

    def __setattr__(self, name: str, value: Any) -> None:
        """Hand this layer's precision and frozen state down to a sublayer, which Keras does not."""
        if not name.startswith("_"):
            for part in value if isinstance(value, list) else [value]:
                if isinstance(part, keras.layers.Layer):
                    part.dtype_policy = self.dtype_policy
                    part.trainable = part.trainable and self.trainable
        super().__setattr__(name, value)

    def get_build_config(self) -> dict[str, Any] | None:
        config, flags = super().get_build_config(), [part.trainable for part in _internals.sublayers(self)]
        if config and (settings := inner_settings(self)):
            config = {**config, "settings": settings}
        return {**config, "trainable": flags} if config and len(set(flags)) > 1 else config

    def build_from_config(self, config: dict[str, Any]) -> None:
        super().build_from_config(config)
        restore_settings(self, config.get("settings", {}))
        for part, flag in zip(_internals.sublayers(self), config.get("trainable", ()), strict=False):
            part.trainable = flag

    def get_config(self) -> dict[str, Any]:
        config = super().get_config()
        lineage = type(self).__mro__
        for cls in lineage[: lineage.index(Layer)]:
            arguments = inspect.signature(vars(cls)["__init__"]).parameters if "__init__" in vars(cls) else ()
            for name in arguments:
                if name not in ("self", "kwargs"):
                    config[name] = keras.saving.serialize_keras_object(getattr(self, name))
        return config

    @classmethod
    def from_config(cls, config: dict[str, Any]) -> Self:
        objects = {
            name: keras.saving.deserialize_keras_object(value)
            for name, value in config.items()
            if isinstance(value, dict) and "class_name" in value
        }
        return cls(**{**config, **objects})

    def compute_output_shape(self, input_shape: Shape) -> Shape:
        return input_shape


class Float32Layer(Layer):
    """A layer that computes in float32 under any mixed-precision policy."""

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**{"dtype": "float32", **kwargs})


class FittedLayer(Float32Layer):
    """Preprocessing whose weights are fitted rather than trained.

    `keras.models.clone_model` draws new weights, to train from scratch, but no training would bring these
    back. So the config in memory carries them along; a saved one does not.
    """

    _starts: Mapping[str, Any] = MappingProxyType({})

    def fitted_weight(self, shape: Shape, initializer: str, name: str) -> keras.Variable:
        """Add a weight, with the value that it had in the layer that this one was cloned from."""
        weight = self.add_weight(shape, initializer, trainable=False, name=name)
        if name in self._starts and self._starts[name].shape == tuple(shape):
            weight.assign(self._starts[name])
        return weight

    def get_config(self) -> dict[str, Any]:
        config = _ConfigWithWeights(super().get_config())
        config.weights = self.weights
        return config

    @classmethod
    def from_config(cls, config: dict[str, Any]) -> Self:
        layer = super().from_config(config)
        layer._starts = MappingProxyType({w.name: w.numpy() for w in getattr(config, "weights", ())})
        return layer


class _ConfigWithWeights(dict[str, Any]):
    weights: list[keras.Variable]


def inner_settings(layer: keras.Layer) -> dict[str, list[dict[str, float]]]:
    """Return the rates, momenta and other real numbers of the layers inside a layer, by their class."""
    found = {kind: [_reals(part) for part in parts] for kind, parts in _by_class(layer).items()}
    return {kind: settings for kind, settings in found.items() if any(settings)}


def restore_settings(layer: keras.Layer, settings: Mapping[str, Any]) -> None:
    """Undo `inner_settings`, for a layer that was made the same way."""
    for kind, parts in _by_class(layer).items():
        if len(parts) == len(settings.get(kind, ())):
            for part, stored in zip(parts, settings[kind], strict=True):
                for name, value in _reals(part).items():
                    if stored.get(name, value) != value:
                        setattr(part, name, float(stored[name]))


def _by_class(layer: keras.Layer) -> dict[str, list[keras.Layer]]:
    found: dict[str, list[keras.Layer]] = {}
    for part in _internals.leaves(layer):
        if part is not layer:
            found.setdefault(type(part).__name__, []).append(part)
    return found


def _reals(layer: keras.Layer) -> dict[str, float]:
    """A rate may be a plain 0; all other whole numbers are sizes."""
    return {
        name: float(value)
        for name, value in vars(layer).items()
        if name[0] != "_" and (isinstance(value, float | np.floating) or (type(value) is int and not value))
    }
