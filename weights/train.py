"""Train and score the presets: `python -m weights.train physionet --path DIR --out FOLDER`.

PhysioNet gives the cross-subject and per-subject presets, for all the subjects in DIR (all sound ones by
download without --path); run `weights.search` first for another set of subjects than the recorded one.
bci2a and high-gamma give one model per subject, trained on the first session and scored on the second.
A name that is in FOLDER's catalogue already is never trained again.
"""

from __future__ import annotations

import argparse
import functools
import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import eegzoo
from eegzoo._files import atomic_path
from eegzoo.data import Trials
from eegzoo.training import RECIPES, Recipe
from weights import common
from weights.publish import Publisher

SEED = 0
TEST_RUN = 12
SUMMARIES = {
    "broadband": "Left against right hand from 64 channels without a band-pass, across subjects, as the "
    "literature does it. Much of this score is likely gaze, not imagery: the target appears on the left or "
    "right of the screen, and six electrodes beside the eyes score about as well. "
    "For a BCI take a -motor preset.",
    "motor": "Left against right hand from the 21 FC, C and CP channels, 8-30 Hz, with Euclidean alignment. "
    "The kind to use for a real BCI; call adapt or finetune with the person's trials first.",
    "c3czc4": "Left against right hand from C3, Cz and C4, 8-30 Hz, with Euclidean alignment, for small "
    "headsets. Call adapt or finetune with the person's trials first.",
}


def choose(model: str, family: str, test: np.ndarray | None) -> tuple[str, common.Candidate]:
    """Return the candidate that validated best in the fold that tests `test`, or over all folds."""
    searched = "broadband" if family == "broadband" else "motor"
    folds = json.loads((common.HERE / f"search-{searched}.json").read_text(encoding="utf-8"))
    if test is not None:
        folds = [fold for fold in folds if fold["test_subjects"] == test.tolist()]
    if not folds:
        raise SystemExit(f"The recorded search has other subjects. Run: python -m weights.search {searched}")
    candidates = common.CANDIDATES[searched]
    name = max(candidates, key=lambda name: sum(fold["validation"][name]["correct"] for fold in folds))
    recipe = replace(candidates[name].recipe, steps=800)
    if model == "frnet":  # ten times the others' work per sample; at 80 Hz its 16 taps also span a mu cycle
        recipe = replace(recipe, steps=500, preprocessing=replace(recipe.preprocessing, resample=80))
    return name, replace(candidates[name], recipe=recipe)


def fold_model(model: str, family: str, trials: Trials, test: np.ndarray, work: Path) -> Any:
    """Return the model that has seen every subject but `test`, trained now or earlier."""
    path = work / f"{model}-{family}-without-{test[0]}-{test[-1]}.keras"
    if not path.exists():
        candidate = choose(model, family, test)[1]
        training = candidate.training(trials, np.setdiff1d(trials.subject, test))
        trained = eegzoo.train(model, training, recipe=candidate.recipe, seed=SEED, progress=False)
        with atomic_path(path) as scratch:
            trained.save(scratch)
    return eegzoo.load_model(path)


def score_fold(model: str, family: str, trials: Trials, test: np.ndarray, work: Path) -> dict[str, Any]:
    """Count correct imagined trials of unseen subjects; alignment is fitted on their executed runs."""
    trained, correct, unadapted, total = fold_model(model, family, trials, test, work), 0, 0, 0
    for subject in test:
        own = trials[trials.subject == subject]
        imagined = np.isin(own.run, common.IMAGINED)
        plain = common.count_correct(trained, own[imagined])
        adapted = None if family == "broadband" else eegzoo.adapt(trained, own[~imagined].replace(y=None))
        correct += plain if adapted is None else common.count_correct(adapted, own[imagined])
        unadapted, total = unadapted + plain, total + int(imagined.sum())
    return {
        "correct": correct,
        "unadapted": unadapted,
        "n_trials": total,
        "recipe": choose(model, family, test)[0],
    }


