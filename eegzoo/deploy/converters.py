"""Turn a complete Keras model into each format."""

from __future__ import annotations

import contextlib
import io
from pathlib import Path
from typing import Any

import keras
import numpy as np
import tensorflow as tf

from eegzoo import _internals
from eegzoo._extras import require
from eegzoo.assembly import chain
from eegzoo.data import signature_of
from eegzoo.data.unit_guard import trusted
from eegzoo.deploy.manifest import INPUT, OUTPUT
from eegzoo.deploy.plain import plain_network
from eegzoo.deploy.quantizing import PREPROCESSING_SCOPE, quantize_network
from eegzoo.layers.base import Tensor

_ONNX_OPSET = 17


def write_litert(model: keras.Model, path: Path, *, quantize: bool) -> None:
    """Write a model for one trial at a time; fixed shapes let the runtime plan the whole graph."""
    converter = tf.lite.TFLiteConverter.from_concrete_functions([_frozen(model, 1)], tf.Module())
    converter.target_spec.supported_ops = [tf.lite.OpsSet.TFLITE_BUILTINS]
    with contextlib.redirect_stdout(io.StringIO()):
        content = converter.convert()
    path.write_bytes(quantize_network(content) if quantize else content)


def write_onnx(model: keras.Model, path: Path) -> None:
    """Write a model for any number of trials."""
    tf2onnx = require("tf2onnx", "export", "Exporting to ONNX")
    frozen = _frozen(model, None)
    source, result = frozen.inputs[0].name, frozen.outputs[0].name
    with _internals.without_deprecations():  # tf2onnx's own calls, which a user can do nothing about
        proto, _ = tf2onnx.convert.from_graph_def(
            frozen.graph.as_graph_def(),
            input_names=[source],
            output_names=[result],
            tensors_to_rename={source: INPUT, result: OUTPUT},
            opset=_ONNX_OPSET,
            custom_op_handlers={"Erfc": (_erfc, [])},
        )
    path.write_bytes(proto.SerializeToString())


def _erfc(graph: Any, node: Any, *_: Any, **__: Any) -> None:
    """Write GELU's erfc(x), which ONNX lacks, as 1 - erf(x)."""
    one = graph.make_const(f"{node.name}/one", np.array(1, "float32"))
    erf = graph.make_node("Erf", [node.input[0]])
    node.type = "Sub"
    graph.replace_inputs(node, [one.output[0], erf.output[0]])


def write_savedmodel(model: keras.Model, path: Path) -> None:
    """Write a model for any number of trials, with the signature "serving_default"."""
    frozen = _frozen(model, None)
    module = tf.Module()
    module.serve = tf.function(lambda x: {OUTPUT: frozen(x)[0]}, [_spec(model, None)], autograph=False)
    options = tf.saved_model.SaveOptions(experimental_custom_gradients=False)  # SiLU's cannot be saved frozen
    tf.saved_model.save(module, str(path), signatures=module.serve, options=options)


def _spec(model: keras.Model, batch: int | None) -> tf.TensorSpec:
    signature = signature_of(model)
    return tf.TensorSpec((batch, len(signature.channels), signature.n_samples), tf.float32, name=INPUT)


def _frozen(model: keras.Model, batch: int | None) -> Any:
    """Trace inference, with the weights as constants and the preprocessing under a scope of its own."""
    if chain.is_complete(model):
        steps, network = chain.steps_of(model), plain_network(model.get_layer("network"))
    else:
        steps, network = [], plain_network(model)

    def infer(x: Tensor) -> Tensor:
        with tf.name_scope(PREPROCESSING_SCOPE):
            for layer in steps:
                x = layer(x)
        return network(x, training=False)

    with trusted():
        traced = tf.function(infer, autograph=False).get_concrete_function(_spec(model, batch))
    return _internals.frozen(traced)
