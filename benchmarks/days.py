"""Every model on BCI Competition IV 2b, days 1-3 to days 4-5: `python -m benchmarks.days DIR`.

DIR holds B01.npz and so on. "own" trains on each person's own days with the default recipe. "pooled" trains
one model on everybody's with the motor recipe, and aligns it to each person's training days; "tuned" also
fine-tunes it on them. Finished cells are kept in --work. Choose settings with --validate: it trains on days
1-2, scores day 3 and stores nothing.
"""

from __future__ import annotations

import argparse
import json
from pathlib import Path
from typing import Any

import numpy as np

import eegzoo
from eegzoo._files import write_text
from eegzoo.calibration.drift import Recentring
from eegzoo.evaluation import Scores, benchmark

DRIFT_SECONDS = 120.0
VERSION = 1
OWN = [
    "atcnet",
    "mbeegse",
    "frnet",
    "se-eegnet",
    "eegnet",
    "shallow-convnet",
    *eegzoo.list_models("classical"),
]
SHORTENED = {  # the slowest on a CPU
    "cp-mixednet": ":epochs=10",
    "mi-eegnet": ":epochs=15",
    "mcnn": ":epochs=15",
}
POOLED = [name + SHORTENED.get(name, "") for name in eegzoo.list_models()]
GRIDS = {"own": OWN, "pooled": POOLED, "tuned": OWN[:4]}
KEPT = ("accuracy", "interval", "n_trials", "subjects", "parameters")


def load(folder: Path, validate: bool) -> eegzoo.Trials:
    """Return everybody's trials, with the days to score as session E."""
    people = []
    for path in sorted(folder.glob("B*.npz")):
        trials = eegzoo.read(path)
        people.append(trials.replace(subject=np.full(len(trials), path.stem)))
    trials = eegzoo.Trials.concatenate(people)
    if validate:
        trials = trials[trials.run <= 3]
        return trials.replace(session=np.where(trials.run == 3, "E", "T"))
    return trials


def run(trials: eegzoo.Trials, grid: str, models: list[str], work: Path) -> dict[str, Any]:
    """Return the scores of these models, of which none may fail."""
    if grid == "own":
        result = benchmark(trials, models, out=work, protocol="session")
    else:
        labelled = {model: model + ":strategy=none" * (grid == "pooled") for model in models}
        result = benchmark(trials, labelled, out=work, protocol="pooled", recipe="motor")
    print(result, flush=True)
    if result.failures:
        raise SystemExit(1)
    tested = trials[trials.session == "E"]
    return {
        name: {
            **{key: row[key] for key in KEPT},
            "drift": following_drift(tested, result.models[name].scores),
        }
        for name, row in result.to_dict()["models"].items()
    }


def following_drift(tested: eegzoo.Trials, scores: Scores) -> float:
    """Return the accuracy after a decoder's recentring, which starts afresh each day and uses no labels."""
    assert np.array_equal(tested.y, scores.y), "the answers must be in the trials' order"
    answers = np.empty_like(scores.probabilities)
    for subject, day in set(zip(tested.subject, tested.run, strict=True)):
        recentre = Recentring(tested.classes, DRIFT_SECONDS, tested.tmax - tested.tmin)
        for row in np.flatnonzero((tested.subject == subject) & (tested.run == day)):
            answers[row] = recentre(scores.probabilities[row])
    return float(np.mean(answers.argmax(axis=1) == scores.y))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("path", type=Path)
    parser.add_argument("--work", type=Path, default=Path("days"))
    parser.add_argument("--own", nargs="*", help="run only these models")
    parser.add_argument("--pooled", nargs="*", help="the same for pooled training")
    parser.add_argument("--tuned", nargs="*", help="the same for pooled training and fine-tuning")
    parser.add_argument("--validate", action="store_true")
    args = parser.parse_args()
    asked = {grid: getattr(args, grid) for grid in GRIDS}
    whole = not any(asked.values())
    grids = GRIDS if whole else asked
    trials = load(args.path, args.validate)
    found = {grid: run(trials, grid, models, args.work / grid) for grid, models in grids.items() if models}
    if not args.validate:
        path = Path(__file__).parent / "results" / "days.json"
        stored = {} if whole else json.loads(path.read_text(encoding="utf-8"))
        for grid, rows in found.items():
            stored.setdefault(grid, {}).update(
                {name: row for name, row in rows.items() if name in GRIDS[grid]}
            )
        write_text(path, json.dumps({"version": VERSION, **stored}) + "\n")


if __name__ == "__main__":
    main()
