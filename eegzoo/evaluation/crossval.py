"""One model under one protocol, with the controls beside it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from eegzoo import _progress
from eegzoo.data import Trials
from eegzoo.data.reading import as_trials
from eegzoo.data.signature import signature_for
from eegzoo.errors import InputError, unknown_name
from eegzoo.evaluation.candidates import Candidate
from eegzoo.evaluation.controls import Controls, choose_electrodes, missing_note, run_control
from eegzoo.evaluation.fitting import Outcome, answer, run_fold
from eegzoo.evaluation.metrics import Scores, score
from eegzoo.evaluation.protocols import Fold, ordered
from eegzoo.evaluation.scoring import labels, remarked_on, score_trials
from eegzoo.evaluation.split_trials import SplitTrials, prepare
from eegzoo.training.inference import ONLINE

ADAPTED = ", adapted to each tested subject's unlabelled test trials"
_TRAIN_OPTIONS = ("epochs", "recipe", "options", "preprocessing", "balance", "missing")


@dataclass(frozen=True, eq=False, repr=False)
class CrossValidation:
    """The result of `cross_validate`.

    Attributes:
        model: The model's name.
        protocol: The protocol's name.
        description: The protocol in words.
        scores: All test trials pooled.
        subjects: The scores of each subject.
        folds: The scores of each fold, by its name.
        controls: What the controls got on the same folds, and the verdict; None if not asked for.
    """

    model: str
    protocol: str
    description: str
    scores: Scores
    subjects: dict[Any, Scores]
    folds: dict[str, Scores]
    controls: Controls | None

    def to_dict(self) -> dict[str, Any]:
        """Return the result as JSON values, with the pooled metrics at the top level."""
        return {
            "model": self.model,
            "protocol": self.protocol,
            "description": self.description,
            **self.scores.to_dict(),
            "subjects": {str(subject): scores.accuracy for subject, scores in self.subjects.items()},
            "folds": {name: scores.accuracy for name, scores in self.folds.items()},
            "controls": self.controls and self.controls.to_dict(),
        }

    def __repr__(self) -> str:
        return f"CrossValidation({self.model!r}, {self.protocol!r}, {self.scores!r})"

    def __str__(self) -> str:
        lines = [f"{self.model}: {self.description}", str(self.scores)]
        if len(self.subjects) > 1:
            each = np.array([scores.accuracy for scores in self.subjects.values()])
            lines.append(
                f"Over {len(each)} subjects: mean {each.mean():.1%}, standard deviation "
                f"{each.std(ddof=1):.1%}, from {each.min():.1%} to {each.max():.1%}"
            )
        return "\n".join([*lines, *(["", str(self.controls)] if self.controls else [])])


def cross_validate(
    name: Any,
    trials: Trials,
    *,
    protocol: str = "kfold",
    folds: int = 5,
    seed: int = 0,
    channels: Sequence[str] | None = None,
    train_only: Trials | None = None,
    strategy: str | None = "all",
    adapt: bool = False,
    online: str | None = None,
    controls: bool = True,
    progress: bool = True,
    **train_options: Any,
) -> CrossValidation:
    """Train a new model in each fold and score it on the trials held out.

    Args:
        name: What `train` takes: a network, a classical pipeline, your own builder, or a preset, model file
            or trained model, which each fold fine-tunes.
        trials: Labelled trials, or MNE Epochs.
        protocol: How to split them; see `splits`.
        folds: The number of folds for "kfold" and "subject-folds".
        seed: Seeds the split and the training.
        channels: The channels that the model sees; the controls see them all.
        train_only: More trials, never scored. A fold gets none from the subject or session it holds out.
        strategy: What is fine-tuned in a trained model or under "calibration" and "pooled", as for
            `finetune`. None scores the base model of "calibration" as it is, and only adapts any other.
            With another value those protocols fit a classical pipeline on the tested subject's trials alone.
        adapt: Adapt a network to each tested subject's trials, without their labels. The result says so.
        online: "drift" or "labels": answer each fold's test trials in their order with a `Learner`, as
            `evaluate` does. The result says so. The controls stay frozen.
        controls: Also run the controls.
        progress: Show a bar on standard error.
        **train_options: `epochs`, `recipe`, `options` and `preprocessing`, as for `train`. A classical
            pipeline uses `options` alone. A trained model takes `missing`, as for `finetune`.
    """
    for key, value in train_options.items():
        if key in ("validation", "checkpoint_dir") and value is not None:
            raise InputError(
                f"{key} cannot be shared between folds: it would carry trials across the split. "
                "Leave it out; each fold validates on a part of its own training trials."
            )
        if key not in _TRAIN_OPTIONS and value is not None:
            raise unknown_name("training option", key, _TRAIN_OPTIONS)
    training = {key: value for key, value in train_options.items() if value is not None}
    candidate = Candidate.of(
        name, training.pop("options", {}), training, strategy=strategy, adapt=adapt, online=online
    )
    name, trials = candidate.name, as_trials(trials)
    candidate.check(protocol, trials)
    if candidate.is_classical and (adapt or "preprocessing" in training):
        raise InputError(
            f"{name} filters for itself and cannot be adapted; leave out adapt and preprocessing."
        )
    split = prepare(
        trials, protocol=protocol, folds=folds, seed=seed, channels=channels, train_only=train_only
    )
    outcomes = [
        run_fold(candidate, split, fold, seed)
        for fold in _progress.bar(split.folds, desc=name, unit="fold", leave=False, show=progress)
    ]
    answers, notes = _run_controls(split) if controls else (None, [])
    return collect(name, split, split.folds, outcomes, answers, notes, adapted=adapt, online=online)


def run_controls(
    model: Any, trials: Trials, *, adapt: bool = False, seed: int = 0, online: str | None = None
) -> Controls:
    """Score a trained model and put the controls beside it.

    The model's own training trials are unknown, so the controls are cross-validated on `trials`: in up
    to 5 folds of subjects if there are three or more, and otherwise within each subject.

    Args:
        model: A complete Keras model or a classical one.
        trials: Labelled trials that the model has not seen. Keep the eye electrodes in them.
        adapt: Adapt the network to each subject's trials first, without their labels.
        seed: Seeds the controls' split.
        online: As for `evaluate`. The controls stay frozen.
    """
    if adapt and online:
        raise InputError("adapt sees all trials at once, and an online protocol only the past. Choose one.")
    labels(trials := as_trials(trials))
    signature = signature_for(model, trials)
    trials = trials._with_classes(signature.classes) if online else trials
    matched = trials.conform(signature)
    plain, high_passed = (
        replace(score_trials(matched, p), online=online)
        for p in answer(model, trials, adapt=adapt, online=online)
    )
    remarked_on(matched, plain)
    n_subjects = len(ordered(trials.subject))
    protocol, folds = ("subject-folds", min(5, n_subjects)) if n_subjects >= 3 else ("kfold", 5)
    try:
        split = prepare(
            trials.crop(signature.tmin, signature.tmax), protocol=protocol, folds=folds, seed=seed
        )
    except InputError as error:
        return Controls(plain, high_passed, notes=(f"The controls could not be run: {error}",))
    answers, notes = _run_controls(split)
    found = {name: pooled(split, split.folds, parts) for name, parts in answers.items()}
    notes.append(f"The controls were fitted on these trials, in {split.description}.")
    return Controls(plain, high_passed, **found, notes=tuple(notes))


def collect(
    label: str,
    split: SplitTrials,
    folds: Sequence[Fold],
    outcomes: Sequence[Outcome],
    controls: dict[str, list[np.ndarray]] | None,
    notes: Sequence[str],
    *,
    adapted: bool,
    online: str | None,
) -> CrossValidation:
    """Pool a model's outcomes and the controls' probabilities, each given fold by fold."""
    answers = [outcome.probabilities for outcome in outcomes]
    scores, checked = replace(pooled(split, folds, answers), online=online), None
    if controls is not None:
        found = {name: pooled(split, folds, parts) for name, parts in controls.items()}
        high_passed = pooled(split, folds, [outcome.high_passed for outcome in outcomes])
        checked = Controls(scores, high_passed, **found, notes=tuple(notes))
    return CrossValidation(
        label,
        split.protocol,
        split.description + (ADAPTED if adapted else "") + (f"; {ONLINE[online]}" if online else ""),
        scores,
        by_subject(split, folds, scores),
        {
            fold.name: replace(pooled(split, [fold], [part]), online=online)
            for fold, part in zip(folds, answers, strict=True)
        },
        checked,
    )


def marks_of(row: Mapping[str, Any]) -> list[str]:
    """Return the words that must stand beside a model's score, given its row of a benchmark."""
    marks = [mark for mark in ("adapted", "incomplete") if row.get(mark)]
    return [*marks, f"online: {row['online']}"] if row.get("online") else marks


