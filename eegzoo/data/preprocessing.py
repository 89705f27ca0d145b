"""What a model does to microvolts before its network, as data."""

from __future__ import annotations

import math
from dataclasses import dataclass

from eegzoo.data.input_checks import check_choice, check_range
from eegzoo.errors import InputError


@dataclass(frozen=True, kw_only=True)
class Preprocessing:
    """What a model does to microvolts before its network, in this order. It is saved with the model.

    Args:
        detrend: Remove each trial's "mean", its "linear" trend as well, or neither (None).
        reference: "average" for a common average reference.
        notch: A frequency to remove, in hertz.
        band: Edges of a zero-phase Butterworth filter in hertz; either may be None.
        order: That filter's order.
        resample: The rate in hertz at which the network runs.
        baseline: Start and end, in seconds from the cue, of an interval whose mean is subtracted.
        align: Euclidean alignment, fitted to each subject and session. `adapt` refits it.
        standardize: By a mean and deviation from the training trials, for each "channel", for each
            channel and "sample", or one "global" pair; by each "trial"'s own; by an "exponential"
            moving average within the trial; or not at all (None).
    """

    detrend: str | None = "linear"
    reference: str | None = None
    notch: float | None = None
    band: tuple[float | None, float | None] | None = None
    order: int = 4
    resample: float | None = None
    baseline: tuple[float, float] | None = None
    align: bool = False
    standardize: str | None = "channel"

    def __post_init__(self) -> None:
        check_choice(self, "detrend", "mean", "linear", None)
        check_choice(self, "reference", "average", None)
        check_choice(self, "standardize", "channel", "sample", "global", "trial", "exponential", None)
        check_range(self, 1, math.inf, "notch", "resample")
        check_range(self, 1, 17, "order", whole=True)
        for field, example in (("band", "(8, 30) in hertz"), ("baseline", "(-0.5, 0) in seconds")):
            if (pair := getattr(self, field)) is None:
                continue
            try:
                low, high = (None if edge is None and field == "band" else float(edge) for edge in pair)
                valid = low is None or high is None or low < high
            except (TypeError, ValueError):
                valid = False
            if not valid:
                raise InputError(f"Expected {field} as a rising pair such as {example}, found {pair!r}.")
            object.__setattr__(self, field, (low, high))
