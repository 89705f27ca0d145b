"""One model on one fold. Every protocol reaches training through this file, and only with training trials."""

from __future__ import annotations

import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from eegzoo import classical, training
from eegzoo.data import Trials
from eegzoo.data.class_names import match_classes
from eegzoo.data.signature import signature_of
from eegzoo.evaluation.candidates import Candidate
from eegzoo.evaluation.controls import without_slow_waves
from eegzoo.evaluation.protocols import Fold, ordered, trains_on_calibration
from eegzoo.evaluation.scoring import score_trials
from eegzoo.evaluation.split_trials import SplitTrials

# The folds of "calibration" and "pooled" share one base model, which is trained once in each process.
_base_models: dict[str, Any] = {}
_BASE_MODELS_KEPT = 4


@dataclass(frozen=True, eq=False)
class Outcome:
    """What a model answered on a fold's test trials.

    Attributes:
        probabilities: Shaped (test trials, classes).
        high_passed: The same after the slow waves were removed from the test trials.
        parameters: The trainable parameters.
        history: The training curves, one value an epoch.
        seconds: The time taken.
    """

    probabilities: np.ndarray
    high_passed: np.ndarray
    parameters: int
    history: dict[str, list[float]]
    seconds: float


def run_fold(candidate: Candidate, split: SplitTrials, fold: Fold, seed: int) -> Outcome:
    """Fit on the fold's training trials and answer its test trials, each before its label is seen."""
    start = time.perf_counter()
    if candidate.is_trained:
        base = model = fit(
            candidate, split.part(fold.calibration if len(fold.calibration) else fold.train), seed
        )
    elif not len(fold.calibration):
        base = model = fit(candidate, split.part(fold.train), seed)
    elif candidate.strategy is None:
        base = model = _base_model(candidate, split, fold, seed)
        # A base model that has never seen the subject is scored as it is. One that has learned from them
        # holds an alignment for everybody, and gets theirs back.
        if trains_on_calibration(fold) and not candidate.is_classical:
            model = training.adapt(base, split.part(fold.calibration))
            model.history = base.history
    elif candidate.is_classical:
        base = model = fit(candidate, split.part(fold.calibration), seed)
    else:
        base = _base_model(candidate, split, fold, seed)
        model = training.finetune(
            base,
            split.part(fold.calibration),
            strategy=candidate.strategy,
            seed=seed,
            progress=False,
            folds=0,
        )
    tested = split.part(fold.test)
    answers = answer(model, tested, adapt=candidate.adapt, online=candidate.online)
    plain, high_passed = (in_order(part, model, tested.classes) for part in answers)
    score_trials(tested, plain)  # refuses a diverged model here, while the failure has a fold to name
    return Outcome(plain, high_passed, _parameters(base), _history(model), time.perf_counter() - start)


def fit(candidate: Candidate, trials: Trials, seed: int) -> Any:
    """Train a candidate. Only a network loads TensorFlow."""
    if candidate.is_classical:
        return classical.fit(candidate.name, trials, seed=seed, **candidate.options)
    settings = {**candidate.training, "seed": seed, "progress": False}
    if not candidate.is_trained:
        return training.train(candidate.model, trials, options=candidate.options, **settings)
    if candidate.strategy is None:
        missing = settings.get("missing", "refuse")  # new filters would need labels
        return training.adapt(candidate.given, trials, missing=missing.replace("new-filters", "refuse"))
    if settings.get("recipe") == "default":
        del settings["recipe"]
    return training.finetune(candidate.given, trials, strategy=candidate.strategy, **settings)


def in_order(probabilities: np.ndarray, model: Any, classes: Sequence[str]) -> np.ndarray:
    """Return a model's probabilities for these classes; a trained model may have others, or another order."""
    known = list(signature_of(model).classes)
    if known == list(classes):
        return probabilities
    padded = np.pad(probabilities, ((0, 0), (0, 1)))
    chosen = padded[:, [-1 if i is None else i for i in match_classes(classes, known)]] + 1e-12
    return chosen / chosen.sum(axis=1, keepdims=True)


def answer(
    model: Any, trials: Trials, *, adapt: bool = False, online: str | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Return the model's probabilities for the trials as they are, and without their slow waves."""
    trials = trials if online else trials.replace(y=None)
    plain = np.empty((len(trials), len(signature_of(model).classes)), dtype=np.float32)
    high_passed = np.empty_like(plain)
    groups = [trials.subject == subject for subject in ordered(trials.subject)]
    for own in groups if adapt else [np.ones(len(trials), dtype=bool)]:
        part = trials[own]
        used = training.adapt(model, part) if adapt else model
        plain[own] = training.predict(used, part, online=online)
        high_passed[own] = training.predict(used, without_slow_waves(part), online=online)
    return plain, high_passed


def _base_model(candidate: Candidate, split: SplitTrials, fold: Fold, seed: int) -> Any:
    settings = (candidate.name, candidate.options, candidate.training, seed, split.channels)
    key = f"{settings!r} {split.fingerprint(fold.train)} {candidate.given is not None and candidate.token}"
    if key not in _base_models:
        if len(_base_models) >= _BASE_MODELS_KEPT:
            del _base_models[next(iter(_base_models))]
        _base_models[key] = fit(candidate, split.part(fold.train), seed)
    return _base_models[key]


def _parameters(model: Any) -> int:
    if isinstance(model, classical.ClassicalModel):
        return model.count_params()
    return sum(int(np.prod(weight.shape)) for weight in model.get_layer("network").trainable_weights)


def _history(model: Any) -> dict[str, list[float]]:
    curves = getattr(getattr(model, "history", None), "history", {})
    return {name: [float(value) for value in values] for name, values in curves.items()}
