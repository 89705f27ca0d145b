"""Scoring a trained model on labelled trials."""

from __future__ import annotations

from typing import Any

import numpy as np

from eegzoo.data import Trials
from eegzoo.data.reading import as_trials
from eegzoo.data.signature import signature_of
from eegzoo.errors import InputError
from eegzoo.evaluation.metrics import Scores, score
from eegzoo.training import predict


def evaluate(model: Any, trials: Trials) -> Scores:
    """Score a trained model on trials that it has not seen.

    The trials are first matched to the model: channels and classes by name, then rate and window.

    Args:
        model: A complete Keras model or a classical one, as `train` and `load_model` return.
        trials: Labelled trials, or MNE Epochs.

    Returns:
        Accuracy with its interval and chance threshold, kappa, F1, the confusion matrix and more.
    """
    labels(trials := as_trials(trials, model))
    matched = trials.conform(signature_of(model))
    return score_trials(matched, predict(model, matched))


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
