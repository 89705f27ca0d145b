"""Untrained models whose every weight matters, for tests in which learning is not the point."""

import keras
import numpy as np

from eegzoo.assembly import chain
from eegzoo.datasets import simulate
from eegzoo.training import RECIPES

CHANNELS = ("C3", "Cz", "C4", "CP3", "CP4")


def made_trials(n=12, **options):
    return simulate(n, **{"channels": CHANNELS, "classes": 3, "sfreq": 128, "tmax": 2.5, **options})


def made_model(name, recipe="default", trials=None, **options):
    """Build a complete model, with batch norms and biases moved off the values at which they do nothing."""
    trials = made_trials() if trials is None else trials
    steps = RECIPES[recipe].preprocessing if isinstance(recipe, str) else recipe
    model = chain.build(name, trials.signature, steps, options, 0)
    network, random = model.get_layer("network"), np.random.default_rng(0)
    for layer in network._flatten_layers():
        if isinstance(layer, keras.layers.BatchNormalization):
            layer.momentum = 0.0  # so that one pass gives statistics under which the signal gets through
    network(chain.preprocess(model, trials, fit="all")[:8], training=True)
    for weight in network.weights:
        if any(word in weight.name for word in ("gamma", "beta", "bias")):
            weight.assign(weight.numpy() + random.uniform(-0.3, 0.3, weight.shape))
    return model
