"""What a set of predictions is worth: accuracy and its uncertainty, kappa, F1, ROC-AUC, bit rate."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats
from sklearn.metrics import roc_auc_score

from eegzoo._intervals import ALPHA, independent, wilson
from eegzoo.errors import InputError
from eegzoo.training.inference import ONLINE


@dataclass(frozen=True, eq=False, repr=False)
class Scores:
    """Labelled predictions and their metrics, made by `evaluate` or `score`. Rates are fractions.

    Precision, recall, F1 and ROC-AUC are means over classes, each class counting alike.

    Attributes:
        y: The true class of each row, as an index into `classes`.
        probabilities: Shaped (rows, classes).
        classes: The class names.
        n_trials: Independent trials. Pieces of one trial are several rows, but count once towards
            the interval and the chance threshold.
        seconds: The time that one decision takes, if known.
        simulated: Whether the trials were simulated.
        cross_validated: Whether they are pooled from folds that trained on each other's test trials. The
            interval and the chance threshold are then those of half as many trials.
        online: "drift" or "labels" if a learner gave the answers; None for a frozen model.
    """

    y: np.ndarray
    probabilities: np.ndarray
    classes: tuple[str, ...]
    n_trials: int
    seconds: float | None = None
    simulated: bool = False
    cross_validated: bool = False
    online: str | None = None

    @cached_property
    def confusion(self) -> np.ndarray:
        """Counts, with the true class down the rows and the predicted one across."""
        n = len(self.classes)
        return np.bincount(self.y * n + self.probabilities.argmax(axis=1), minlength=n * n).reshape(n, n)

    @property
    def accuracy(self) -> float:
        """The share of right answers."""
        return float(np.trace(self.confusion) / len(self.y))

    @property
    def interval(self) -> tuple[float, float]:
        """Wilson's 95% confidence interval for the accuracy."""
        return wilson(self.accuracy, independent(self.n_trials, self.cross_validated))

    @property
    def chance(self) -> float:
        """The accuracy of always answering the commonest class."""
        return float(self.confusion.sum(axis=1).max() / len(self.y))

    @property
    def chance_threshold(self) -> float:
        """The accuracy that guessing exceeds at most 5% of the time on this many trials."""
        n, p = self.n_trials, self.chance
        if not self.cross_validated:
            return float(stats.binom.ppf(1 - ALPHA, n, p) / n)
        # The binomial of half the trials would move in steps of two, and ask too much of a short recording.
        spread = math.sqrt(p * (1 - p) / independent(n, cross_validated=True))
        return min(n, math.floor(n * (p + stats.norm.isf(ALPHA) * spread))) / n

    @property
    def above_chance(self) -> bool:
        """Whether the accuracy exceeds `chance_threshold`."""
        return self.accuracy > self.chance_threshold

    @property
    def kappa(self) -> float:
        """Cohen's kappa; NaN if labels and answers are all one class."""
        expected = float(self.confusion.sum(axis=0) @ self.confusion.sum(axis=1)) / len(self.y) ** 2
        return (self.accuracy - expected) / (1 - expected) if expected < 1 else math.nan

    @property
    def precision(self) -> float:
        """Of the answers that name a class, the share that is right."""
        return self._class_mean(self.confusion.sum(axis=0))

    @property
    def recall(self) -> float:
        """Of the trials of a class, the share that is found."""
        return self._class_mean(self.confusion.sum(axis=1))

    @property
    def f1(self) -> float:
        """The harmonic mean of a class's precision and recall."""
        return self._class_mean((self.confusion.sum(axis=0) + self.confusion.sum(axis=1)) / 2)

    @cached_property
    def roc_auc(self) -> float:
        """The area under the ROC curve of each class against the rest; NaN with one class."""
        present = np.unique(self.y)
        if len(present) < 2:
            return math.nan
        return float(np.mean([roc_auc_score(self.y == k, self.probabilities[:, k]) for k in present]))

    @property
    def itr(self) -> float:
        """The information transfer rate in bits a minute, with no pause between decisions."""
        if self.seconds is None:
            return math.nan
        return information_transfer_rate(self.accuracy, len(self.classes), self.seconds)

    def to_dict(self) -> dict[str, Any]:
        """Return the metrics as JSON values; an undefined one is None."""
        names = ("accuracy", "chance", "chance_threshold", "kappa", "precision", "recall", "f1", "roc_auc")
        return {
            **{name: finite(getattr(self, name)) for name in (*names, "itr")},
            "interval": list(self.interval),
            "above_chance": self.above_chance,
            "n_trials": self.n_trials,
            "classes": list(self.classes),
            "confusion": self.confusion.tolist(),
            "simulated": self.simulated,
            "cross_validated": self.cross_validated,
            "online": self.online,
        }

    def __repr__(self) -> str:
        return f"Scores(accuracy={self.accuracy:.3f}, kappa={self.kappa:.3f}, on {self._counted()})"

    def __str__(self) -> str:
        low, high = self.interval
        figures = {"Kappa": self.kappa, "F1": self.f1, "precision": self.precision, "recall": self.recall}
        figures["ROC-AUC"] = self.roc_auc
        others = [f"{name} {value:.3f}" for name, value in figures.items() if not math.isnan(value)]
        if self.seconds is not None:
            others.append(f"{self.itr:.1f} bits/min")
        width = max(len("true \\ predicted"), *map(len, self.classes))
        table = [("true \\ predicted", self.classes), *zip(self.classes, self.confusion, strict=True)]
        widths = [max(len(name), len(str(len(self.y)))) + 2 for name in self.classes]
        return "\n".join(
            [
                f"Accuracy {self.accuracy:.1%} (95% interval {low:.1%} to {high:.1%}) on {self._counted()}",
                f"{'Above' if self.above_chance else 'Not above'} chance: "
                f"guessing can reach {self.chance_threshold:.1%} on this many "
                f"{'cross-validated ' * self.cross_validated}trials",
                ", ".join(others),
                *(
                    name.ljust(width) + "".join(str(n).rjust(w) for n, w in zip(row, widths, strict=True))
                    for name, row in table
                ),
            ]
        )

    def _counted(self) -> str:
        pieces = f"{len(self.y)} pieces of " if len(self.y) != self.n_trials else ""
        return f"{pieces}{self.n_trials} {'simulated ' if self.simulated else ''}trials" + (
            f", {ONLINE[self.online]}" if self.online else ""
        )

    def _class_mean(self, totals: np.ndarray) -> float:
        seen = self.confusion.sum(axis=0) + self.confusion.sum(axis=1) > 0
        shares = np.divide(np.diag(self.confusion), totals, out=np.zeros(len(totals)), where=totals > 0)
        return float(shares[seen].mean())


