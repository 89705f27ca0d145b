"""Cross-validating a fine-tuning, to say what it is worth and to keep no more of it than helps."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import keras
import numpy as np

from eegzoo import _progress
from eegzoo._intervals import independent, wilson
from eegzoo.assembly import chain, cloning, heads
from eegzoo.calibration import swaps
from eegzoo.calibration.kind import Start, Tuner
from eegzoo.data import Trials, signature_of
from eegzoo.data.signature import signature_layer
from eegzoo.errors import EEGZooWarning, InputError, notify

SHARES = (1.0, 0.5, 0.0)  # of the way from the pretrained weights to the fine-tuned ones
Weights = Sequence[np.ndarray]
Fit = Callable[[Trials], tuple[keras.Model, Weights]]


def tune(start: Start, tuner: Tuner, folds: int | None, progress: bool) -> None:
    """Fine-tune `start.model` in place, and keep as much of that as its cross-validation bears out."""
    model, trials, network = start.model, start.trials, start.model.get_layer("network")
    folds = tuner.folds if folds is None else folds
    if not start.fresh:
        tuner.settle(model, trials)
        check_sides(model, trials, calibrate=start.calibrate, mend=bool(folds))
    before = network.get_weights()

    copy: Any = chain.copy(model) if folds else None

    def on_fold(part: Trials) -> tuple[keras.Model, Weights]:
        cloning.carry_weights(model, copy)
        tuner.settle(copy, part)
        weights = copy.get_layer("network").get_weights()
        tuner.fit(copy, part, False)
        return copy, weights

    estimate = cross_check(on_fold, trials, not start.fresh, folds, progress) if folds else None
    tuner.fit(model, trials, True)
    if estimate:
        network.set_weights(blend(before, network.get_weights(), estimate["kept"]))
        signature_layer(model).record(calibration=estimate)
        if progress and _progress.shows_estimate.get():
            print(describe(estimate), file=sys.stderr)


def check_sides(model: keras.Model, trials: Trials, *, calibrate: bool, mend: bool) -> None:
    """Tell of two classes that the model, once adapted, swaps; with `mend`, swap them in its head."""
    with warnings.catch_warnings(action="ignore", category=EEGZooWarning):
        x = chain.preprocess_apart(model, trials, fit="all" if calibrate else None)
    answers = chain.in_chunks(model.get_layer("network"), x)
    if (pair := swaps.swapped(trials.y, answers, trials.origin)) is None:
        return
    order = np.arange(answers.shape[1])
    order[list(pair)] = pair[::-1]
    head = heads.head_of(model.get_layer("network")).weights
    if mend and all(weight.trainable and weight.shape[-1] == len(order) for weight in head):
        for weight in head:
            weight.assign(weight.numpy()[..., order])
    notify(f"{swaps.describe(pair, signature_of(model).classes)} Fine-tuning follows your labels.")


def cross_check(
    fit: Fit, trials: Trials, pretrained: bool, folds: int, progress: bool
) -> dict[str, Any] | None:
    """Return the estimate, with the share of the fine-tuning that is "kept"; None if the trials are too few.

    `fit` returns a fine-tuned model and its network's earlier weights, which count if all are `pretrained`.
    """
    fold = _folds(trials, folds)
    if fold is None:
        notify(
            "There are too few trials to estimate the accuracy; that takes 3 of each class, and better 20."
        )
        return None
    shares = SHARES if pretrained else SHARES[:1]
    answers = np.empty((len(shares), len(trials), len(trials.classes)))
    shown = {"desc": "Cross-validating", "unit": "fold", "leave": False}
    for number in _progress.bar(range(fold.max() + 1), show=progress, **shown):
        held = fold == number
        try:
            with warnings.catch_warnings(action="ignore", category=EEGZooWarning):  # the whole fit gives them
                model, start = fit(trials[~held])
        except InputError as error:  # a part of the trials may be too few where all of them are enough
            notify(f"The fine-tuning could not be cross-validated. {error}")
            return None
        network = model.get_layer("network")
        end, x = network.get_weights(), chain.preprocess(model, trials[held])
        for row, share in zip(answers, shares, strict=True):
            network.set_weights(blend(start, end, share))
            row[held] = chain.in_chunks(network, x)

    errors = np.square(answers - np.eye(len(trials.classes))[trials.y]).sum(axis=2)
    right = answers.argmax(axis=2) == trials.y
    # Each fold is scored with the share that the other folds choose, so the choice does not flatter it.
    chosen = np.array([errors[:, fold != number].sum(axis=1).argmin() for number in range(fold.max() + 1)])
    accuracy, n = float(right[chosen[fold], np.arange(len(trials))].mean()), len(np.unique(trials.origin))
    return {
        "accuracy": accuracy,
        "interval": list(wilson(accuracy, independent(n, cross_validated=True))),
        "chance": float(np.bincount(trials.y).max() / len(trials)),
        "adapted_accuracy": float(right[-1].mean()) if pretrained else None,
        "n_trials": n,
        "folds": len(chosen),
        "kept": shares[errors.sum(axis=1).argmin()],
        "simulated": bool(trials.simulated),
    }


def blend(start: Sequence[np.ndarray], end: Sequence[np.ndarray], share: float) -> list[np.ndarray]:
    """Return the weights that lie a share of the way from `start` to `end`."""
    return [
        b if share == 1 else a + (share * (b - a)).astype(a.dtype) for a, b in zip(start, end, strict=True)
    ]


def describe(estimate: dict[str, Any]) -> str:
    """Return an estimate in words."""
    (low, high), alone = estimate["interval"], estimate["adapted_accuracy"]
    text = (
        f"Cross-validated accuracy {estimate['accuracy']:.1%} (95% interval {low:.1%} to {high:.1%}) on "
        f"{estimate['n_trials']} {'simulated ' * estimate['simulated']}trials"
        + ("." if alone is None else f"; {alone:.1%} without their labels.")
    )
    if estimate["kept"] < 1:
        verdict = "helped little, so half" if estimate["kept"] else "did not help, so none"
        text += f" Training on them {verdict} of it is kept."
    if low <= estimate["chance"]:
        text += " This does not show that the decoder works for this person: record more trials."
    return text


def _folds(trials: Trials, folds: int) -> np.ndarray | None:
    """Cut each class into blocks of neighbouring trials; the pieces of one trial stay together."""
    fold = np.zeros(len(trials), int)
    members = [list(dict.fromkeys(trials.origin[trials.y == label])) for label in np.unique(trials.y)]
    if (fewest := min(map(len, members))) < 3:
        return None
    for origins in members:
        for number, block in enumerate(np.array_split(origins, min(folds, fewest))):
            fold[np.isin(trials.origin, block)] = number
    return fold
