"""Simulated trials of a small cap, and models that are adapted to it."""

import functools

import numpy as np
import pytest

import eegzoo

CAP = ["C3", "Cz", "C4", "FC3", "FC4"]
TRIALS = eegzoo.datasets.simulate(100, channels=CAP, sfreq=128, tmax=3, effect=0.5)
SEEN, LATER = TRIALS[:40], TRIALS[40:]
BOTH = pytest.mark.parametrize("name", ["motor-imagery", "se-eegnet-any-cap"])


@functools.cache
def adapted(name="motor-imagery"):
    return eegzoo.adapt(name, SEEN)


def drifted(trials=LATER):
    """Return the trials as if the electrodes on the left made better contact."""
    return trials.replace(x=trials.x * np.array([2, 1, 1, 2, 1], "float32")[:, None])


def accuracy(answers, trials=LATER):
    return np.mean(answers.argmax(axis=1) == trials.y)


def stepped(learner, trials):
    answers = []
    for i in range(len(trials)):
        answers.append(learner.predict(trials[i])[0])
        learner.learn(trials[i])
    return np.array(answers)