def score(
    y: ArrayLike,
    probabilities: ArrayLike,
    classes: Sequence[str],
    *,
    origin: ArrayLike | None = None,
    seconds: float | None = None,
    simulated: bool = False,
    cross_validated: bool = False,
) -> Scores:
    """Score class probabilities against labels.

    Args:
        y: Indices into `classes`, one a row.
        probabilities: Shaped (rows, classes).
        classes: The class names.
        origin: The trial that each row is a piece of; by default each row is a trial.
        seconds: The time that one decision takes, for the information transfer rate.
        simulated: Whether the trials were simulated.
        cross_validated: Whether the rows are pooled from the folds of a cross-validation.
    """
    labels, given = np.asarray(y), np.asarray(probabilities, dtype=np.float64)
    if labels.ndim != 1 or not len(labels):
        raise InputError(f"Scoring needs one label a trial and at least one trial, not shape {labels.shape}.")
    if given.shape != (len(labels), len(classes)):
        raise InputError(
            f"Expected probabilities shaped (trials, classes) = {(len(labels), len(classes))}, "
            f"found {given.shape}."
        )
    if labels.dtype.kind not in "iu" or labels.min() < 0 or labels.max() >= len(classes):
        raise InputError(
            f"Labels must be integers from 0 to {len(classes) - 1}, which index {list(classes)}; "
            f"found {np.unique(labels)[:10].tolist()}."
        )
    if broken := int((~np.isfinite(given)).any(axis=1).sum()):
        raise InputError(
            f"The probabilities of {broken} of {len(labels)} trials are not finite. "
            "The model's training probably diverged; train it again with a lower learning rate."
        )
    if origin is not None and np.shape(origin) != labels.shape:
        raise InputError(f"Expected one origin for each of {len(labels)} rows, found {np.shape(origin)}.")
    n_trials = len(labels) if origin is None else len(np.unique(origin))
    names = tuple(map(str, classes))
    return Scores(labels.astype(np.int64), given, names, n_trials, seconds, simulated, cross_validated)


def information_transfer_rate(accuracy: float, n_classes: int, seconds: float) -> float:
    """Return Wolpaw's rate in bits a minute, for one decision every `seconds`; 0 at or below chance."""
    if not (0 <= accuracy <= 1 and n_classes >= 1 and seconds > 0):
        raise InputError(
            "The information transfer rate needs an accuracy from 0 to 1, a class count and a positive "
            f"time; found {accuracy}, {n_classes} and {seconds} s."
        )
    if accuracy <= 1 / n_classes:
        return 0.0
    answers = [accuracy, *[(1 - accuracy) / (n_classes - 1)] * (n_classes - 1)]
    return float(math.log2(n_classes) - stats.entropy(answers, base=2)) * 60 / seconds


def finite(value: float) -> float | None:
    """Return a number that JSON can hold, or None."""
    return float(value) if math.isfinite(value) else None
