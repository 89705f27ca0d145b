"""Class probabilities for trials or arrays."""

from __future__ import annotations

from typing import Any

import numpy as np

from eegzoo.calibration.answering import answerer
from eegzoo.calibration.kinds import kind_of
from eegzoo.calibration.lopsided import CANNOT_FOLLOW
from eegzoo.data import Trials, signature_of
from eegzoo.data.balance import uneven
from eegzoo.data.dead_channels import Watch
from eegzoo.data.input_checks import as_signal
from eegzoo.data.reading import as_trials
from eegzoo.data.signature import (
    advising_adapt,
    lacks_alignment,
    not_adapted,
    signature_for,
    takes_any_cap,
    without_extra_axis,
)
from eegzoo.errors import InputError, notify, unknown_name
from eegzoo.training.choices import opened
from eegzoo.training.learner import Learner

ONLINE = {
    "drift": "online, following drift without labels",
    "labels": "online, learning each label after answering its trial",
}


def predict(model: Any, trials: Any, *, online: str | None = None) -> np.ndarray:
    """Return probabilities, (trials, classes), in the order of the model's classes.

    `Trials` and MNE Epochs are first matched to the model's channels, rate and window. An array must
    already be (trials, channels, samples). Unlike `model.predict`, this compiles nothing. A model
    that has yet to be fitted to the trials' cap is adapted to them for this call, with a notice. An electrode
    that is flat or railed gets a notice too.

    Args:
        model: A trained model of any kind, a preset's name or a model file. It is left as it is.
        trials: `Trials`, MNE Epochs, or microvolts.
        online: Give each subject's trials to a `Learner`, in their order. With "drift" it follows the signal
            without labels, and with "labels" it also learns each label after answering that trial.
    """
    if check_online(online):
        return _online(opened(model), trials, online == "labels")
    signature = signature_of(model := opened(model))
    if not isinstance(trials := as_trials(trials, model), Trials):
        x = as_signal(trials)
        with advising_adapt(model):
            x = without_extra_axis(x, signature)
        trials = Trials(x, sfreq=signature.sfreq, channels=signature.channels, tmin=signature.tmin)
    if takes_any_cap(model) and len(trials):
        if signature_for(model, trials) != signature:
            model = kind_of(model).adapted(trials, "refuse")
            notify(
                f"{model.name} was adapted to these very trials, without their labels. eegzoo.adapt returns "
                "a model that keeps such a fit for later trials."
            )
        else:
            notify(not_adapted(model))
    elif lacks_alignment(model):
        notify(not_adapted(model))
    signature, answer = signature_of(model), answerer(model)
    x = trials.conform(signature, classes=False).x
    if not len(x):
        return np.zeros((0, len(signature.classes)), "float32")
    Watch(signature, answer).remark(trials)
    return answer(x)


def check_online(online: str | None) -> str | None:
    """Return the name of an online protocol, or None."""
    if online is not None and not (isinstance(online, str) and online in ONLINE):
        raise unknown_name("online protocol", online, ONLINE)
    return online


def _online(model: Any, trials: Any, labelled: bool) -> np.ndarray:
    trials = as_trials(trials, model)
    if labelled and getattr(trials, "y", None) is None:
        raise InputError(
            'online="labels" needs labelled trials. Read them with events=, or use online="drift".'
        )
    if not isinstance(trials, Trials):
        return Learner(model).predict(trials)
    classes = signature_of(model).classes
    answers = np.zeros((len(trials), len(classes)), "float32")
    if labelled:
        trials = trials._with_classes(classes)
    for subject in dict.fromkeys(trials.subject.tolist()):
        learner, rows = Learner(model), np.flatnonzero(trials.subject == subject)
        if not labelled and trials.y is not None and (counts := uneven(trials.y[rows], trials.classes)):
            notify(f"{counts} {CANNOT_FOLLOW}")
        for row in rows:
            answers[row] = learner.predict(trials[row])[0]
            pieces = rows[trials.origin[rows] == trials.origin[row]]
            if labelled and row == pieces[-1]:  # one piece's label would give the others' away
                learner.learn(trials[pieces])
    return answers
