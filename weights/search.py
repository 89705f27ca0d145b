"""Choose each fold's recipe on validation subjects: `python -m weights.search broadband --path DIR`.

Within each of the three folds, every third training subject validates and the others train ATCNet. The
fold's test subjects are not touched. The counts go to weights/search-FAMILY.json, which `train.py` reads.
"""

from __future__ import annotations

import argparse
import functools
import json
from pathlib import Path

import numpy as np

import eegzoo
from eegzoo._files import write_text
from eegzoo.data import Trials
from weights import common


def validate(trials: Trials, subjects: np.ndarray, candidate: common.Candidate) -> dict[str, int]:
    """Train on two thirds of `subjects`, and count correct trials of the others."""
    held = subjects[2::3]
    training = candidate.training(trials, np.setdiff1d(subjects, held))
    model = eegzoo.train("atcnet", training, recipe=candidate.recipe, progress=False)
    parts = [trials[trials.subject == subject] for subject in held]
    aligned = candidate.recipe.preprocessing.align
    correct = sum(
        common.count_correct(eegzoo.adapt(model, part) if aligned else model, part) for part in parts
    )
    return {"correct": correct, "n_trials": sum(map(len, parts))}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("family", choices=list(common.CANDIDATES))
    parser.add_argument("--path", type=Path, help="a local copy of PhysioNet")
    parser.add_argument("--work", type=Path, default=Path("build/presets"), help="keeps finished steps")
    args = parser.parse_args()
    trials = common.load_physionet(args.path, args.family)
    folds = []
    for subjects, test in common.subject_folds(trials):
        counts = {}
        for name, candidate in common.CANDIDATES[args.family].items():
            cell = args.work / f"search-{args.family}-{test[0]}-{test[-1]}-{name}.json"
            counts[name] = common.stored(cell, functools.partial(validate, trials, subjects, candidate))
            print(args.family, test.tolist(), name, counts[name], flush=True)
        folds.append({"test_subjects": test.tolist(), "validation": counts})
    write_text(common.HERE / f"search-{args.family}.json", json.dumps(folds, indent=1) + "\n")


if __name__ == "__main__":
    main()
