"""From the electrodes of a cap to fixed sites over the motor areas."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from functools import cache

import numpy as np

from eegzoo.data import Signature
from eegzoo.data.channels import HEAD_CENTRE, electrode, listing, opposite, positions
from eegzoo.errors import InputError, notify

# In degrees on the scalp, where neighbours of the 10-10 system are about 20 apart.
_REACH, _NEAR, _SMOOTHING, _SPREAD = 36.0, 26.0, 12.0, 18.0
_FEWEST_FOR_AVERAGE = 6


@cache
def direction(name: str) -> np.ndarray | None:
    """Return an electrode's unit vector, made symmetric; for a pair such as FC3-CP3 that of their middle."""
    parts = [own] if (own := electrode(name)) else [electrode(part) for part in name.split("-")]
    if None in parts or len(parts) > 2:
        return None
    total = np.zeros(3)
    for part in map(str, parts):
        try:
            here, there = (positions([each])[0] - HEAD_CENTRE for each in (part, opposite(part)))
        except InputError:
            return None
        total += here + there * (-1, 1, 1)
    return total / np.linalg.norm(total)


def placed(channels: Sequence[str]) -> list[int]:
    """Return the rows whose position is known."""
    return [row for row, name in enumerate(channels) if direction(name) is not None]


def angles(first: Sequence[str], second: Sequence[str]) -> np.ndarray:
    """Return the degrees between each of the first electrodes and each of the second."""
    one, other = (np.reshape([direction(name) for name in names], (-1, 3)) for names in (first, second))
    return np.degrees(np.arccos(np.clip(one @ other.T, -1, 1)))


def covers(channels: Sequence[str]) -> bool:
    """Return whether there is an electrode within reach of each hand area."""
    return bool((angles(("C3", "C4"), channels) <= _REACH).any(axis=1).all())


def check_cover(usable: Sequence[str], channels: Sequence[str]) -> None:
    """Refuse a cap that cannot see both hand areas, and remark on one that barely does."""
    if not placed(channels):
        raise InputError(
            f"The model places channels by their names, and {listing(channels, 8)} are not those of "
            "electrodes. Give their 10-05 names (C3, Cz, ...) with names=[...] (--names) on reading."
        )
    distance = angles(("C3", "C4"), usable).min(axis=1, initial=180)
    sides = np.array(["the left motor cortex (C3)", "the right motor cortex (C4)"])
    if not covers(usable):
        others = [name for name in channels if name not in usable]
        raise InputError(
            f"Motor imagery needs electrodes over both motor areas, but this cap has none near "
            f"{' or '.join(sides[distance > _REACH])}. It has {listing(usable) or 'no usable electrode'}"
            + (f"; {listing(others)} are faulty or have no known position" if others else "")
            + ". Record with electrodes at C3 and C4, or next to them."
        )
    if (distance > _NEAR).any():
        notify(
            f"No electrode lies directly over {' or '.join(sides[distance > _NEAR])}; expect a lower score."
        )


def remark_on_times(first: float, last: float, signature: Signature) -> None:
    """Tell of trials that lie outside the time that a model learnt from."""
    notify(
        f"The model learnt from {first:g} to {last:g} s after the cue, and these trials cover "
        f"{signature.tmin:g} to {signature.tmax:g} s. It takes them for imagery all the same; if their "
        "time is not counted from the cue, pass tmin= or cue_offset= on reading."
    )


def sources(cap: Sequence[str], rows: Sequence[int], sites: Sequence[str]) -> tuple[list[str], np.ndarray]:
    """Return the electrodes among these rows that serve the sites, and their (sources, channels) mixing.

    Each site takes its nearest electrode as a source, smoothed with any that lie close around it.
    """
    channels = [cap[row] for row in rows]
    distance = angles(sites, channels)
    nearest = (distance <= distance.min(axis=1, keepdims=True) + 1e-3) & (distance <= _REACH)
    names = np.array(channels)[nearest.any(axis=0)].tolist()
    if not names:
        raise InputError(f"None of {listing(channels)} lies near the model's electrodes, {listing(sites)}.")
    around = angles(names, channels)
    weights = np.exp(-0.5 * (around / _SMOOTHING) ** 2) * (around <= _REACH)
    mixing = np.zeros((len(names), len(cap)))
    mixing[:, rows] = weights / weights.sum(axis=1, keepdims=True)
    if len(names) >= _FEWEST_FOR_AVERAGE and all(map(electrode, names)):
        mixing -= mixing.mean(axis=0)
    return names, mixing


def spread(sites: Sequence[str], sources: Sequence[str], damping: float) -> np.ndarray:
    """Return the (sites, sources) map that is nearest to their closeness, and has orthonormal columns.

    So a dense and a sparse cap give equally large results. `damping` shrinks the finest patterns.
    """
    closeness = np.exp(-0.5 * (angles(sites, sources) / _SPREAD) ** 2)
    left, values, right = np.linalg.svd(closeness, full_matrices=False)
    return (left * values / np.sqrt(values**2 + damping + 1e-30)) @ right


def pairwise(spread: np.ndarray) -> np.ndarray:
    """Return the map from the sources' flattened matrices to `features(sites)`."""
    rows, columns = np.triu_indices(len(spread))
    placement = spread[rows, :, None] * spread[columns, None, :]
    return placement.reshape(len(rows), -1).T * np.where(rows == columns, 1, np.sqrt(2))


def features(sites: Sequence[str]) -> list[tuple[str, str]]:
    """Return the pair of sites that each feature stands for."""
    return list(itertools.combinations_with_replacement(sites, 2))


def mirrored(sites: Sequence[str]) -> list[int]:
    """Return the order of the features that swaps left and right."""
    pairs = [set(pair) for pair in features(sites)]
    return [pairs.index({opposite(name) for name in pair}) for pair in pairs]
