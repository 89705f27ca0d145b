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


def calibrated(
    features: np.ndarray, y: np.ndarray, kernel: np.ndarray, bias: np.ndarray, balance: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Return the most probable kernel and bias, given `features` (trials, segments, bands, features).

    `kernel` has a row for each of the flattened features. Columns of zeros are classes without a prior.
    """
    n, n_classes = len(y), len(bias)
    features = features.astype("float64")
    prior = kernel.reshape(*features.shape[1:], n_classes).astype("float64")
    parts = np.einsum("nsbf,sbfc->ncsb", features, prior, optimize=True)
    segments, bands = (np.eye(size) for size in prior.shape[:2])
    masks = np.concatenate(
        [
            np.ones((1, *prior.shape[:2])) * _ALL**0.5,
            np.repeat(bands[:, None], len(segments), axis=1) * _BAND**0.5,
            np.repeat(segments[:, :, None], len(bands), axis=2) * _SEGMENT**0.5,
        ]
    )
    gained = np.einsum("ncsb,gsb->ncg", parts, masks)

    smoothed = _times_prior(features) * (1 if kernel.any(axis=0).all() else _UNTRAINED)
    # The features are centred on these trials, which lies between the classes only if two are equally common.
    offset = _BIAS if n_classes == 2 and abs(y.mean() - 0.5) < 0.1 else _FREE_BIAS
    gram = features.reshape(n, -1) @ smoothed.reshape(n, -1).T + offset
    root = linalg.cholesky(gram + 1e-6 * np.eye(n), lower=True)
    start, target = parts.sum(axis=(2, 3)) + bias, np.eye(n_classes)[y]
    weights = (class_weights(y, n_classes)[y] if balance else np.ones(n))[:, None]

    def loss(values: np.ndarray) -> tuple[float, np.ndarray]:
        gains, patterns = values[: len(masks)], values[len(masks) :].reshape(n, n_classes)
        logs = special.log_softmax(start + gained @ gains + root @ patterns, axis=1)
        errors = weights * (np.exp(logs) - target)
        slope = np.r_[np.einsum("nc,ncg->g", errors, gained), (root.T @ errors).ravel()]
        return values @ values / 2 - np.sum(weights * target * logs), values + slope

    lowest = np.r_[_LOWEST / masks.max(axis=(1, 2)), np.full(n * n_classes, -np.inf)]
    best = optimize.minimize(loss, np.zeros(len(lowest)), jac=True, bounds=optimize.Bounds(lowest)).x
    dual = linalg.solve_triangular(root.T, best[len(masks) :].reshape(n, n_classes))
    factors = 1 + np.tensordot(best[: len(masks)], masks, 1)
    moved = prior * factors[:, :, None, None] + np.tensordot(smoothed, dual, (0, 0))
    return moved.reshape(kernel.shape).astype("float32"), (bias + offset * dual.sum(axis=0)).astype("float32")


def _times_prior(features: np.ndarray) -> np.ndarray:
    """Multiply each trial's features by the prior covariance of the patterns."""
    present = np.abs(features).sum(axis=(0, 2, 3)) > 0  # the segments that the window reaches
    used, result = features[:, present], np.zeros_like(features)
    for axes, variance in _PATTERNS.items():
        count = np.prod([used.shape[axis] for axis in axes or (1,)])
        result[:, present] += variance * used.mean(axis=axes, keepdims=True) / count
    return result
