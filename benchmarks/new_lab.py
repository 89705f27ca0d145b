"""Calibration in another lab: `python -m benchmarks.new_lab DIR`.

DIR holds B01.npz and so on: BCI IV-2b with a `run` for each of five days. Every method is calibrated on the
first 40 trials of day 3. `--days 1 2` scores earlier days and stores nothing; use that to try ideas.
"""

from __future__ import annotations

import argparse
import json
from pathlib import Path
from typing import Any

import numpy as np

import eegzoo
from eegzoo._files import write_text
from eegzoo.data import Trials
from weights.common import count_correct

VERSION, TEST_DAYS = 1, [4, 5]
PRESETS = ("motor-imagery", "atcnet-physionet-c3czc4")


def measure(trials: Trials, days: list[int]) -> dict[str, Any]:
    """Return one person's right answers by each method, and the estimate that fine-tuning gave."""
    seen, test = trials[trials.run == 3][:40], trials[np.isin(trials.run, days)]
    correct = {name: count_correct(eegzoo.train(name, seen), test) for name in ("csp-lda", "tangent-space")}
    estimates = {}
    for name in PRESETS:
        preset = eegzoo.load_model(name)
        models = {
            "adapt": eegzoo.adapt(preset, seen.replace(y=None)),
            "finetune": eegzoo.finetune(preset, seen, progress=False),
            "unchecked": eegzoo.finetune(preset, seen, progress=False, folds=0),
        }
        estimates[name] = models["finetune"].get_layer("signature").about["calibration"]
        for method, model in models.items():
            correct[f"{name}/{method}"] = count_correct(model, test)
    return {"n_trials": len(test), "correct": correct, "estimates": estimates}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("path", type=Path)
    parser.add_argument("--days", type=int, nargs="+", default=TEST_DAYS)
    args = parser.parse_args()
    people = {path.stem: measure(eegzoo.read(path), args.days) for path in sorted(args.path.glob("B0?.npz"))}
    for method in next(iter(people.values()))["correct"]:
        each = np.array([row["correct"][method] / row["n_trials"] for row in people.values()])
        print(f"{method:45} {each.mean():.1%}", np.round(100 * each, 1))
    if args.days == TEST_DAYS:
        record = {"version": VERSION, "people": people}
        write_text(Path(__file__).parent / "results" / "new-lab.json", json.dumps(record) + "\n")


if __name__ == "__main__":
    main()
