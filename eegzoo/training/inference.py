"""Class probabilities for trials or arrays."""

from __future__ import annotations

from typing import Any

import numpy as np

from eegzoo.calibration.answering import answerer
from eegzoo.calibration.kinds import kind_of
from eegzoo.data import Trials, signature_of
from eegzoo.data.dead_channels import Watch
from eegzoo.data.input_checks import as_signal
from eegzoo.data.reading import as_trials
from eegzoo.data.signature import (
    advising_adapt,
    not_adapted,
    signature_for,
    takes_any_cap,
    without_extra_axis,
)
from eegzoo.errors import notify
from eegzoo.training.choices import opened


def predict(model: Any, trials: Any) -> np.ndarray:
    """Return probabilities, (trials, classes), in the order of the model's classes.

    `Trials` and MNE Epochs are first matched to the model's channels, rate and window. An array must
    already be (trials, channels, samples). Unlike `model.predict`, this compiles nothing. A model
    that has yet to be fitted to the trials' cap is adapted to them for this call, with a notice. An electrode
    that is flat or railed gets a notice too.
    """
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
    signature, answer = signature_of(model), answerer(model)
    x = trials.conform(signature, classes=False).x
    if not len(x):
        return np.zeros((0, len(signature.classes)), "float32")
    Watch(signature, answer).remark(trials)
    return answer(x)
