"""Measure the leak behind FRNet's published PhysioNet figure.

Each 4 s trial is cut into eight pieces of 0.5 s, and all subjects are pooled. The same pieces are then
split twice: at random, as in the published code, and by trial. The random split exists here only.

    python benchmarks/leak.py --path DIR --subjects 1-6 --epochs 40 --folds 5
"""

from __future__ import annotations

import argparse
import json
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.model_selection import StratifiedKFold

import eegzoo
from eegzoo._files import write_text
from eegzoo.classical.base import band_pass, chunks
from eegzoo.data import Trials
from eegzoo.evaluation import score

VERSION = 1
PIECE_SECONDS = 0.5
BAND = (2.0, 60.0)  # the published pipeline filters each whole trial before cutting it
N_FOLDS = 5


def cut(trials: Trials) -> Trials:
    """Filter each trial and cut it into adjacent pieces that share its origin."""
    length = round(PIECE_SECONDS * trials.sfreq)
    n_pieces = trials.x.shape[-1] // length
    band = band_pass(BAND, trials.sfreq)
    x = np.concatenate([band(chunk).astype(np.float32) for chunk in chunks(trials.x)])
    pieces = np.stack(np.split(x[..., : n_pieces * length], n_pieces, axis=-1), axis=1)
    fields = ("y", "subject", "session", "run", "artifact", "origin")
    repeated = {name: np.repeat(getattr(trials, name), n_pieces) for name in fields}
    return trials.replace(x=pieces.reshape(-1, x.shape[1], length), **repeated)


def measure(pieces: Trials, *, leaky: bool, settings: argparse.Namespace) -> dict[str, Any]:
    """Train and score on some of five folds. The leaky arm treats each piece as a trial of its own."""
    start = time.perf_counter()
    split = pieces.replace(origin=np.arange(len(pieces))) if leaky else pieces
    _, first, unit = np.unique(split.origin, return_index=True, return_inverse=True)
    folds = StratifiedKFold(N_FOLDS, shuffle=True, random_state=settings.seed).split(first, pieces.y[first])
    rows, answers, shared, curves = [], [], [], []
    for _, held in list(folds)[: settings.folds]:
        tested = np.isin(unit, held)
        model = eegzoo.train(
            settings.model, split[~tested], epochs=settings.epochs, recipe=settings.recipe, seed=settings.seed
        )
        rows.append(np.flatnonzero(tested))
        answers.append(eegzoo.predict(model, split[tested]))
        shared.append(np.isin(pieces.origin[tested], pieces.origin[~tested]))
        history = getattr(getattr(model, "history", None), "history", {})
        curves.append({name: [round(float(v), 4) for v in values] for name, values in history.items()})
    test = pieces[np.concatenate(rows)]
    scores = score(
        test.y, np.concatenate(answers), test.classes, origin=test.origin, simulated=test.simulated
    )
    return {
        **scores.to_dict(),
        "n_pieces": len(test),
        "share_with_a_sibling_in_training": float(np.concatenate(shared).mean()),
        "curves": curves,
        "seconds": round(time.perf_counter() - start, 1),
    }


def numbers(text: str) -> list[int]:
    """Read "1-6,9"."""
    spans = [part.split("-") for part in text.split(",")]
    return [number for span in spans for number in range(int(span[0]), int(span[-1]) + 1)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--path", help="a local copy of the PhysioNet files; downloaded if left out")
    parser.add_argument("--subjects", type=numbers, default="1-18")
    parser.add_argument("--runs", type=numbers, default="4,8,12")
    parser.add_argument("--model", default="frnet")
    parser.add_argument("--recipe", default="frnet")
    parser.add_argument("--epochs", type=int, default=30)
    parser.add_argument("--folds", type=int, default=1, choices=range(1, N_FOLDS + 1), help="folds run, of 5")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--out", type=Path, default=Path(__file__).parent / "results" / "leak.json")
    settings = parser.parse_args()

    trials = eegzoo.datasets.load(
        "physionet", subjects=settings.subjects, runs=settings.runs, path=settings.path
    )
    pieces = cut(trials)
    results = {}
    for name, leaky in (("random", True), ("by_trial", False)):
        found = results[name] = measure(pieces, leaky=leaky, settings=settings)
        print(
            f"{name:<9}{found['accuracy']:7.1%} on {found['n_pieces']} pieces, of which "
            f"{found['share_with_a_sibling_in_training']:.1%} have a piece of the same trial in training",
            flush=True,
        )
    record = {
        "version": VERSION,
        "eegzoo": eegzoo.__version__,
        "settings": {key: value for key, value in vars(settings).items() if key not in ("path", "out")},
        "piece_seconds": PIECE_SECONDS,
        "band": BAND,
        "splits": results,
    }
    write_text(settings.out, json.dumps(record, indent=1) + "\n")


if __name__ == "__main__":
    try:
        main()
    except eegzoo.EEGZooError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
