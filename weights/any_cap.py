"""Train and publish the presets for any cap: `python -m weights.any_cap --path DIR --out FOLDER`."""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import keras
import numpy as np

import eegzoo
from eegzoo.assembly import chain
from eegzoo.data import Trials
from weights import common
from weights.publish import Publisher
from weights.site_heads import Examples, assemble, caps_of

TWO, FOUR = "motor-imagery", "motor-imagery-4"
SITES = [
    *("F3", "F4", "FC3", "FCz", "FC4", "C5", "C3", "C1", "Cz", "C2", "C4", "C6"),
    *("CP5", "CP3", "CPz", "CP4", "CP6", "P3", "P4"),
]
BANDS = [[7, 9.5], [9, 11.5], [11, 13.5], [13, 17], [17, 21], [20, 26], [25, 34]]
# The first half second is left out: it holds the response to the cue, which is particular to a screen.
# Only the first "trained" segments have weights; PhysioNet's trials end at 4 s.
DESIGNS: dict[str, dict[str, Any]] = {
    TWO: {
        "sites": SITES,
        "bands": BANDS,
        "segments": [[0.5, 1.25], [1.25, 2.5], [2.5, 4], [4, 6]],
        "trained": 3,
    },
    FOUR: {"sites": SITES, "bands": BANDS, "segments": [[0, 6]], "trained": 1},
}
PENALTIES = {TWO: 4e3, FOUR: 2e4}
CLASSES = ["left_hand", "right_hand", "feet", "rest"]
FEET_RUNS, CALIBRATION_RUNS, TEST_RUNS = (6, 10, 14), (4, 6, 8, 10), (12, 14)
_SUMMARIES = {
    TWO: "Left against right hand, for any cap with electrodes over both motor areas. Call adapt or finetune "
    "with the person's trials first.",
    FOUR: "Left hand, right hand, feet and rest, for any such cap and for sliding windows of 2 s. It is "
    "weak, even when fine-tuned, and its rest is the pause between cues.",
}
_PROTOCOLS = {
    TWO: "scored on the imagined runs of unseen subjects after adapt on their executed runs, without labels",
    FOUR: "scored on runs 12 and 14 of unseen subjects after adapt on their runs 4 to 10, without labels, as "
    "the mean over the four classes of the share of windows found",
}


def load(name: str, path: Path | None) -> Trials:
    """Load a preset's trials. For four classes those are three windows of 2 s from each cue and pause."""
    if name == TWO:
        return common.load_physionet(path, "broadband")
    parts = []
    for subject in np.unique(eegzoo.datasets.load("physionet", runs=[4], path=path, channels=["Cz"]).subject):
        present = path is None or any(path.rglob(f"S{subject:03}R06.edf"))
        runs = sorted(common.IMAGINED + FEET_RUNS * present)
        cues: dict[str, Any] = {
            "classes": CLASSES if present else [*CLASSES[:2], "rest"],
            "tmin": 0.5,
            "tmax": 4,
        }
        parts.append(
            eegzoo.datasets.load("physionet", subject, runs=runs, path=path, window=2, step=0.75, **cues)
        )
    trials = Trials.concatenate(parts, same_people=True)
    return trials.replace(y=np.array(trials.classes)[trials.y], classes=CLASSES, tmin=0.5)


def trained(name: str, trials: Trials, examples: Examples, subjects: np.ndarray) -> keras.Model:
    """Return the preset as these subjects give it. Until it is adapted it has their average alignment."""
    model = assemble(name, examples.design, trials, examples.fit(subjects, PENALTIES[name]))
    chain.preprocess(model, trials[np.isin(trials.subject, subjects)], fit="all")
    return model


def unseen(name: str, trials: Trials, examples: Examples) -> Iterator[tuple[keras.Model, Trials]]:
    """Yield each subject's trials with a model that was trained without that subject's fold."""
    for others, held in common.subject_folds(trials):
        model = trained(name, trials, examples, others)
        for subject in held:
            own = trials[trials.subject == subject]
            if name == TWO or set(TEST_RUNS) <= set(own.run):
                yield model, own


def measure(name: str, trials: Trials, examples: Examples) -> dict[str, Any]:
    """Return the mean recall on each cap after `adapt` and after `finetune`, and on the whole cap before."""
    confusions: dict[str, Any] = {}
    for model, own in unseen(name, trials, examples):
        tested = np.isin(own.run, common.IMAGINED if name == TWO else TEST_RUNS)
        for cap, seen in caps_of(own):
            models = {
                f"adapt/{cap}": eegzoo.adapt(model, seen[~tested].replace(y=None)),
                f"finetune/{cap}": eegzoo.finetune(model, seen[~tested], progress=False),
                **({"before/64": model} if cap == "64" else {}),
            }
            for key, each in models.items():
                confusions[key] = confusions.get(key, 0) + eegzoo.evaluate(each, seen[tested]).confusion
    recall = {key: float(np.mean(np.diag(table) / table.sum(axis=1))) for key, table in confusions.items()}
    table = confusions["adapt/64"]
    return {
        "accuracy": recall["adapt/64"],
        "n_trials": int(table.sum()),
        "caps": recall,
        "confusion": table.tolist(),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--path", type=Path, help="a local copy of PhysioNet")
    parser.add_argument("--out", type=Path, required=True, help="the folder of presets to add to")
    args = parser.parse_args()
    publisher = Publisher(args.out, "physionet")
    for name in (name for name in DESIGNS if name not in publisher):
        trials = load(name, args.path)
        examples, subjects = Examples.of(DESIGNS[name], trials), np.unique(trials.subject)
        protocol = (
            f"3 folds of {len(subjects)} subjects, {_PROTOCOLS[name]}. The bands, sites and priors were "
            "chosen on the same subjects, which flatters the score a little. The published weights were then "
            "trained on all the subjects, so none of those can test them."
        )
        recipe = {"name": "ridge", "penalty": PENALTIES[name], **DESIGNS[name]}
        model, measured = trained(name, trials, examples, subjects), measure(name, trials, examples)
        publisher.publish(name, model, trials, recipe, _SUMMARIES[name], protocol, measured)


if __name__ == "__main__":
    main()
