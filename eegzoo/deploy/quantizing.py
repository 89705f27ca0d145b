"""Store the network's large weights of a LiteRT model as 8-bit integers.

The converter's own quantisation cannot be kept off the preprocessing, and rounds activations too. There a
filter would lose its stop band, and microvolts would vanish beside an offset of volts.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from eegzoo._extras import require

PREPROCESSING_SCOPE = "eegzoo_preprocessing"
_FEWEST_WEIGHTS = 1024


def quantize_network(content: bytes) -> bytes:
    """Return the model with a DEQUANTIZE operator before each large kernel outside the preprocessing."""
    schema = require("ai_edge_litert.schema_py_generated", "export", "Quantising")
    flatbuffers = require("flatbuffers", "export", "Quantising")
    model = schema.ModelT.InitFromPackedBuf(content, 0)
    graph, kinds = model.subgraphs[0], schema.BuiltinOperator
    # The axis of a kernel along which each slice gets its own scale.
    output_axis = {kinds.FULLY_CONNECTED: 0, kinds.CONV_2D: 0, kinds.BATCH_MATMUL: -1}

    protected: set[int] = set()
    axes, first_product = {}, True
    for operator in graph.operators:
        code = model.operatorCodes[operator.opcodeIndex]
        kind = max(code.builtinCode, code.deprecatedBuiltinCode)
        if any(PREPROCESSING_SCOPE.encode() in graph.tensors[i].name for i in operator.outputs):
            protected.update(graph.tensors[i].buffer for i in operator.inputs if i >= 0)
        elif kind in output_axis:
            axes[int(operator.inputs[1])] = output_axis[kind]
            if first_product:  # spatial filters work by cancelling large common signals
                protected.add(graph.tensors[operator.inputs[1]].buffer)
            first_product = False

    dequantize = schema.OperatorCodeT()
    dequantize.builtinCode = dequantize.deprecatedBuiltinCode = kinds.DEQUANTIZE
    dequantize.version = 5  # the first with a scale for each slice
    model.operatorCodes.append(dequantize)
    for index, axis in axes.items():
        tensor = graph.tensors[index]
        data = model.buffers[tensor.buffer].data
        if data is None or len(data) < 4 * _FEWEST_WEIGHTS or tensor.buffer in protected:
            continue
        graph.tensors.append(_rounded(schema, model, tensor, axis % len(tensor.shape)))
        tensor.buffer = 0  # no longer a constant, but the new operator's result
        operator = schema.OperatorT()
        operator.opcodeIndex = len(model.operatorCodes) - 1
        operator.inputs, operator.outputs = [len(graph.tensors) - 1], [index]
        graph.operators.insert(0, operator)

    used = {user.buffer for part in model.subgraphs for user in part.tensors}
    for unused in set(range(len(model.buffers))) - used - {entry.buffer for entry in model.metadata or ()}:
        model.buffers[unused].data = None
    builder = flatbuffers.Builder(len(content))
    builder.Finish(model.Pack(builder), file_identifier=b"TFL3")
    return bytes(builder.Output())


def _rounded(schema: Any, model: Any, tensor: Any, axis: int) -> Any:
    """Add a buffer with the tensor's values as integers, and return the tensor that describes it."""
    values = np.frombuffer(model.buffers[tensor.buffer].data, "<f4").reshape(tensor.shape)
    peaks = np.abs(values).max(axis=tuple(i for i in range(values.ndim) if i != axis), keepdims=True)
    scales = np.maximum(peaks / 127, np.finfo("float32").tiny)
    buffer = schema.BufferT()
    buffer.data = np.round(values / scales).astype("int8").view("uint8").ravel()
    model.buffers.append(buffer)

    rounded = schema.TensorT()
    rounded.name, rounded.shape = tensor.name + b"_int8", tensor.shape
    rounded.type, rounded.buffer = schema.TensorType.INT8, len(model.buffers) - 1
    rounded.quantization = schema.QuantizationParametersT()
    rounded.quantization.scale = scales.ravel()
    rounded.quantization.zeroPoint = np.zeros(scales.size, "int64")
    rounded.quantization.quantizedDimension = axis
    return rounded
