"""A traced step apart from the model that it was traced from.

TensorFlow never frees what XLA has compiled, about 60 MB for a training step, and it compiles again for
every function of a new name. So a graph takes the variables as arguments, loses the names that Keras and
TensorFlow numbered, and is then named by the hash of the very bytes that run.
"""

from __future__ import annotations

import copy
import hashlib
from collections.abc import Callable
from typing import Any

import tensorflow as tf

from eegzoo import _internals
from eegzoo.layers.filtering import same_padding

# These hold names of nodes, variables and Python's gradient functions, none of which XLA reads.
_LABELS = ("_class", "_gradient_op_type", "_user_specified_name", "_original_func_name")
_ONEDNN_TAPS = 14  # beyond these, oneDNN's gradient of a convolution's kernel is about 70 times slower
_callers: dict[str, Any] = {}


def trace(step: Callable[..., Any], specs: list[tf.TensorSpec], xla: bool) -> tuple[str, Callable[..., Any]]:
    """Trace `step`. Return its graph's name, and a function that runs it on a batch's tensors."""
    inner = tf.function(step, autograph=False, jit_compile=xla).get_concrete_function(*specs)
    _internals.forget_gradients(inner.graph)
    # XLA takes over at a call of a function that is marked for it, so the graph is such a call.
    outer = tf.function(lambda *batch: inner(*batch), autograph=False).get_concrete_function(*specs)
    library = outer.graph.as_graph_def().library
    library.function.append(outer.function_def)
    functions = _in_order(library)
    if not xla:
        _spell_out_padding(functions[1], inner.graph)
    digest = hashlib.sha256()
    _rename(functions, "")
    for function in functions:
        _simplify(function)
        digest.update(hashlib.sha256(function.SerializeToString(deterministic=True)).digest())
    name, captures = f"eegzoo_{digest.hexdigest()}", list(outer.captured_inputs)
    if name not in _callers:  # each caller that runs keeps a copy of the graph for good
        _rename(functions, name)
        for function in functions:
            _internals.register_function(function)
        call = {"Tout": [tensor.dtype for tensor in outer.outputs], "f": functions[0].signature.name}
        _callers[name] = tf.function(
            lambda *batch: tf.raw_ops.StatefulPartitionedCall(args=[*batch, *captures], **call),
            autograph=False,
        ).get_concrete_function(*specs)
    caller, nesting = copy.copy(_callers[name]), tf.nest.map_structure(lambda _: 0, outer.structured_outputs)
    caller.set_external_captures(captures)
    return name, lambda *batch: tf.nest.pack_sequence_as(nesting, caller(*batch))


def _calls(function: Any) -> list[Any]:
    """Return the references to other functions in a FunctionDef."""
    values = [value for node in function.node_def for _, value in sorted(node.attr.items())]
    return [called for value in values for called in (value.func, *value.list.func) if called.name]


def _in_order(library: Any) -> list[Any]:
    """Return the last function and all that it calls, each after its first caller."""
    waiting = {function.signature.name: function for function in library.function[:-1]}
    found = [library.function[-1]]
    for function in found:
        found += [waiting.pop(called.name) for called in _calls(function) if called.name in waiting]
    return found


def _spell_out_padding(function: Any, graph: tf.Graph) -> None:
    """Give the padding of a long kernel's gradient in numbers. TensorFlow then keeps it from oneDNN."""
    for node in (node for node in function.node_def if node.op == "Conv2DBackpropFilter"):
        op, padding = graph.get_operation_by_name(node.name), node.attr["padding"]
        *sizes, maps, _ = (shape := op.outputs[0].shape.with_rank(4)).as_list()
        plain = {*op.get_attr("strides"), *op.get_attr("dilations")} == {1} and padding.s != b"EXPLICIT"
        plain &= op.get_attr("data_format") == b"NHWC" and maps == op.inputs[0].shape[3]
        if plain and shape.is_fully_defined() and sizes[1] > _ONEDNN_TAPS:
            sides = [side * (padding.s == b"SAME") for size in sizes for side in same_padding(size)]
            node.attr["explicit_paddings"].list.i[:], padding.s = [0, 0, *sides, 0, 0], b"EXPLICIT"


def _rename(functions: list[Any], prefix: str) -> None:
    """Name the functions by their position."""
    names = {function.signature.name: f"{prefix}_{i}" for i, function in enumerate(functions)}
    for function in functions:
        function.signature.name = names[function.signature.name]
        for called in _calls(function):
            called.name = names.get(called.name, called.name)


def _simplify(function: Any) -> None:
    """Name a FunctionDef's arguments and nodes by their position, and keep one of each constant.

    Constants are a third of the nodes, and each delays XLA.
    """
    names = {argument.name: f"input_{i}" for i, argument in enumerate(function.signature.input_arg)}
    constants: dict[bytes, str] = {}
    kept: list[Any] = []
    for node in function.node_def:
        name = own = f"{node.op.lstrip('_')}_{len(kept)}"
        if node.op == "Const" and not node.input:
            value = node.device.encode() + node.attr["value"].SerializeToString(deterministic=True)
            name = constants.setdefault(value, own)
        names[node.name] = name
        if name == own:
            kept.append(node)

    def renamed(edge: str) -> str:
        name, *port = edge.removeprefix("^").partition(":")
        return "^" * edge.startswith("^") + names[name] + "".join(port)

    for node in kept:
        edges = [renamed(edge) for edge in node.input]
        node.name = names[node.name]
        node.input[:] = [edge for edge in edges if edge[0] != "^"] + sorted({e for e in edges if e[0] == "^"})
        node.ClearField("experimental_debug_info")
    for holder in (function, *kept, *function.arg_attr.values()):
        for label in _LABELS:
            holder.attr.pop(label, None)
    signature = function.signature
    results = [renamed(function.ret.pop(argument.name)) for argument in signature.output_arg]
    for i, argument in enumerate(signature.output_arg):
        argument.name = f"output_{i}"
        function.ret[argument.name] = results[i]
    for argument in signature.input_arg:
        argument.name = names[argument.name]
    signature.control_output[:] = sorted(names[name] for name in function.control_ret.values())
    function.control_ret.clear()
    function.control_ret.update({name: name for name in signature.control_output})
    del function.node_def[:]
    function.node_def.extend(kept)
