"""Speed and memory of training, as ratios within one run. Use an otherwise idle machine.

    python -m benchmarks.speed steps --braindecode PYTHON   # against the stock-layer twins and braindecode
    python -m benchmarks.speed fit                          # 500 epochs of one 2a-sized subject
    python -m benchmarks.speed scale                        # ten times the trials, length and channels
    python -m benchmarks.speed models                       # every network's step

Each writes benchmarks/results/speed-PART.json, and exits with 1 if it misses a target. A GPU is used if
TensorFlow finds one. The input is noise.
"""

from __future__ import annotations

import argparse
import os
import resource
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

import numpy as np

import eegzoo
from benchmarks.timing import HERE, MAIN, SHAPE, alone, empty_cache, finish, milliseconds, training_step

TWIN_TARGETS = {"atcnet": 30, "mbeegse": 30, "frnet": 0, "se-eegnet": 10, "eegnet": 0}
BRAINDECODE_TARGETS = {"atcnet": 8, "eegnet": 8}
FIT_TARGET, MEMORY_TARGETS_GB = 25, dict.fromkeys(MAIN, 2.0) | {"frnet": 2.2}
FRNET_GFLOP, OVER_PRODUCT = 33, 1.8
FRUGAL = "--xla_cpu_scheduler_type=CPU_SCHEDULER_TYPE_MEMORY_OPTIMIZED"
Step = Callable[[], object]


def keras_step(model: Any, xla: bool, size: int = 64) -> Step:
    """Return a function that takes one Adam step, compiled already."""
    function, batch = training_step(model, xla=xla, size=size)
    function(batch)
    return lambda: float(function(batch)["loss"])


def _product(gflop: float) -> Step:
    """Return a function that does this much arithmetic as one square matrix product."""
    import tensorflow as tf

    matrix = tf.random.normal([round((gflop * 1e9 / 2) ** (1 / 3))] * 2)
    product = tf.function(tf.matmul, jit_compile=True)
    product(matrix, matrix)
    return lambda: float(product(matrix, matrix)[0, 0])


def _contest(name: str, braindecode: str | None) -> dict[str, Any]:
    """Time the contenders in turns, so that a change in the machine's load meets them all."""
    from benchmarks.twins import Twin

    turns = {
        "eegzoo": (keras_step(eegzoo.create_model(name, *SHAPE, 4), True), 10),
        "twin": (keras_step(Twin(name, *SHAPE, 4).model, False), 1),
    }
    if name == "frnet":
        turns["exact"] = (keras_step(eegzoo.create_model(name, *SHAPE, 4, exact=True), True), 3)
        turns["product"] = (_product(FRNET_GFLOP), 3)
        turns["bfloat16"] = (keras_step(_in_bfloat16(name), True), 3)
    peer = None
    if braindecode and name in BRAINDECODE_TARGETS:
        command = [braindecode, str(HERE / "torch_side.py"), "steps", name]
        peer = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
        turns["braindecode"] = (_remote_step(peer), 3)
        milliseconds(turns["braindecode"][0], 2)
    times: dict[str, list[float]] = {who: [] for who in turns}
    for _ in range(5):
        for who, (step, repeats) in turns.items():
            times[who] += milliseconds(step, repeats)
    if peer:
        peer.communicate()
    row: dict[str, Any] = {f"{who}_ms": statistics.median(found) for who, found in times.items()}
    row.update(twin_steps_ms=times["twin"], met=True)
    for who, targets in (("twin", TWIN_TARGETS), ("braindecode", BRAINDECODE_TARGETS)):
        if who in times:
            row[f"times_{who}"] = row[f"{who}_ms"] / row["eegzoo_ms"]
            row["met"] = row["met"] and row[f"times_{who}"] >= targets.get(name, 0)
    if "product" in times:
        row["met"] = row["eegzoo_ms"] <= OVER_PRODUCT * row["product_ms"]
    return row


def _twin_under_xla(name: str) -> float:
    from benchmarks.twins import Twin

    return milliseconds(keras_step(Twin(name, *SHAPE, 4).model, True), 1)[0]


def steps(args: argparse.Namespace) -> dict[str, Any]:
    """Give each model a process, since a twin holds on to gigabytes."""
    results = {}
    for name in args.models or TWIN_TARGETS:
        row = results[name] = alone(_contest, name, args.braindecode)
        if args.twins_under_xla:
            row["twin_under_xla_ms"] = alone(_twin_under_xla, name)
        print(name, row, flush=True)
    return results


def _in_bfloat16(name: str) -> Any:
    import keras

    keras.config.set_dtype_policy("mixed_bfloat16")
    try:
        return eegzoo.create_model(name, *SHAPE, 4)
    finally:
        keras.config.set_dtype_policy("float32")


def _remote_step(peer: Any) -> Step:
    def step() -> None:
        print(file=peer.stdin, flush=True)
        if not peer.stdout.readline():
            raise SystemExit("braindecode's process ended; see its message above.")

    return step


