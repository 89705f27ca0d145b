"""What every eegzoo layer shares: registration, and a config made of its arguments."""

from __future__ import annotations

import inspect
from typing import Any, Self

import keras

Tensor = Any
Shape = tuple[Any, ...]

register = keras.saving.register_keras_serializable(package="eegzoo")


class Layer(keras.layers.Layer):
    """A layer that keeps each named constructor argument in the attribute of that name.

    Argument names, attribute names of sublayers and the order of weights are part of the saved format.
    """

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
