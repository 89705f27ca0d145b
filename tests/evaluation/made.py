"""Small simulated trials for the evaluation tests."""

import numpy as np

from eegzoo.datasets import simulate

CHANNELS = ["F7", "F8", "C3", "Cz", "C4"]


def small(n_trials=24, **options):
    return simulate(n_trials, **{"channels": CHANNELS, "tmax": 2, **options})


def with_gaze(trials):
    """Add a slow swing of opposite sign at F7 and F8, whose direction is the class."""
    swing = 40 * np.linspace(-1, 1, trials.x.shape[-1]) * (2 * trials.y[:, None] - 1)
    x = trials.x.copy()
    x[:, 0] += swing
    x[:, 1] -= swing
    return trials.replace(x=x)


def halves(trials):
    """Cut each trial into two pieces that share its origin."""
    fields = ("y", "subject", "session", "run", "artifact", "origin")
    doubled = {name: np.tile(getattr(trials, name), 2) for name in fields}
    return trials.replace(x=np.concatenate(np.split(trials.x, 2, axis=-1)), **doubled)
