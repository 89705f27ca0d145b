"""Where a training step's time goes on a CPU: `python -m benchmarks.step_profile atcnet mbeegse`.

XLA's kernels are traced and added up by layer and kind. Two kernels can run at once, so the result is given
as shares. A large square matrix product shows the rate that XLA can reach on the machine.
"""

from __future__ import annotations

import json
import re
import statistics
import sys
import tempfile
from collections import Counter
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any
from unittest import mock

import eegzoo
from benchmarks.timing import HERE, SHAPE, VERSION, milliseconds, training_step
from eegzoo._files import write_text


def part_of(kernel: str, instruction: str) -> str:
    """Name the part of the step that a compiled kernel belongs to."""
    source = "".join(re.findall(r'op_name="([^"]*)', instruction))
    product = ("MatMul" in source or "onv" in source) and "fusion" not in kernel.replace("ynn_fusion", "")
    if re.search(r"stem(_\d+)?/", source):
        if re.search("rfft|Real|Imag", source):
            return "Stem: spectrum for the batch statistics"
        return "Stem: matrix products" if product else "Stem: copies, batch norm, ELU"
    if product or (kernel.startswith("ynn") and not source):
        return "Later layers: products and convolutions"
    return "Later layers: element-wise work, gradient sums, Adam"


def scoped_gradients() -> AbstractContextManager[Any]:
    """Have a custom gradient's operations bear the name of its layer, as the automatic ones do."""
    import tensorflow as tf
    from tensorflow.python.eager import record

    stock = record.record_operation

    def scoped(kind: str, outputs: Any, inputs: Any, backward_function: Any, **more: Any) -> None:
        scope = tf.get_current_name_scope()

        def named(*upstream: Any) -> Any:
            with tf.name_scope(scope or "gradient"):
                return backward_function(*upstream)

        stock(kind, outputs, inputs, named, **more)

    return mock.patch.object(record, "record_operation", scoped)


def profile(name: str) -> dict[str, object]:
    import tensorflow as tf
    from tensorflow.tsl.profiler.protobuf import xplane_pb2

    step, batch = training_step(eegzoo.create_model(name, *SHAPE, 4), xla=True)
    with scoped_gradients():
        step(batch)
    trace = xplane_pb2.XSpace()
    with tempfile.TemporaryDirectory() as folder:
        with tf.profiler.experimental.Profile(folder):
            milliseconds(lambda: step(batch), 10)
        trace.ParseFromString(next(Path(folder).rglob("*.xplane.pb")).read_bytes())
    program = step.experimental_get_compiler_ir(batch)(stage="optimized_hlo")
    instructions = dict(re.findall(r"%([\w.\-]+) = (.*)", program))
    times: Counter[str] = Counter()
    kernels = set()
    for plane in trace.planes:
        for event in (event for line in plane.lines for event in line.events):
            if (kernel := plane.event_metadata[event.metadata_id].name) in instructions:
                kernels.add(kernel)
                times[part_of(kernel, instructions[kernel])] += event.duration_ps
    return {
        "kernels": len(kernels),
        "shares": {part: time / times.total() for part, time in times.most_common()},
    }


def peak_gflops() -> float:
    import tensorflow as tf

    matrix, product = tf.random.normal((2048, 2048)), tf.function(tf.matmul, jit_compile=True)
    return 2 * 2048**3 / statistics.median(milliseconds(lambda: product(matrix, matrix), 9)) / 1e6


if __name__ == "__main__":
    results = {name: profile(name) for name in sys.argv[1:]}
    text = json.dumps({"version": VERSION, "peak_gflops": peak_gflops(), "results": results}, indent=1)
    write_text(HERE / "results" / "profile.json", text + "\n")
    print(text)
