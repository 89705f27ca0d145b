"""Learning rates and early stopping as functions of the history, so that resuming needs no other state."""

from __future__ import annotations

import math
from collections.abc import Sequence

from eegzoo.fitting.recipes import Recipe


def learning_rate(recipe: Recipe, epoch: int, epochs: int, losses: Sequence[float]) -> float:
    """Return the rate for `epoch` (from 0) of `epochs`, given the earlier epochs' validation losses."""
    rate = recipe.learning_rate
    if recipe.schedule == "cosine":
        warmup = math.floor(recipe.warmup * epochs)
        if epoch < warmup:
            return rate * (epoch + 1) / (warmup + 1)
        return rate * (1 + math.cos(math.pi * (epoch - warmup) / (epochs - warmup))) / 2
    if recipe.schedule == "plateau":
        cuts = sum(wait > 0 and wait % recipe.patience == 0 for wait in _waits(losses, 1e-4))
        return max(rate * recipe.factor**cuts, min(rate, recipe.min_learning_rate))
    return rate


def should_stop(recipe: Recipe, losses: Sequence[float]) -> bool:
    """Return whether the validation loss has stopped falling for the recipe's `stop_patience`."""
    if not recipe.stop_patience or len(losses) < recipe.min_epochs:
        return False
    return _waits(losses, recipe.min_delta)[-1] >= recipe.stop_patience


def _waits(losses: Sequence[float], min_delta: float) -> list[int]:
    """Return, for each epoch, how many epochs ago the loss last improved."""
    best, wait, waits = math.inf, 0, []
    for loss in losses:
        best, wait = (loss, 0) if loss < best - min_delta else (best, wait + 1)
        waits.append(wait)
    return waits
