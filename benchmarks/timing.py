"""What the speed benchmarks share: a step to time, clocks, new processes, and the record of a run."""

from __future__ import annotations

import json
import multiprocessing
import os
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any
from unittest import mock

import eegzoo
from eegzoo import _internals
from eegzoo._files import write_text

VERSION = 1
HERE = Path(__file__).parent
MAIN = ("atcnet", "mbeegse", "frnet", "se-eegnet")
SHAPE = (22, 1125)


def training_step(model: Any, *, xla: bool, size: int = 64) -> tuple[Any, Any]:
    """Return a `tf.function` that takes one Adam step, not yet traced, and a batch of noise for it."""
    import tensorflow as tf

    model.compile("adam", "sparse_categorical_crossentropy")
    model.optimizer.build(model.trainable_variables)
    batch = tf.random.normal((size, *model.input_shape[1:])), tf.range(size) % model.output_shape[1]
    _internals.build_metrics(model, batch[1], model.outputs[0])  # or the step would be traced twice
    return tf.function(model.train_step, jit_compile=xla, autograph=False), batch


def milliseconds(step: Callable[[], object], repeats: int) -> list[float]:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        step()
        times.append((time.perf_counter() - start) * 1e3)
    return times


def alone(function: Callable[..., Any], *arguments: Any) -> Any:
    """Return a function's result from a new process."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(function, arguments)


@contextmanager
def empty_cache() -> Iterator[None]:
    """Hide the steps that earlier runs compiled."""
    with tempfile.TemporaryDirectory() as folder, mock.patch.dict(os.environ, EEGZOO_HOME=folder):
        yield


def finish(path: Path, results: dict[str, Any]) -> None:
    """Store the results with the machine's description, and exit with 1 if a row has not "met" its target."""
    import tensorflow as tf

    machine = {"cores": os.cpu_count(), "gpus": len(tf.config.list_physical_devices("GPU"))}
    versions = {"eegzoo": eegzoo.__version__, "tensorflow": tf.__version__, "keras": version("keras")}
    record = {"version": VERSION, **machine, "versions": versions, "results": results}
    write_text(path, json.dumps(record, indent=1) + "\n")
    missed = [name for name, row in results.items() if not row.get("met", True)]
    sys.exit(f"Missed a target: {', '.join(missed)}" if missed else 0)
