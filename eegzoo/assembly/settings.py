"""What a model's configuration leaves out: the settings of layers inside layers, and frozen weights."""

from __future__ import annotations

from typing import Any

import keras

from eegzoo import _internals
from eegzoo.layers.base import inner_settings, restore_settings


def settings_of(model: keras.Model) -> dict[str, Any]:
    """Return the settings as JSON values."""
    return {
        "layers": inner_settings(model),
        "frozen_layers": [i for i, layer in enumerate(_internals.sublayers(model)) if not layer.trainable],
        "frozen_weights": [i for i, weight in enumerate(model.weights) if not weight.trainable],
        "counts": _counts(model),
    }


def restore(model: keras.Model, settings: dict[str, Any]) -> None:
    """Give a model the settings of one that was made the same way."""
    restore_settings(model, settings["layers"])
    if settings["counts"] != _counts(model):  # another Keras builds some layer otherwise
        return
    for parts, key in ((_internals.sublayers(model), "frozen_layers"), (model.weights, "frozen_weights")):
        frozen = set(settings[key])
        for i, part in enumerate(parts):
            if part.trainable == (i in frozen):
                part.trainable = i not in frozen


def _counts(model: keras.Model) -> list[int]:
    return [len(_internals.sublayers(model)), len(model.weights)]
