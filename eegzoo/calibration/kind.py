"""The interface through which a trained model is calibrated, and what passes through it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

from eegzoo._files import PathLike, check_writable
from eegzoo.calibration.readout import Readout
from eegzoo.data import Signature, Trials, signature_of
from eegzoo.errors import InputError, unknown_name
from eegzoo.fitting.recipes import Recipe

STRATEGIES = ("all", "head", "electrode-ranking", "ranking")
MISSING = ("refuse", "interpolate", "new-filters", "place")


@dataclass(frozen=True, kw_only=True)
class Request:
    """The arguments of `finetune`."""

    strategy: str
    epochs: int | None
    recipe: str | Recipe | None
    missing: str
    adapt: bool
    validation: Trials | None
    seed: int
    checkpoint_dir: PathLike | None
    progress: bool
    hooks: Sequence[Any]
    balance: bool
    folds: int | None

    def __post_init__(self) -> None:
        if self.strategy not in STRATEGIES:
            raise unknown_name("strategy", self.strategy, STRATEGIES)
        if self.missing not in MISSING:
            raise unknown_name("choice for missing electrodes", self.missing, MISSING)
        if self.checkpoint_dir:
            check_writable(self.checkpoint_dir, folder=True)
        if (folds := self.folds) is not None and not (
            isinstance(folds, Integral) and folds >= 0 and folds != 1
        ):
            raise InputError(f"Expected folds to be 0, or a whole number of at least 2; found {folds!r}.")

    @property
    def is_plain(self) -> bool:
        """Whether the user leaves the training to us."""
        return (
            not (self.epochs or self.recipe or self.checkpoint_dir or self.hooks) and self.validation is None
        )


@dataclass(frozen=True, kw_only=True)
class Start:
    """A model that is ready to be fine-tuned.

    Attributes:
        model: An uncompiled copy, for the trials' cap and classes.
        trials: The trials as it takes them.
        fresh: The positions of its network's weights that start from nothing.
        calibrate: Whether its alignment and scaling are to be fitted to the trials.
        rebuilt: Whether it has other weights than its original, whose optimiser then does not fit it.
    """

    model: Any
    trials: Trials
    fresh: set[int]
    calibrate: bool
    rebuilt: bool


@dataclass(frozen=True)
class Tuner:
    """`fit(model, trials, whole)` trains a start's model, or a copy on one fold; by default in `folds`.

    `settle(model, trials)` first does to its network what `adapt` would.
    """

    fit: Callable[[Any, Trials, bool], None]
    folds: int
    settle: Callable[[Any, Trials], None] = lambda model, trials: None


class Kind:
    """A model that cannot be changed, such as a classical pipeline or an export; other kinds can do more.

    Attributes:
        model: The model, which no method changes.
        sees_signal: Whether it has a network whose input is a signal in time.
        is_adapted: False for a preset that still has the average alignment of its training people.
    """

    sees_signal = False
    is_adapted = True

    def __init__(self, model: Any) -> None:
        self.model = model

    def adapted(self, trials: Trials, missing: str) -> Any:
        """Return an uncompiled copy that is fitted to a person's trials, without their labels."""
        raise self._fixed("adapt")

    def with_head(self, classes: tuple[str, ...], seed: int) -> Any:
        """Return an uncompiled copy with an untrained head."""
        raise self._fixed("new_head")

    def start(self, trials: Trials, request: Request) -> Start:
        """Make a copy ready to learn these labelled trials."""
        raise self._fixed("finetune")

    def tuner(self, start: Start, request: Request) -> Tuner:
        """Return the way in which that copy learns."""
        raise self._fixed("finetune")

    def calibrate(self, model: Any, trials: Trials) -> None:
        """Fit a copy in place to trials that match it, without their labels."""
        raise self._fixed("adapt")

    def signature_for(self, trials: Trials) -> Signature:
        """Return what a person's trials will have to match."""
        return signature_of(self.model)

    def for_learner(self, classes: tuple[str, ...] | None) -> Any:
        """Return the model for a learner to keep, with a head for these classes if they are given."""
        if classes not in (None, signature_of(self.model).classes):
            self.check_learns()
        return self.model

    def readout(self) -> Readout:
        """Return the model as a learner sees it."""
        return Readout(self.model)

    def check_learns(self) -> None:
        """Refuse a model whose head a learner cannot change."""
        what = "a model that does not end in its own dense layer, unfrozen and with a bias"
        what = what if hasattr(self.model, "get_layer") else f"the {type(self.model).__name__}"
        raise InputError(
            f'A learner can follow the drift of {what}, but not change it. Use online="drift", or call the '
            "learner's predict alone. To learn from labels, start from a Keras model such as a preset."
        )

    def _fixed(self, action: str) -> InputError:
        return InputError(
            f"{action} expects a network, found {type(self.model).__name__}. Train it anew instead."
        )
