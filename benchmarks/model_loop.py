"""Memory over a loop of `load_model`, `fit` and `finetune`: `python -m benchmarks.model_loop`."""

from __future__ import annotations

import gc
import json
import time
from pathlib import Path

import psutil

import eegzoo
from benchmarks.timing import MAIN, alone, empty_cache
from eegzoo._files import write_text

VERSION, ROUNDS = 1, 10


def measure(name: str) -> dict[str, list[float]]:
    """Return the process's megabytes after each round, and each round's seconds."""
    preset, found = f"{name}-physionet-motor", dict[str, list[float]](megabytes=[], seconds=[])
    trials = eegzoo.datasets.simulate(32, sfreq=160).conform(eegzoo.load_model(preset))
    for _ in range(ROUNDS):
        start = time.perf_counter()
        model = eegzoo.load_model(preset)
        model.fit(trials.x, trials.y, epochs=10, verbose=0)  # as a graph
        eegzoo.finetune(model, trials, epochs=10, progress=False)  # under XLA
        found["seconds"].append(round(time.perf_counter() - start, 2))
        gc.collect()
        found["megabytes"].append(round(psutil.Process().memory_info().rss / 1e6))
    print(name, found)
    return found


def main() -> None:
    with empty_cache():
        record = {"version": VERSION, "results": {name: alone(measure, name) for name in MAIN}}
    write_text(Path(__file__).parent / "results" / "model-loop.json", json.dumps(record) + "\n")


if __name__ == "__main__":
    main()
