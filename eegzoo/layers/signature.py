"""The first layer of a complete model, which says what the model expects and where it came from."""

from __future__ import annotations

import json
from typing import Any

import keras

from eegzoo import _internals
from eegzoo._version import MODEL_FORMAT
from eegzoo.data import unit_guard
from eegzoo.data.signature import Signature
from eegzoo.errors import FileError, notify
from eegzoo.layers.base import Shape, Tensor, register


@register
class SignatureLayer(keras.layers.Layer):
    """Pass the signal on unchanged, and carry the model's `signature` and `about` through saving.

    It refuses volts, also inside a model of the user's own. Where XLA compiles that model, they give NaN.
    """

    def __init__(
        self,
        signature: dict[str, Any],
        about: dict[str, Any],
        format_version: int = MODEL_FORMAT,
        **kwargs: Any,
    ) -> None:
        if format_version > MODEL_FORMAT:
            raise FileError(f"This model has format version {format_version}. Upgrade eegzoo to open it.")
        super().__init__(**{"dtype": "float32", **kwargs})
        self.signature = Signature.from_dict(signature)
        self._about = "{}"  # as text, since Keras would wrap and track a dict
        self.record(**about)

    @property
    def about(self) -> dict[str, Any]:
        """A copy of the record of the architecture, its options, preprocessing and training."""
        return json.loads(self._about)

    def record(self, **facts: Any) -> None:
        """Add to `about`."""
        self._about = json.dumps(about := {**self.about, **facts}, default=str)
        self.checks_unit = not about.get("own_scale")

    def compute_output_shape(self, input_shape: Shape) -> Shape:
        return input_shape

    def call(self, inputs: Tensor) -> Tensor:
        if not self.checks_unit or unit_guard.units_settled.get() or keras.backend.backend() != "tensorflow":
            return inputs
        import tensorflow as tf

        if tf.executing_eagerly():
            unit_guard.check_unit(inputs.numpy())
            return inputs
        part = inputs[:, :, :65]
        step = tf.reduce_mean(tf.abs(part[:, :, 1:] - part[:, :, :-1]))
        wrong = ((unit_guard.VOLTS[0] < step) & (step < unit_guard.VOLTS[1])) | (step > unit_guard.TOO_LARGE)
        message = f"These values are not microvolts. {unit_guard.UNIT_ADVICE}"
        with tf.control_dependencies([tf.raw_ops.Assert(condition=~wrong, data=[message])]):
            checked = tf.identity(inputs)
        if not _internals.is_compiling():
            return checked
        notify(
            f"XLA compiles this model and cannot raise errors, so volts give NaN. {unit_guard.UNIT_ADVICE}"
        )
        return checked + tf.where(wrong, float("nan"), 0.0)

    def get_config(self) -> dict[str, Any]:
        own = {"signature": self.signature.to_dict(), "about": self.about, "format_version": MODEL_FORMAT}
        return {**super().get_config(), **own}
