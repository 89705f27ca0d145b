"""The first layer of a complete model, which says what the model expects and where it came from."""

from __future__ import annotations

import json
from typing import Any

import keras

from eegzoo._version import MODEL_FORMAT
from eegzoo.data.signature import Signature
from eegzoo.errors import FileError
from eegzoo.layers.base import Shape, Tensor, register


@register
class SignatureLayer(keras.layers.Layer):
    """Pass the signal on unchanged, and carry the model's `signature` and `about` through saving."""

    def __init__(
        self,
        signature: dict[str, Any],
        about: dict[str, Any],
        format_version: int = MODEL_FORMAT,
        **kwargs: Any,
    ) -> None:
        if format_version > MODEL_FORMAT:
            raise FileError(f"This model has format version {format_version}. Upgrade eegzoo to open it.")
        super().__init__(**kwargs)
        self.signature = Signature.from_dict(signature)
        self._about = json.dumps(about)  # as text, since Keras would wrap and track a dict

    @property
    def about(self) -> dict[str, Any]:
        """A copy of the record of the architecture, its options, preprocessing and training."""
        return json.loads(self._about)

    def compute_output_shape(self, input_shape: Shape) -> Shape:
        return input_shape

    def call(self, inputs: Tensor) -> Tensor:
        return inputs

    def get_config(self) -> dict[str, Any]:
        own = {"signature": self.signature.to_dict(), "about": self.about, "format_version": MODEL_FORMAT}
        return {**super().get_config(), **own}
