"""Bayesian calibration of the head: the pretrained weights are the prior, and the trials move them.

With few trials, what can be learnt is mostly how far to trust each band and each stretch of time. So those
gains have a wide prior, and new spatial patterns a narrow one.
"""

from __future__ import annotations

import numpy as np
from scipy import linalg, optimize, special

from eegzoo.data.balance import class_weights

# Prior variances of what is added to a factor of 1 on the whole head, on one band and on one segment.
_ALL, _BAND, _SEGMENT = 0.1, 1.0, 0.25
_LOWEST = -0.7  # a run of unlucky trials must not turn a good pattern round
# Prior variances of a new weight on a feature's mean over: segments; segments and bands; nothing.
_PATTERNS = {(1,): 0.07, (1, 2): 0.75, (): 0.006}
_BIAS, _FREE_BIAS, _UNTRAINED = 0.05, 2.0, 3.0
# For a network: of a factor on its head; of a factor on each weight; of the logits that new weights add.
_WHOLE_HEAD, _OWN_SIZE, _ANY_FEATURE, _UNTRAINED_FEATURES = 0.1, 2.0, 0.3, 25.0


def calibrated(
    features: np.ndarray, y: np.ndarray, kernel: np.ndarray, bias: np.ndarray, balance: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Return the most probable kernel and bias, given `features` (trials, segments, bands, features).

    `kernel` has a row for each of the flattened features. Columns of zeros are classes without a prior.
    """
    n_classes = len(bias)
    features = features.astype("float64")
    prior = kernel.reshape(*features.shape[1:], n_classes).astype("float64")
    parts = (features.transpose(1, 2, 0, 3) @ prior).transpose(
        2, 3, 0, 1
    )  # (trials, classes, segments, bands)
    segments, bands = (np.eye(size) for size in prior.shape[:2])
    masks = np.concatenate(
        [
            np.ones((1, *prior.shape[:2])) * _ALL**0.5,
            np.repeat(bands[:, None], len(segments), axis=1) * _BAND**0.5,
            np.repeat(segments[:, :, None], len(bands), axis=2) * _SEGMENT**0.5,
        ]
    )
    gained = np.einsum("ncsb,gsb->ncg", parts, masks)

    width = 1 if kernel.any(axis=0).all() else _UNTRAINED
    present = np.array(
        [segment.any() for segment in features.swapaxes(0, 1)]
    )  # the segments that the window reaches
    # The features are centred on these trials, which lies between the classes only if two are equally common.
    offset = _BIAS if n_classes == 2 and abs(y.mean() - 0.5) < 0.1 else _FREE_BIAS
    gram = width * _gram(features, max(1, present.sum())) + offset
    start, lowest = parts.sum(axis=(2, 3)) + bias, _LOWEST / masks.max(axis=(1, 2))
    gains, dual = _most_probable(start, gained, lowest, gram, y, balance)
    factors = 1 + np.tensordot(gains, masks, 1)
    moved = prior * factors[:, :, None, None] + width * np.moveaxis(
        _times_prior(np.tensordot(dual, features, (0, 0)), present), 0, -1
    )
    return moved.reshape(kernel.shape).astype("float32"), (bias + offset * dual.sum(axis=0)).astype("float32")


def refitted(
    vectors: np.ndarray, y: np.ndarray, kernel: np.ndarray, bias: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """As `calibrated`, for a network's centred features (trials, features), with all classes counting alike.

    Each weight may move in proportion to its size, and a little in any case.
    """
    vectors = vectors.astype("float64")
    sizes = kernel.var(axis=1)
    power = np.mean(vectors**2, axis=0)
    free = _ANY_FEATURE * (1 if kernel.any(axis=0).all() else _UNTRAINED_FEATURES)
    variances = _OWN_SIZE * sizes + free / len(power) / (power + 0.1 * power.mean() + 1e-12)
    logits = vectors @ kernel
    gram = (vectors * variances) @ vectors.T + (offset := _BIAS if len(bias) == 2 else _FREE_BIAS)
    gain = _WHOLE_HEAD**0.5
    gains, dual = _most_probable(
        logits + bias, gain * logits[..., None], np.array([_LOWEST / gain]), gram, y, True
    )
    return kernel * (1 + gain * gains[0]) + (vectors * variances).T @ dual, bias + offset * dual.sum(axis=0)


def _most_probable(
    start: np.ndarray, gained: np.ndarray, lowest: np.ndarray, gram: np.ndarray, y: np.ndarray, balance: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Return `gains` and `dual` of the logits `start + gained @ gains + gram @ dual`, for normal priors."""
    (n, n_classes), n_gains = start.shape, len(lowest)
    root, target = linalg.cholesky(gram + 1e-6 * np.eye(n), lower=True), np.eye(n_classes)[y]
    weights = (class_weights(y, n_classes)[y] if balance else np.ones(n))[:, None]

    def loss(values: np.ndarray) -> tuple[float, np.ndarray]:
        gains, patterns = values[:n_gains], values[n_gains:].reshape(n, n_classes)
        logs = special.log_softmax(start + gained @ gains + root @ patterns, axis=1)
        errors = weights * (np.exp(logs) - target)
        slope = np.r_[np.einsum("nc,ncg->g", errors, gained), (root.T @ errors).ravel()]
        return values @ values / 2 - np.sum(weights * target * logs), values + slope

    bounds = optimize.Bounds(np.r_[lowest, np.full(n * n_classes, -np.inf)])
    best = optimize.minimize(loss, np.zeros(len(bounds.lb)), jac=True, bounds=bounds).x
    return best[:n_gains], linalg.solve_triangular(root.T, best[n_gains:].reshape(n, n_classes))


def _gram(features: np.ndarray, n_present: int) -> np.ndarray:
    """Return the product of each trial's features with every trial's `_times_prior`, without making those."""
    over_segments = features.sum(axis=1) / n_present
    means = {(1,): over_segments, (1, 2): over_segments.mean(axis=1), (): features}
    flat = {axes: mean.reshape(len(mean), -1) for axes, mean in means.items()}
    variances = {axes: variance / (1 if axes else n_present) for axes, variance in _PATTERNS.items()}
    return np.sum([variances[axes] * (rows @ rows.T) for axes, rows in flat.items()], axis=0)


def _times_prior(features: np.ndarray, present: np.ndarray) -> np.ndarray:
    """Multiply each trial's features by the prior covariance of the patterns."""
    used, result = features[:, present], np.zeros_like(features)
    for axes, variance in _PATTERNS.items():
        count = np.prod([used.shape[axis] for axis in axes or (1,)])
        result[:, present] += variance * used.mean(axis=axes, keepdims=True) / count
    return result
