"""Splitting, batching, augmentation and schedules."""

from dataclasses import replace

import numpy as np
import pytest

from eegzoo.data import Signature
from eegzoo.fitting import batching, schedules
from eegzoo.fitting.augmentation import Augmenter
from eegzoo.training import RECIPES, Augmentation
from tests.training.small import simulated

SIGNATURE = Signature(("C3", "Cz", "C4"), 10, 0, 40, ("left_hand", "right_hand", "feet"))
Y = np.arange(30) % 3
# Each value tells its trial (thousands), channel (hundreds) and sample.
X = (1000 * np.arange(30)[:, None, None] + 100 * np.arange(3)[:, None] + np.arange(1, 41)).astype("float32")


def augmented(**settings):
    return Augmenter(X, Y, Augmentation(**settings), SIGNATURE)(np.arange(30), np.random.default_rng(0))


def test_recombination_keeps_class_channel_and_position():
    x, y = augmented(double=True)
    np.testing.assert_array_equal(x[:30], X)
    np.testing.assert_array_equal(x[30:] % 1000, X % 1000)
    donors = (x[30:, 0] // 1000).astype(int)
    assert (Y[donors] == y[30:, None]).all()
    assert min(len(set(row)) for row in donors) > 1


def test_shift_moves_whole_trials_and_fills_with_zeros():
    x, _ = augmented(shift=0.5)
    shifts = (X - x)[:, 0, 20].astype(int)
    assert (shifts.min(), shifts.max()) == (-5, 5)
    np.testing.assert_array_equal((x[:, 0] == 0).sum(axis=1), abs(shifts))


def test_noise_and_channel_dropout():
    assert (augmented(noise=0.1)[0] - X).std() == pytest.approx(0.1 * X.std(), rel=0.05)
    x, _ = augmented(channel_dropout=0.3)
    dropped = ~x.any(axis=2)
    assert 0.15 < dropped.mean() < 0.45
    np.testing.assert_array_equal(x[~dropped], X[~dropped])


def test_mirroring_swaps_sides_and_hands():
    x, y = augmented(mirror=1)
    np.testing.assert_array_equal(x, X[:, ::-1])
    np.testing.assert_array_equal(y, np.array([1, 0, 2])[Y])
    with pytest.raises(ValueError, match="pairs of classes"):
        Augmenter(X, Y, Augmentation(mirror=1), replace(SIGNATURE, classes=("left_hand", "rest", "feet")))
    with pytest.raises(ValueError, match="partner"):
        Augmenter(X, Y, Augmentation(mirror=1), replace(SIGNATURE, channels=("C3", "Cz", "C2")))


def test_batches_are_full_shuffled_and_repeatable():
    def trials_seen(epochs, seed=0):
        batches = batching.training_batches(Augmenter(X, Y, Augmentation(), SIGNATURE), 8, epochs, seed)
        return np.array([x[:, 0, 0] // 1000 for x, _ in batches.as_numpy_iterator()]).reshape(-1, 32)

    both = trials_seen(range(2))
    assert set(both[0]) == set(both[1]) == set(range(30))
    assert (both[0] != both[1]).any()
    np.testing.assert_array_equal(trials_seen(range(1, 2))[0], both[1])
    assert (trials_seen(range(1), seed=1)[0] != both[0]).any()


def test_validation_is_stratified_and_keeps_pieces_together():
    trials = simulated()[np.repeat(np.arange(40), 3)]
    mask = batching.validation_mask(trials, 0.2, 0)
    assert np.bincount(trials.y[mask]).tolist() == [12, 12]
    assert not set(trials.origin[mask]) & set(trials.origin[~mask])


def test_schedules():
    cosine = [schedules.learning_rate(RECIPES["tcformer"], epoch, 1000, []) for epoch in (0, 20, 510, 999)]
    assert cosine == pytest.approx([9e-4 / 21, 9e-4, 4.5e-4, 0], abs=1e-8)
    plateau = [schedules.learning_rate(RECIPES["atcnet"], n, 500, [1.0] * n) for n in (20, 21, 41, 499)]
    assert plateau == pytest.approx([1e-3, 9e-4, 8.1e-4, 1e-4])
    stops = [schedules.should_stop(RECIPES["se-eegnet"], losses) for losses in ([1.0] * 99, [1.0] * 100)]
    assert stops == [False, True]
    assert not schedules.should_stop(RECIPES["se-eegnet"], [1.0] * 90 + [0.9] * 30)
