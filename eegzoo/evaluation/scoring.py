"""Scoring a trained model on labelled trials."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import stats

from eegzoo.calibration import swaps
from eegzoo.data import Trials
from eegzoo.data.balance import uneven
from eegzoo.data.input_checks import NO_LABELS
from eegzoo.data.reading import as_trials
from eegzoo.data.signature import signature_for, signature_of
from eegzoo.errors import InputError, notify
from eegzoo.evaluation.metrics import Scores, score
from eegzoo.training import predict
from eegzoo.training.choices import opened

_PILE = 0.2  # the share of answers beyond a class's own that makes a pile


def evaluate(model: Any, trials: Trials, *, online: str | None = None) -> Scores:
    """Score a trained model on trials that it has not seen.

    The trials are first matched to the model: channels and classes by name, then rate and window. A
    score far below chance gets a notice, since it points to swapped classes or hemispheres, and so do
    answers that pile up on one class.

    Args:
        model: A complete Keras model or a classical one, as `train` and `load_model` return; or a preset's
            name or a model file.
        trials: Labelled trials, or MNE Epochs.
        online: "drift" or "labels", as for `predict`: each trial is answered before its label or any later
            trial is seen. The scores name it.

    Returns:
        Accuracy with its interval and chance threshold, kappa, F1, the confusion matrix and more.
    """
    labels(trials := as_trials(trials, model := opened(model)))
    trials = trials._with_classes(signature_of(model).classes)
    scores = score_trials(trials, predict(model, trials, online=online))
    window = signature_for(model, trials)
    return remarked_on(trials, replace(scores, seconds=window.n_samples / window.sfreq, online=online))


def remarked_on(trials: Trials, scores: Scores) -> Scores:
    """Return a trained model's scores, with a notice if they are far below chance or pile up on one class."""
    if pair := swaps.swapped(scores.y, scores.probabilities, trials.origin):
        notify(swaps.describe(pair, scores.classes))
    answered, cued = scores.confusion.sum(axis=0), scores.confusion.sum(axis=1)
    share, expected = answered.max() / answered.sum(), 1 / np.count_nonzero(cued)
    unlikely = stats.binom.sf(round(share * scores.n_trials) - 1, scores.n_trials, expected) < 0.001
    if not scores.online and unlikely and share > expected + _PILE and not uneven(scores.y, scores.classes):
        notify(
            f"The model answers {scores.classes[answered.argmax()]} for {share:.0%} of these balanced "
            'trials, so the signal has probably drifted since its calibration. online="drift" follows that '
            'without labels, and online="labels" learns from each cue (--online).'
        )
    return scores


def labels(trials: Trials) -> np.ndarray:
    """Return the labels, refusing whatever is not labelled `Trials`."""
    if not isinstance(trials, Trials):
        raise InputError(
            f"Expected Trials, found {type(trials).__name__}. Wrap arrays in "
            "eegzoo.Trials(x, y, sfreq=..., channels=[...], classes=[...])."
        )
    if trials.y is None:
        raise InputError(f"These trials have no labels to score against. {NO_LABELS}")
    return trials.y


def score_trials(trials: Trials, answers: np.ndarray) -> Scores:
    """Score one row of probabilities for each of the trials."""
    return score(
        labels(trials),
        answers,
        trials.classes,
        origin=trials.origin,
        seconds=trials.x.shape[-1] / trials.sfreq,
        simulated=trials.simulated,
    )
