"""Which axis of an array is which."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import permutations

import numpy as np

USUAL = ("trials", "channels", "samples")
Order = tuple[str, ...]


def candidates(shape: Sequence[int], counts: Mapping[str, int]) -> list[Order]:
    """Return the orders of two or three axes that fit the `counts` of trials, channels and samples.

    The usual order is taken if it fits. Any other needs clearly more samples than channels, unless a count
    settles one of those.
    """
    usual, fitting = USUAL[-len(shape) :], []
    for order in permutations(usual):
        sizes = dict(zip(order, shape, strict=True))
        if any(sizes[axis] != count for axis, count in counts.items() if axis in sizes):
            continue
        margin = 1 if order == usual else 2 if len(shape) == 3 else 8
        if {"channels", "samples"} & counts.keys() or sizes["samples"] >= margin * sizes["channels"]:
            fitting.append(order)
    return [usual] if usual in fitting else fitting


def by_size(shape: Sequence[int]) -> Order:
    """Return an order to suggest: the shortest axis for the channels, and the longest for the samples."""
    ranked = ("channels", *["trials"] * (len(shape) - 2), "samples")
    return tuple(ranked[rank] for rank in np.argsort(np.argsort(shape)))


def arranged(x: np.ndarray, order: Order) -> np.ndarray:
    """Return an array as (channels, samples) or (trials, channels, samples), joining axes of trials."""
    if "channels" not in order:
        x, order = x[..., None], (*order, "channels")
    x = x.transpose(sorted(range(x.ndim), key=lambda axis: USUAL.index(order[axis])))
    return x.reshape(-1, *x.shape[-2:]) if x.ndim > 3 else x


def runs_across_trials(x: np.ndarray) -> bool:
    """Tell whether supposed (trials, channels, samples) change less from trial to trial than in time."""
    corner = np.nan_to_num(x[:200, :16, :200].astype(float))
    if len(corner) < 32 or corner.shape[2] < 2:
        return False
    across, along = (np.median(np.abs(np.diff(corner, axis=axis))) for axis in (0, 2))
    return bool(0 < across < 0.85 * along)
