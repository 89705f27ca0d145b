"""Small simulated trials and a model of one shape, so that the tests share compiled steps."""

import functools

import numpy as np

import eegzoo

CHANNELS = ["C3", "Cz", "C4", "FC3", "FC4"]


def simulated(n_trials=40, **options):
    return eegzoo.datasets.simulate(n_trials, **{"channels": CHANNELS, "tmax": 2, **options})


def train(trials=None, name="eegnet", **options):
    trials = simulated() if trials is None else trials
    return eegzoo.train(name, trials, **{"epochs": 4, "progress": False, **options})


@functools.cache
def trained(name="eegnet"):
    return train(simulated(60), name, recipe="motor", epochs=30)


def same_weights(first, second):
    return all(np.array_equal(a, b) for a, b in zip(first.get_weights(), second.get_weights(), strict=True))