def across_subjects(model: str, family: str, trials: Trials, work: Path, publisher: Publisher) -> None:
    """Score a recipe in three folds of subjects, then publish it trained on all of them."""
    name = f"{model}-physionet" + ("" if family == "broadband" else f"-{family}")
    if name in publisher:
        return
    folds = [
        common.stored(
            work / f"{name}-fold-{test[0]}-{test[-1]}.json",
            functools.partial(score_fold, model, family, trials, test, work),
        )
        for _, test in common.subject_folds(trials)
    ]
    correct, unadapted, total = (
        sum(fold[key] for fold in folds) for key in ("correct", "unadapted", "n_trials")
    )
    subjects = np.unique(trials.subject)
    chosen, candidate = choose(model, family, None)
    training = candidate.training(trials, subjects)
    trained = eegzoo.train(model, training, recipe=candidate.recipe, seed=SEED, progress=False)
    protocol = (
        f"3 folds of {len(subjects)} subjects, scored on the imagined runs of unseen subjects"
        + ("" if family == "broadband" else " after adapt on their executed runs, without labels")
        + ". Each fold's recipe was chosen on its own training subjects. The published weights were then "
        "trained on all the subjects, so none of those can test them."
    )
    details: dict[str, Any] = {"folds": [fold["correct"] / fold["n_trials"] for fold in folds]}
    details["fold_recipes"] = [fold["recipe"] for fold in folds]
    if family != "broadband":
        details["without_adapt"] = unadapted / total
    publisher.add(
        name,
        trained,
        training,
        candidate.recipe,
        SUMMARIES[family],
        protocol,
        correct,
        total,
        details,
        chosen,
    )


def per_subject(model: str, trials: Trials, work: Path, publisher: Publisher) -> None:
    """Fine-tune, for each subject, the motor model that never saw that subject."""
    for _, test in common.subject_folds(trials):
        pending = [subject for subject in test if f"{model}-physionet-s{subject:03d}" not in publisher]
        base = fold_model(model, "motor", trials, test, work) if pending else None
        for subject in pending:
            own = trials[trials.subject == subject]
            training, held = own[own.run != TEST_RUN], own[own.run == TEST_RUN]
            tuned = eegzoo.finetune(base, training, seed=SEED, progress=False, folds=0)
            publisher.add(
                f"{model}-physionet-s{subject:03d}",
                tuned,
                training,
                RECIPES["finetune"],
                f"Left against right hand for PhysioNet subject {subject}: "
                "21 motor channels, 8-30 Hz, aligned.",
                f"Fine-tuned from a motor model that never saw this subject; scored on run {TEST_RUN}, which "
                "neither saw. So few trials make a rough score.",
                common.count_correct(tuned, held),
                len(held),
                {"before_finetuning": common.count_correct(eegzoo.adapt(base, training), held) / len(held)},
                "finetune",
            )


def across_sessions(model: str, dataset: str, trials: Trials, recipe: Recipe, publisher: Publisher) -> None:
    """Train on one subject's first session, and score on the second."""
    name = f"{model}-{dataset}-own-s{trials.subject[0]:02d}"
    if name not in publisher:
        first = np.isin(trials.session, ("T", "train"))
        trained = eegzoo.train(model, trials[first], recipe=recipe, seed=SEED)
        summary = f"Subject {trials.subject[0]} of {dataset}."
        protocol = "Trained on the first session; the last epoch is scored on the second."
        correct, total = common.count_correct(trained, trials[~first]), int((~first).sum())
        publisher.add(name, trained, trials[first], recipe, summary, protocol, correct, total, {}, "tcformer")


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("dataset", choices=["physionet", "bci2a", "high-gamma"])
    parser.add_argument("--path", type=Path, help="a local copy of the data set")
    parser.add_argument(
        "--out", type=Path, default=common.HERE, help="folder for the files and their catalogue"
    )
    parser.add_argument("--work", type=Path, default=Path("build/presets"), help="keeps finished steps")
    parser.add_argument("--models", nargs="+", default=common.MODELS)
    parser.add_argument("--families", nargs="+", default=list(SUMMARIES), choices=list(SUMMARIES))
    parser.add_argument("--subjects", nargs="+", type=int)
    parser.add_argument("--epochs", type=int, default=1000, help="for bci2a and high-gamma")
    args = parser.parse_args(arguments)
    publisher = Publisher(args.out, args.dataset)
    if args.dataset != "physionet":
        recipe = replace(RECIPES["tcformer"], epochs=args.epochs)
        for subject in args.subjects or range(1, 10 if args.dataset == "bci2a" else 15):
            trials = eegzoo.datasets.load(args.dataset, subject, path=args.path)
            for model in args.models:
                across_sessions(model, args.dataset, trials, recipe, publisher)
        return
    for family in args.families:
        trials = common.load_physionet(args.path, family, args.subjects)
        for model in args.models:
            if family != "c3czc4" or model == "atcnet":
                across_subjects(model, family, trials, args.work, publisher)
            if family == "motor":
                per_subject(model, trials, args.work, publisher)


if __name__ == "__main__":
    main()
