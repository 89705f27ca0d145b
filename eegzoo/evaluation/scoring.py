"""Scoring a trained model on labelled trials."""

from __future__ import annotations

from typing import Any

import numpy as np

from eegzoo.calibration import swaps
from eegzoo.data import Trials
from eegzoo.data.reading import as_trials
from eegzoo.data.signature import signature_for
from eegzoo.errors import InputError, notify
from eegzoo.evaluation.metrics import Scores, score
from eegzoo.training import predict
from eegzoo.training.choices import opened


def evaluate(model: Any, trials: Trials) -> Scores:
    """Score a trained model on trials that it has not seen.

    The trials are first matched to the model: channels and classes by name, then rate and window. A
    score far below chance gets a notice, since it points to swapped classes or hemispheres.

    Args:
        model: A complete Keras model or a classical one, as `train` and `load_model` return; or a preset's
            name or a model file.
        trials: Labelled trials, or MNE Epochs.

    Returns:
        Accuracy with its interval and chance threshold, kappa, F1, the confusion matrix and more.
    """
    labels(trials := as_trials(trials, model := opened(model)))
    matched = trials.conform(signature_for(model, trials))
    return checked_for_swaps(matched, score_trials(matched, predict(model, trials)))


def checked_for_swaps(trials: Trials, scores: Scores) -> Scores:
    """Return a trained model's scores, with a notice if they are far below chance."""
    if pair := swaps.swapped(scores.y, scores.probabilities, trials.origin):
        notify(swaps.describe(pair, scores.classes))
    return scores


def labels(trials: Trials) -> np.ndarray:
    """Return the labels, refusing whatever is not labelled `Trials`."""
    if not isinstance(trials, Trials):
        raise InputError(
            f"Expected Trials, found {type(trials).__name__}. Wrap arrays in "
            "eegzoo.Trials(x, y, sfreq=..., channels=[...], classes=[...])."
        )
    if trials.y is None:
        raise InputError("These trials have no labels to score against. Read them with events={...}.")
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
