"""Training a model from scratch."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from eegzoo._files import PathLike
from eegzoo.data import Trials
from eegzoo.errors import InputError, unknown_name
from eegzoo.models import list_models
from eegzoo.training import checks, recipes
from eegzoo.training.recipes import Preprocessing, Recipe


def train(
    name: str,
    trials: Trials,
    *,
    epochs: int | None = None,
    recipe: str | Recipe = "default",
    options: Mapping[str, Any] | None = None,
    preprocessing: Preprocessing | None = None,
    validation: Trials | None = None,
    seed: int = 0,
    checkpoint_dir: PathLike | None = None,
    progress: bool = True,
) -> Any:
    """Train a model, and return it complete: it takes microvolts and knows its channels and classes.

    Part of `trials` is held out to choose the best epoch, whose weights are restored. A run that was
    interrupted resumes when it is started again with the same arguments.

    Args:
        name: One of `list_models("all")`.
        trials: Labelled training trials. Keep test trials out of them.
        epochs: Overrides the recipe's number.
        recipe: A name in `eegzoo.training.RECIPES`, or a `Recipe`.
        options: Options of the architecture or classical pipeline.
        preprocessing: Overrides the recipe's.
        validation: Trials to validate on, in place of a part of `trials`. Never the test trials.
        seed: Decides the split, the initial weights, the batches and dropout.
        checkpoint_dir: A folder that keeps the run's state and "best.keras". By default the state is
            kept in the cache folder until the run ends.
        progress: Show a bar on standard error.

    Returns:
        A compiled `keras.Model` whose `history.history` holds the curves, or a `ClassicalModel`.
    """
    if name not in list_models() and name not in list_models("classical"):
        raise unknown_name("model", name, list_models("all"))
    settings = recipes.resolve(recipe, epochs=epochs, preprocessing=preprocessing)
    checks.check_labelled(trials, "Training", every_class=True)
    seed = checks.check_seed(seed)
    if name not in list_models():
        from eegzoo import classical

        if preprocessing is not None:
            raise InputError(f"{name} filters for itself; set its band through its options instead.")
        return classical.fit(name, trials, seed=seed, **(options or {}))
    if validation is not None:
        checks.check_labelled(validation, "Validation")
        validation = validation.conform(trials.signature)

    from eegzoo.training import complete, run

    model = complete.build(
        name,
        trials.signature,
        settings.preprocessing,
        dict(options or {}),
        seed,
        recipe=recipe if isinstance(recipe, str) else "custom",
        n_trials=len(trials),
        simulated=bool(trials.simulated),
    )
    return run.fit(
        model,
        trials,
        settings,
        validation=validation,
        seed=seed,
        checkpoint_dir=checkpoint_dir,
        progress=progress,
        fresh=True,
    )
