"""Small complete models of the four main architectures, and a user's own builder."""

import functools

import keras
import numpy as np
import pytest

from eegzoo.assembly import chain
from eegzoo.training import RECIPES, Recipe
from tests.marks import slow_but
from tests.training.small import simulated

MAIN = pytest.mark.parametrize("name", slow_but("atcnet", ["atcnet", "mbeegse", "frnet", "se-eegnet"]))
TRIALS = simulated(16, sfreq=100, tmax=3)
QUICK = {"recipe": Recipe(epochs=1, batch_size=16, validation=0, keep="last", xla=False), "progress": False}


@functools.cache
def _made(name):
    model = chain.build(name, TRIALS.signature, RECIPES["motor"].preprocessing, {}, 0)
    chain.preprocess(model, TRIALS, fit="all")
    return model


def model_of(name, *, xla=False):
    """Return a new, calibrated, untrained model. Without XLA it runs eagerly, which saves tracing."""
    model = chain.compiled(chain.copy(_made(name)))
    model.jit_compile, model.run_eagerly = xla, not xla
    return model


def changed(before, layer):
    return [not np.array_equal(a, b) for a, b in zip(before, layer.get_weights(), strict=True)]


def as_epochs(trials, order=slice(None)):
    import mne

    info = mne.create_info(trials.channels[order], trials.sfreq, "eeg")
    events = np.c_[np.arange(len(trials)) * 1000, np.zeros(len(trials), int), trials.y + 1]
    names = {name: i + 1 for i, name in enumerate(trials.classes)}
    return mne.EpochsArray(trials.x[:, order] * 1e-6, info, events, trials.tmin, names, verbose="error")


def tiny(n_channels, n_samples, n_classes, width=4):
    return keras.Sequential(
        [
            keras.Input((n_channels, n_samples)),
            keras.layers.Permute((2, 1)),
            keras.layers.Dense(width),
            keras.layers.Activation("relu"),
            keras.layers.GlobalAveragePooling1D(),
            keras.layers.Dense(n_classes, "softmax"),
        ]
    )