def noise_trials(n_trials: int, channels: int, samples: int) -> eegzoo.Trials:
    x = np.random.default_rng(0).standard_normal((n_trials, channels, samples), dtype="float32")
    x *= 10
    names = [f"ch{i}" for i in range(channels)]
    return eegzoo.Trials(x, np.arange(n_trials) % 4, sfreq=250, channels=names, simulated=True, unit="uV")


def fit(args: argparse.Namespace) -> dict[str, Any]:
    """Run ATCNet's whole recipe, and extrapolate the twin's from three epochs before it and three after."""
    from benchmarks.twins import Twin

    trials = noise_trials(288, *SHAPE)
    x, y = trials.x / 10, trials.y
    twin = Twin("atcnet", *SHAPE, 4).model
    twin.compile("adam", "sparse_categorical_crossentropy", metrics=["accuracy"], jit_compile=False)

    def twin_epoch() -> None:
        twin.fit(x[:230], y[:230], batch_size=64, verbose=0, validation_data=(x[230:], y[230:]))

    first, *epochs = milliseconds(twin_epoch, 4)
    start = time.perf_counter()
    eegzoo.train("atcnet", trials[:230], validation=trials[230:], recipe="atcnet", progress=False)
    ours = time.perf_counter() - start
    epochs += milliseconds(twin_epoch, 3)
    theirs = (first + 499 * statistics.median(epochs)) / 1e3
    row = {"eegzoo_s": ours, "twin_s": theirs, "twin_epochs_ms": epochs, "times_twin": theirs / ours}
    return {"atcnet": {**row, "met": theirs / ours >= FIT_TARGET}}


def _train_alone(name: str, n_trials: int, channels: int, samples: int) -> dict[str, float]:
    """Train for real in a fresh process, and return the time between steps and the peak memory."""
    from eegzoo.fitting import callbacks
    from eegzoo.training import Recipe

    ends: list[float] = []
    callbacks.Supervisor.on_train_batch_end = lambda *_, **__: ends.append(time.perf_counter())
    recipe = Recipe(steps=12, min_epochs=1, batch_size=64)
    eegzoo.train(name, noise_trials(n_trials, channels, samples), recipe=recipe, progress=False)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return {"step_ms": float(np.median(np.diff(ends))) * 1e3, "peak_gb": peak / 1e9}


class _Case(NamedTuple):
    name: str
    shape: tuple[int, int, int]
    cached: bool = False
    frugal: bool = False


def scale(args: argparse.Namespace) -> dict[str, Any]:
    """Measure `train` at the usual size for the four models, and at ten times each size for ATCNet."""
    usual = (288, *SHAPE)
    cases = {name: _Case(name, usual) for name in MAIN} | {
        "frnet, step in the cache": _Case("frnet", usual, cached=True),
        "frnet, frugal XLA": _Case("frnet", usual, frugal=True),
        "frnet, both": _Case("frnet", usual, cached=True, frugal=True),
        "atcnet, 10 x trials": _Case("atcnet", (2880, 22, 1125)),
        "atcnet, 10 x length": _Case("atcnet", (288, 22, 11250)),
        "atcnet, 10 x channels": _Case("atcnet", (288, 220, 1125)),
    }
    results = {}
    for label, case in cases.items():
        with empty_cache(), mock.patch.dict(os.environ, {"XLA_FLAGS": FRUGAL} if case.frugal else {}):
            for _ in range(1 + case.cached):
                row = alone(_train_alone, case.name, *case.shape)
        results[label] = {**row, "met": row["peak_gb"] < MEMORY_TARGETS_GB.get(label, np.inf)}
        print(label, results[label], flush=True)
    return results


def _network_alone(name: str) -> dict[str, float]:
    network = eegzoo.create_model(name, *SHAPE, 4)
    function, batch = training_step(network, xla=True)
    first, *later = milliseconds(lambda: float(function(batch)["loss"]), 8)
    row = {"parameters": sum(int(np.prod(weight.shape)) for weight in network.trainable_weights)}
    times = {"step_ms": statistics.median(later), "compile_s": (first - statistics.median(later)) / 1e3}
    if name in MAIN:
        step = keras_step(eegzoo.create_model(name, 3, 1000, 2), True, 32)
        times["three_channels_ms"] = statistics.median(milliseconds(step, 15))
    return {**row, **times}


def models(args: argparse.Namespace) -> dict[str, Any]:
    """Time compiling and a step for every network."""
    results = {}
    for name in args.models or eegzoo.list_models():
        results[name] = alone(_network_alone, name)
        print(name, results[name], flush=True)
    return results


def main() -> None:
    parts = {part.__name__: part for part in (steps, fit, scale, models)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("part", choices=list(parts))
    parser.add_argument("--models", nargs="+", help="for steps and models")
    parser.add_argument("--braindecode", metavar="PYTHON", help="an interpreter that has braindecode")
    parser.add_argument("--twins-under-xla", action="store_true", help="for steps: also time that; slow")
    parser.add_argument("--out", type=Path, default=HERE / "results")
    args = parser.parse_args()
    os.environ.setdefault("TF_ENABLE_ONEDNN_OPTS", "0")  # on some processors it slows the twins severalfold
    with empty_cache():
        finish(args.out / f"speed-{args.part}.json", parts[args.part](args))


if __name__ == "__main__":
    main()
