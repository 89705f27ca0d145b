"""Uneven classes."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from eegzoo.data.channels import listing
from eegzoo.errors import notify

UNEVEN = 1.5  # the commonest class over the rarest


def uneven(y: np.ndarray, classes: Sequence[str]) -> str | None:
    """Describe the counts of the classes that occur, if they are uneven."""
    counts = np.bincount(y.ravel().astype(int), minlength=len(classes))
    if not counts.any() or counts.max() <= UNEVEN * counts[counts > 0].min():
        return None
    return (
        f"The classes are uneven: {listing(f'{n} {c}' for c, n in zip(classes, counts, strict=True) if n)}."
    )


def notice_of_uneven(y: np.ndarray, classes: Sequence[str], balance: bool) -> bool:
    """Return whether the classes are uneven, and if so say what training does about it."""
    if counts := uneven(y, classes):
        weighted = "They are weighted to count alike; balance=False turns that off."
        notify(f"{counts} " + (weighted if balance else "The model will favour the commoner."))
    return bool(counts)


def class_weights(y: np.ndarray, n_classes: int) -> np.ndarray:
    """Return a weight for each class, such that all that occur count alike and the mean weight is 1."""
    counts = np.bincount(y, minlength=n_classes)
    return (len(y) / np.count_nonzero(counts) / np.maximum(counts, 1)).astype("float32")
