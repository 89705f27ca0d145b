"""A learner's time and memory over many simulated trials: `python -m benchmarks.learner_loop`.

It exits with 1 if it misses a target. Use an otherwise idle machine.
"""

from __future__ import annotations

import argparse
import time
from typing import Any

import numpy as np
import psutil

import eegzoo
from benchmarks.timing import HERE, alone, finish
from eegzoo.calibration.tracking import KEPT

PRESETS = ("motor-imagery", "atcnet-any-cap")
CAP = ["C3", "Cz", "C4", "F3", "F4", "P3", "P4", "Pz"]
MOST_SECONDS, MOST_GROWTH = 0.5, 1.2


def measure(name: str, n_trials: int) -> dict[str, Any]:
    """Time each `predict` with its `learn`. The first 200 with a full memory are set against the last 200."""
    trials = eegzoo.datasets.simulate(500, channels=CAP, sfreq=250, effect=0.3)
    learner, seconds, megabytes = eegzoo.Learner(eegzoo.adapt(name, trials[:40])), [], []
    for number in range(n_trials):
        trial, start = trials[number % len(trials)], time.perf_counter()
        learner.predict(trial)
        learner.learn(trial)
        seconds.append(time.perf_counter() - start)
        megabytes.append(psutil.Process().memory_info().rss / 1e6)
    early, late = slice(KEPT, KEPT + 200), slice(-200, None)
    row = {"n_trials": n_trials, "first_s": seconds[0], "slowest_s": max(seconds[1:])}
    for key, values in (("s", seconds), ("mb", megabytes)):
        row |= {
            f"early_{key}": float(np.median(values[early])),
            f"late_{key}": float(np.median(values[late])),
        }
    flat = all(row[f"late_{key}"] <= MOST_GROWTH * row[f"early_{key}"] for key in ("s", "mb"))
    return {**row, "met": flat and row["slowest_s"] < MOST_SECONDS}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=10_000, help="at least 700")
    n_trials = parser.parse_args().trials
    finish(HERE / "results" / "learner-loop.json", {name: alone(measure, name, n_trials) for name in PRESETS})


if __name__ == "__main__":
    main()
