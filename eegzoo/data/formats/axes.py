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
        margin = 1 if order == usual else 4 if len(shape) == 3 else 8
        if {"channels", "samples"} & counts.keys() or sizes["samples"] >= margin * sizes["channels"]:
            fitting.append(order)
    return [usual] if usual in fitting else fitting


def by_size(shape: Sequence[int], n_channels: int | None = None) -> Order:
    """Return an order to suggest: the shortest axis for the channels, and the longest for the samples."""
    shape = [0 if size == n_channels else size for size in shape]
    ranked = ("channels", *["trials"] * (len(shape) - 2), "samples")
    return tuple(ranked[rank] for rank in np.argsort(np.argsort(shape)))


def arranged(x: np.ndarray, order: Order) -> np.ndarray:
    """Return an array as (channels, samples) or (trials, channels, samples), joining axes of trials."""
    if "channels" not in order:
        x, order = x[..., None], (*order, "channels")
    x = x.transpose(sorted(range(x.ndim), key=lambda axis: USUAL.index(order[axis])))
    return x.reshape(-1, *x.shape[-2:]) if x.ndim > 3 else x


def rival(x: np.ndarray, order: Order, counts: Mapping[str, int]) -> Order | None:
    """Return another order if the signal speaks for it: EEG is smoothest in time, and least over trials."""
    corner = np.nan_to_num(x[:64, :64, :64].astype(float))

    def roughness(axis: str) -> float:
        steps = np.abs(np.diff(corner, axis=order.index(axis)))
        return float(np.median(steps)) if steps.size else np.inf

    # Neighbouring electrodes are alike too, so only an unusual number of them is doubted.
    for axis, least in (("trials", 32), ("channels", np.inf if "channels" in counts else 100)):
        if x.shape[order.index(axis)] >= least and 0 < roughness(axis) < 0.85 * roughness("samples"):
            rest = iter(by_size([size for own, size in zip(order, x.shape, strict=True) if own != axis]))
            return tuple(
                "samples" if own == axis else next(rest).replace("samples", "trials") for own in order
            )
    corner -= corner.mean(axis=order.index("samples"), keepdims=True)
    if not counts and 0 < roughness("trials") < 0.7 * roughness("channels") < np.inf:
        return tuple({"trials": "channels", "channels": "trials"}.get(axis, axis) for axis in order)
    return None
