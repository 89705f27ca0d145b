"""Every private name of Keras, TensorFlow, MNE and SciPy that eegzoo uses. None has a public equal.

tests/test_internals.py checks each against the installed version, and that no other module has any.
Nothing here loads TensorFlow before it is called.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import AbstractContextManager
from typing import Any


def sublayers(layer: Any) -> list[Any]:
    """Return a Keras layer and everything inside it, each before its own sublayers; nothing for others."""
    return layer._flatten_layers() if hasattr(layer, "_flatten_layers") else []


def leaves(model: Any) -> list[Any]:
    """Return the layers at any depth that are not models themselves."""
    return [layer for layer in sublayers(model) if not hasattr(layer, "compile")]


def is_functional(layer: Any) -> bool:
    """Return whether a layer is a functional model."""
    return hasattr(layer, "_nodes_by_depth")


def calls_in(model: Any) -> list[Any]:
    """Return a functional model's calls of layers, from its output back to its input."""
    return [node for _, level in sorted(model._nodes_by_depth.items()) for node in level]


def call_behind(tensor: Any) -> Any:
    """Return the call that made a symbolic tensor. It has an `operation` and `input_tensors`."""
    operation, index, _ = tensor._keras_history
    return operation._inbound_nodes[index]


def compile_arguments(model: Any) -> dict[str, Any]:
    """Return the objects that `compile` was given; `get_compile_config` would serialise them."""
    return model._compile_config.config


def build_metrics(model: Any, labels: Any, answers: Any) -> None:
    """Make the variables of a model's compiled metrics, which Keras would make during its first step."""
    if model._compile_metrics is not None and not model._compile_metrics.built:
        model._compile_metrics.build(labels, answers)


def learning_schedule(optimizer: Any) -> Any:
    """Return an optimiser's schedule, or the variable that holds its constant rate."""
    return getattr(optimizer, "_learning_rate", None)


def optimized_weights(model: Any) -> list[int]:
    """Return the positions in `model.weights` that its optimiser was built for, in the optimiser's order."""
    optimizer = getattr(model.optimizer, "inner_optimizer", model.optimizer)
    positions = {id(weight): i for i, weight in enumerate(model.weights)}
    return [positions[id(v)] for v in getattr(optimizer, "_trainable_variables", ()) if id(v) in positions]


def register_function(definition: Any) -> None:
    """Make a FunctionDef callable by its name for the rest of the process."""
    from tensorflow.python.eager import context

    context.ensure_initialized()
    if not context.context().has_function(definition.signature.name):
        context.context().add_function_def(definition)


def forget_gradients(graph: Any) -> None:
    """Drop a graph's custom gradients from TensorFlow's registry, where they would keep it alive for good."""
    from tensorflow.python.framework.ops import gradient_registry

    for operation in graph.get_operations():
        marks = operation.node_def.attr if operation.type == "IdentityN" else {}
        if "_gradient_op_type" in marks and (name := marks["_gradient_op_type"].s).startswith(b"Custom"):
            gradient_registry._registry.pop(name.decode(), None)


def ops_are_deterministic() -> bool:
    """Return whether `tf.config.experimental.enable_op_determinism` was called."""
    from tensorflow.python.framework.config import is_op_determinism_enabled

    return is_op_determinism_enabled()


def frozen(function: Any) -> Any:
    """Return a concrete function with constants in place of its variables."""
    from tensorflow.python.framework.convert_to_constants import convert_variables_to_constants_v2

    return convert_variables_to_constants_v2(function, lower_control_flow=False)


def without_deprecations() -> AbstractContextManager[None]:
    """Silence TensorFlow's notices of deprecation."""
    from tensorflow.python.util import deprecation

    return deprecation.silence()


def edf_gains(raw: Any) -> Sequence[float]:
    """Return the factors by which MNE turned each channel of an EDF, BDF or GDF file into volts."""
    return raw._raw_extras[0].get("units", ())


def struct_fields(value: Any) -> list[str] | None:
    """Return the fields of a MATLAB struct that SciPy left as an object; None for anything else."""
    return getattr(value, "_fieldnames", None)


def is_compiling() -> bool:
    """Return whether the graph that TensorFlow is tracing is for XLA."""
    import tensorflow as tf

    return bool(tf.__internal__.get_enclosing_xla_context())
