"""Whole small jobs, each in a new process: `python -m benchmarks.first_call --braindecode PYTHON`.

The model is atcnet-physionet-motor, and the 45 trials are noise. Each job runs with an empty cache of steps,
and again with the cache that this left. Imports and making the model are not timed, for braindecode either.
It exits with 1 if it misses a target. Use an otherwise idle machine.
"""

from __future__ import annotations

import argparse
import statistics
import subprocess
import time
from collections import defaultdict
from collections.abc import Callable
from typing import Any

import numpy as np

import eegzoo
from benchmarks.timing import HERE, alone, empty_cache, finish, milliseconds, training_step

PRESET, N_TRIALS = "atcnet-physionet-motor", 45
OVER_BRAINDECODE = OVER_STEPS = 1.3
# The sizes of each job's batches. eegzoo fills a short one up, and Keras' fit does not.
BATCHES = {"finetune": [32] * 40, "fit": [32, 13] * 20}
TRAIN_STEPS, FOLDED_STEPS = 800, 160


def timed_job(job: str) -> list[float]:
    """Return the seconds of a job's first call and, unless it is "train", of its second."""
    model = eegzoo.load_model(PRESET)
    signature = eegzoo.data.signature_of(model)
    x = np.random.default_rng(0).normal(0, 10, (N_TRIALS, *model.input_shape[1:])).astype("float32")
    y = np.arange(N_TRIALS) % 2
    described = {name: getattr(signature, name) for name in ("sfreq", "channels", "classes", "tmin")}
    trials = eegzoo.Trials(x, y, simulated=True, unit="uV", **described)
    calls: dict[str, Callable[[], object]] = {
        "finetune": lambda: eegzoo.finetune(model, trials, folds=0, progress=False),
        "finetune, 3 folds": lambda: eegzoo.finetune(model, trials, progress=False),
        "fit": lambda: model.fit(x, y, epochs=20, verbose=0),
        "predict": lambda: model.predict(x, verbose=0),
        "train": lambda: eegzoo.train("atcnet", trials, progress=False),
    }
    return [ms / 1e3 for ms in milliseconds(calls[job], 1 if job == "train" else 2)]


def bare_steps() -> list[float]:
    """Return the seconds of tracing and of compiling the network's step, and those of `train`'s steps."""
    function, batch = training_step(eegzoo.load_model(PRESET).get_layer("network"), xla=True, size=32)
    start = time.perf_counter()
    function.get_concrete_function(batch)
    tracing = time.perf_counter() - start
    first, *later = milliseconds(lambda: float(function(batch)["loss"]), 201)
    step = statistics.mean(later)
    return [tracing, (first - step) / 1e3, step * TRAIN_STEPS / 1e3]


def one_round(braindecode: str | None) -> dict[str, dict[str, float]]:
    found = {}
    for job in ("finetune", "finetune, 3 folds", "fit", "predict", "train"):
        with empty_cache():
            (first, *second), cached = alone(timed_job, job), alone(timed_job, job)[0]
        row = found[job] = {"first_s": first, "cached_s": cached}
        if second:
            row["second_s"] = second[0]
        if braindecode and job in BATCHES:
            command = [braindecode, str(HERE / "torch_side.py"), "job", *map(str, BATCHES[job])]
            row["braindecode_s"] = float(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)
    found["train"] |= dict(zip(("tracing_s", "compiling_s", "steps_s"), alone(bare_steps), strict=True))
    print(found, flush=True)
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--braindecode", metavar="PYTHON", help="an interpreter that has braindecode")
    parser.add_argument("--rounds", type=int, default=3)
    args = parser.parse_args()
    rounds = [one_round(args.braindecode) for _ in range(args.rounds)]
    results: dict[str, dict[str, Any]] = defaultdict(dict)
    for job, keys in rounds[0].items():
        row = results[job]
        row |= {key: statistics.median(found[job][key] for found in rounds) for key in keys}
        if "braindecode_s" in row:
            row["met"] = row["first_s"] <= OVER_BRAINDECODE * row["braindecode_s"]
        if job == "train":
            allowed = OVER_STEPS * row["steps_s"] + row["tracing_s"] + row["compiling_s"]
            row["met"] = row["first_s"] <= allowed
    folded = results["finetune, 3 folds"]
    folded["met"] = (
        folded["second_s"] <= OVER_STEPS * results["train"]["steps_s"] * FOLDED_STEPS / TRAIN_STEPS
    )
    finish(HERE / "results" / "first-call.json", results)


if __name__ == "__main__":
    main()
