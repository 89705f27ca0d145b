"""Telling classes that a model answers the wrong way round."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import numpy as np
from scipy import stats

_LEVEL = 0.005


def swapped(y: np.ndarray, probabilities: np.ndarray, origin: np.ndarray) -> tuple[int, int] | None:
    """Return the two classes that are taken for each other far more often than guessing would do."""
    rows = np.unique(origin, return_index=True)[1]  # pieces of one trial are not independent
    y, probabilities = y[rows], probabilities[rows]
    chances = {}
    for pair in itertools.combinations(np.unique(y).tolist(), 2):
        answers = probabilities[:, pair[1]] > probabilities[:, pair[0]]
        table = [[np.sum((y == label) & (answers == side)) for side in (False, True)] for label in pair]
        right = np.mean(np.diag(table) / np.sum(table, axis=1))
        chances[pair] = stats.fisher_exact(table, "less").pvalue if right < 0.4 else 1.0
    worst = min(chances, key=chances.__getitem__, default=None)
    return worst if worst and chances[worst] * len(chances) < _LEVEL else None


def describe(pair: tuple[int, int], classes: Sequence[str]) -> str:
    """Return the notice for two swapped classes."""
    first, second = (classes[index] for index in pair)
    return (
        f"The model is far below chance on {first} against {second}: the classes or the hemispheres are "
        "probably swapped. Check which event means which class (events=, --events), and that the channels "
        "with odd numbers, such as C3, were on the left."
    )
