"""Training settings as data: augmentation, and the recipes of the papers."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from types import MappingProxyType
from typing import Any

from eegzoo.data.input_checks import check_choice, check_range
from eegzoo.data.preprocessing import Preprocessing
from eegzoo.errors import InputError, unknown_name
from eegzoo.models.registry import NETWORKS


@dataclass(frozen=True, kw_only=True)
class Augmentation:
    """Random changes to each training batch, made after preprocessing.

    Args:
        recombine: Share of trials that are rebuilt from `segments` pieces, each taken from the same
            position of a random training trial of the same class.
        segments: The number of those pieces.
        double: Add a rebuilt trial for each trial of the batch, which doubles its size.
        shift: Largest shift in time, in seconds; the gap is filled with zeros.
        noise: Deviation of added Gaussian noise, as a share of the signal's.
        channel_dropout: Probability that a channel of a trial is set to zero.
        mirror: Probability that left and right electrodes are swapped, and "left" and "right" classes.
    """

    recombine: float = 0.0
    segments: int = 8
    double: bool = False
    shift: float = 0.0
    noise: float = 0.0
    channel_dropout: float = 0.0
    mirror: float = 0.0

    def __post_init__(self) -> None:
        check_range(self, 0, math.nextafter(1, 2), "recombine", "mirror")
        check_range(self, 0, 1, "channel_dropout")
        check_range(self, 0, math.inf, "shift", "noise")
        check_range(self, 1, math.inf, "segments", whole=True)


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """Everything about a training run but the architecture, the data and the seed.

    Args:
        epochs: Passes over the training trials. None takes `min_epochs`, or as many more as make `steps`.
        steps: See `epochs`.
        min_epochs: See `epochs`; early stopping does not act before it either.
        batch_size: Trials per step.
        learning_rate, beta_1: Adam's settings.
        l2: Penalty added to every gradient, as PyTorch's Adam does; not Keras' decoupled weight decay.
        schedule: "constant", "cosine" after a linear `warmup`, or "plateau": times `factor` after
            `patience` epochs without a better validation loss, down to `min_learning_rate`.
        warmup: Share of the epochs.
        stop_patience, min_delta: Stop after this many epochs without a gain of `min_delta`.
        validation: Share of the trials that is held out for validation.
        keep: The weights returned: those of the best validation "loss" (penalties included),
            "crossentropy" or "accuracy"; of the "last" epoch; or the "average" over the last third,
            which is the best "crossentropy" if the run stops before that.
        momentum: Momentum for every batch norm; None keeps the architecture's.
        xla: Whether XLA compiles the steps of a run that is long enough to repay it.
    """

    epochs: int | None = None
    steps: int = 800
    min_epochs: int = 30
    batch_size: int = 32
    learning_rate: float = 3e-3
    beta_1: float = 0.9
    l2: float = 0.0
    schedule: str = "cosine"
    warmup: float = 0.05
    factor: float = 0.1
    patience: int = 20
    min_learning_rate: float = 0.0
    stop_patience: int | None = None
    min_delta: float = 0.0
    validation: float = 0.15
    keep: str = "crossentropy"
    momentum: float | None = 0.9
    xla: bool = True
    preprocessing: Preprocessing = Preprocessing()  # noqa: RUF009  (it is frozen)
    augmentation: Augmentation = Augmentation()

    def __post_init__(self) -> None:
        check_choice(self, "schedule", "constant", "cosine", "plateau")
        check_choice(self, "keep", "loss", "crossentropy", "accuracy", "last", "average")
        counts = ("epochs", "steps", "min_epochs", "batch_size", "patience", "stop_patience")
        check_range(self, 1, math.inf, *counts, whole=True)
        check_range(self, 0, 1, "beta_1", "warmup", "factor", "validation", "momentum")
        check_range(self, 0, math.inf, "learning_rate", "min_learning_rate", "l2", "min_delta")

    @property
    def needs_validation(self) -> bool:
        """Whether any decision depends on validation trials."""
        return self.keep not in ("last", "average") or self.schedule == "plateau" or bool(self.stop_patience)

    def epochs_for(self, n_trials: int) -> int:
        """Return the number of epochs for this many training trials."""
        per_epoch = math.ceil(n_trials / self.batch_size)
        return int(self.epochs or max(self.min_epochs, math.ceil(self.steps / per_epoch)))


_DEFAULT = Recipe(keep="average", validation=0.1, augmentation=Augmentation(recombine=0.5, shift=0.1))
_PAPER = Recipe(
    batch_size=64,
    learning_rate=1e-3,
    schedule="constant",
    validation=0.2,
    keep="loss",
    momentum=None,
    preprocessing=Preprocessing(detrend=None, standardize="sample"),
)

RECIPES: Mapping[str, Recipe] = MappingProxyType(
    {
        "default": _DEFAULT,
        "motor": replace(_DEFAULT, preprocessing=Preprocessing(band=(8, 30), align=True)),
        "finetune": Recipe(
            steps=40,
            min_epochs=10,
            learning_rate=5e-4,
            validation=0,
            keep="last",
            augmentation=_DEFAULT.augmentation,
        ),
        "atcnet": replace(_PAPER, epochs=500, schedule="plateau", factor=0.9, min_learning_rate=1e-4),
        "mbeegse": replace(_PAPER, epochs=1000, learning_rate=9e-4, keep="accuracy"),
        "frnet": replace(
            _PAPER,
            epochs=200,
            beta_1=0.5,
            l2=1e-4,
            schedule="plateau",
            patience=25,
            validation=0.125,
            keep="last",
            preprocessing=Preprocessing(detrend="mean", standardize="trial"),
        ),
        "se-eegnet": replace(
            _PAPER,
            epochs=1000,
            min_epochs=100,
            batch_size=32,
            learning_rate=1e-4,
            stop_patience=30,
            min_delta=1e-3,
            preprocessing=Preprocessing(
                detrend="mean", reference="average", notch=50, band=(0.5, 90), order=5, standardize=None
            ),
        ),
        "tcformer": replace(
            _PAPER,
            epochs=1000,
            batch_size=48,
            learning_rate=9e-4,
            beta_1=0.5,
            l2=1e-3,
            schedule="cosine",
            warmup=0.02,
            validation=0,
            keep="last",
            preprocessing=Preprocessing(detrend=None),
            augmentation=Augmentation(double=True),
        ),
    }
)
"""The named recipes: our own "default", "motor" and "finetune", and those of the papers."""


def resolve(
    recipe: str | Recipe, model: object = None, *, own_validation: bool = False, **changes: Any
) -> Recipe:
    """Look a recipe up for a model, and change the fields whose new value is not None.

    Our own recipes, given by name, take the rate that the model needs, and return the best epoch for whoever
    brings their `own_validation` trials.
    """
    if not isinstance(recipe, Recipe):
        if not isinstance(recipe, str) or recipe not in RECIPES:
            raise unknown_name("recipe", recipe, RECIPES)
        name, recipe = recipe, RECIPES[recipe]
        if name in ("default", "motor"):
            if isinstance(model, str) and model in NETWORKS:
                changes = {"learning_rate": NETWORKS[model].learning_rate, **changes}
            if own_validation:
                recipe = replace(recipe, keep=Recipe.keep, validation=Recipe.validation)
    if not isinstance(changes.get("preprocessing"), Preprocessing | None):
        raise InputError(f"Expected eegzoo.Preprocessing(...), found {changes['preprocessing']!r}.")
    return replace(recipe, **{field: value for field, value in changes.items() if value is not None})
