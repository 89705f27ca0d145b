"""The order of the cues, and the rests between them."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

_RUN_LENGTH, _LONGEST_STREAK = 20, 4
_REST_SECONDS = (2.0, 3.0)  # varied, so that a cue cannot be foreseen


@dataclass(frozen=True)
class Planned:
    """A cue, and the seconds of rest before it."""

    name: str
    run: int
    rest: float


def plan(classes: Sequence[str], n_trials: int, seed: int, day: int) -> list[Planned]:
    """Return runs of about 20 cues. Each is balanced, and has no class more than four times in a row."""
    rng, size = np.random.default_rng([seed, day]), len(classes) * max(1, round(_RUN_LENGTH / len(classes)))
    cues = []
    for run, start in enumerate(range(0, n_trials, size), 1):
        order = np.arange(min(size, n_trials - start)) % len(classes)
        while True:
            rng.shuffle(order)
            if max(len(list(streak)) for _, streak in itertools.groupby(order)) <= _LONGEST_STREAK:
                break
        cues += [Planned(classes[index], run, rng.uniform(*_REST_SECONDS)) for index in order.tolist()]
    return cues