def pooled(split: SplitTrials, folds: Sequence[Fold], answers: Sequence[np.ndarray]) -> Scores:
    """Score the test trials of several folds as one set."""
    return _score_rows(split.trials, folds, np.ones(len(split.trials), bool), np.concatenate(answers))


def by_subject(split: SplitTrials, folds: Sequence[Fold], scores: Scores) -> dict[Any, Scores]:
    """Divide the result of `pooled` among the subjects."""
    subjects = split.trials.subject
    return {
        subject: replace(
            _score_rows(split.trials, folds, subjects == subject, scores.probabilities), online=scores.online
        )
        for subject in ordered(subjects[np.concatenate([fold.test for fold in folds])])
    }


def _score_rows(trials: Trials, folds: Sequence[Fold], chosen: np.ndarray, answers: np.ndarray) -> Scores:
    """Score the `chosen` trials among those that `folds` test."""
    tested = np.concatenate([fold.test for fold in folds])
    rows, own = tested[chosen[tested]], [fold for fold in folds if chosen[fold.test].any()]
    return score(
        labels(trials)[rows],
        answers[chosen[tested]],
        trials.classes,
        origin=trials.origin[rows],
        seconds=trials.x.shape[-1] / trials.sfreq,
        simulated=trials.simulated,
        cross_validated=any(np.isin(rows, fold.train).any() for fold in own),
    )


def _run_controls(split: SplitTrials) -> tuple[dict[str, list[np.ndarray]], list[str]]:
    electrodes, notes = choose_electrodes(split.trials.channels)
    answers = {}
    for name, channels in electrodes.items():
        try:
            answers[name] = [run_control(name, channels, split.trials, fold) for fold in split.folds]
        except InputError as error:
            notes.append(missing_note(name, error))
    return answers, notes
