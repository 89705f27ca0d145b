import numpy as np
import pytest
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import cross_val_score

from eegzoo.datasets import load, simulate
from eegzoo.errors import InputError


def accuracy(trials):
    decoder = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto")
    return cross_val_score(decoder, np.log(trials.x.var(axis=2)), trials.y).mean()


def test_it_is_seeded_and_always_labelled_as_simulated():
    both = simulate(6, subjects=2)
    np.testing.assert_array_equal(both.x[6:], simulate(6, subjects=[2]).x)
    assert not np.allclose(both.x[:6], simulate(6, seed=1).x)
    assert "simulated" in repr(both[:3].resample(64))
    assert load("simulated", n_trials=6, window=1).simulated


def test_a_few_dozen_trials_are_learnable_unless_there_is_no_effect():
    assert accuracy(simulate(40, classes=4)) > 0.9
    assert accuracy(simulate(200, effect=0, tmax=1)) < 0.62


def test_the_effect_is_where_and_when_it_was_planted():
    trials = simulate(120, classes=["a", "rest"], electrodes={"a": "CP3"}, interval=(1, 2))

    def ratio(part):
        return part.x[part.y == 0].var(axis=(0, 2)) / part.x[part.y == 1].var(axis=(0, 2))

    assert trials.channels[ratio(trials.crop(1, 2)).argmin()] == "CP3"
    assert ratio(trials.crop(1, 2)).min() < 0.5
    assert ratio(trials.crop(2, 4)).min() > 0.8


def test_an_unknown_class_needs_electrodes():
    with pytest.raises(InputError, match="electrodes="):
        simulate(classes=["jump", "rest"])
