"""The validation split and the tf.data pipelines. A run's batches have one size, so XLA compiles once."""

from __future__ import annotations

import functools
import math

import numpy as np
import tensorflow as tf

from eegzoo.data import Trials
from eegzoo.data.balance import class_weights
from eegzoo.errors import InputError
from eegzoo.fitting.augmentation import Augmenter

_FEW = 8  # so few validation trials go with short epochs, where a full batch of filling would show


def validation_mask(trials: Trials, share: float, seed: int) -> np.ndarray:
    """Choose about `share` of each class for validation; the pieces of one trial stay together."""
    origins, first = np.unique(trials.origin, return_index=True)
    rng = np.random.default_rng([seed, 0])
    held = []
    for label in np.unique(trials.y[first]):
        members = rng.permutation(origins[trials.y[first] == label])
        if len(members) < 2:
            raise InputError(
                f"Class {trials.classes[label]!r} has one trial, but training and validation each need one. "
                "Record more trials, or leave the class out."
            )
        held.append(members[: min(max(1, round(share * len(members))), len(members) - 1)])
    return np.isin(trials.origin, np.concatenate(held))


def training_batches(
    augmenter: Augmenter, batch_size: int, epochs: range, seed: int, weights: np.ndarray | None = None
) -> tf.data.Dataset:
    """Return the shuffled, augmented batches of these epochs.

    A batch depends on the seed and its step alone, so a resumed run sees what an unbroken one would.
    An epoch's short last batch is filled up with its first trials. A trial is weighted by the class that
    it had before any mirroring.
    """
    n_trials = len(augmenter.x)
    steps = math.ceil(n_trials / batch_size)

    @functools.lru_cache(maxsize=1)
    def order(epoch: int) -> np.ndarray:
        return np.resize(np.random.default_rng([seed, 1, epoch]).permutation(n_trials), (steps, batch_size))

    def batch(step: int) -> tuple[np.ndarray, ...]:
        epoch, index = divmod(int(step), steps)
        rows = order(epoch)[index]
        x, y = augmenter(rows, np.random.default_rng([seed, 2, int(step)]))
        return (x, y) if weights is None else (x, y, np.resize(weights[augmenter.y[rows]], len(y)))

    shapes = [part.shape for part in batch(0)]

    @tf.autograph.experimental.do_not_convert
    def load(step: tf.Tensor) -> tuple[tf.Tensor, ...]:
        parts = tf.numpy_function(batch, [step], (tf.float32, tf.int64, tf.float32)[: len(shapes)])
        return tuple(tf.ensure_shape(part, shape) for part, shape in zip(parts, shapes, strict=True))

    return _untuned(tf.data.Dataset.range(epochs.start * steps, epochs.stop * steps).map(load).prefetch(2))


def validation_batches(
    x: np.ndarray, y: np.ndarray, batch_size: int, balance: bool = False
) -> tf.data.Dataset:
    """Return full batches of (x, y, weight); the filling has weight 0, and the mean loss stays exact."""
    if len(x) <= _FEW < batch_size:
        batch_size = _FEW
    total = math.ceil(len(x) / batch_size) * batch_size
    rows = np.resize(np.arange(len(x)), total).reshape(-1, batch_size)
    weights = ((np.arange(total) < len(x)) * (total / len(x))).astype("float32").reshape(rows.shape)
    if balance:
        weights *= class_weights(y, y.max() + 1)[y[rows]]
    return _untuned(tf.data.Dataset.from_tensor_slices((x[rows], y[rows], weights)))


def _untuned(dataset: tf.data.Dataset) -> tf.data.Dataset:
    """Turn tf.data's tuning off: there is nothing to tune, and closing an iterator can hang on its thread."""
    options = tf.data.Options()
    options.autotune.enabled = False
    options.experimental_optimization.apply_default_optimizations = False
    return dataset.with_options(options)
