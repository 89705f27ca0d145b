"""Class probabilities for trials or arrays."""

from __future__ import annotations

from typing import Any

import numpy as np

from eegzoo.data import Trials, signature_of
from eegzoo.errors import InputError

_CHUNK = 64


def predict(model: Any, trials: Trials | np.ndarray) -> np.ndarray:
    """Return probabilities, (trials, classes), in the order of the model's classes.

    `Trials` are first matched to the model's channels, rate and window. An array must already be
    (trials, channels, samples) in microvolts; unlike `model.predict`, this checks it and compiles nothing.
    """
    signature = signature_of(model)
    if not isinstance(trials, Trials):
        expected = (len(signature.channels), signature.n_samples)
        if (shape := np.shape(trials))[1:] != expected:
            mend = "Pass eegzoo.Trials to have channels, rate and window matched."
            if shape[:0:-1] == expected:
                mend = "The axes look swapped: use x.transpose(0, 2, 1)."
            elif shape == expected:
                mend = "For a single trial use x[None]."
            raise InputError(
                f"The model expects (trials, {expected[0]} channels, {expected[1]} samples), "
                f"found {shape}. {mend}"
            )
        trials = Trials(trials, sfreq=signature.sfreq, channels=signature.channels, tmin=signature.tmin)
    x = trials.conform(signature, classes=False).x
    if not len(x):
        return np.zeros((0, len(signature.classes)), "float32")
    if not hasattr(model, "get_layer"):
        return model.predict(x)
    import keras

    chunks = (model(x[start : start + _CHUNK], training=False) for start in range(0, len(x), _CHUNK))
    return np.concatenate([keras.ops.convert_to_numpy(chunk) for chunk in chunks])
