"""Training a model from scratch."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, TypedDict, Unpack, overload

from eegzoo._files import PathLike, check_writable
from eegzoo.data import Trials
from eegzoo.data.balance import uneven
from eegzoo.data.preprocessing import Preprocessing
from eegzoo.data.reading import arguments
from eegzoo.data.reading.remembering import remember
from eegzoo.errors import InputError, notify
from eegzoo.fitting import checkpoints, recipes
from eegzoo.fitting.recipes import Recipe
from eegzoo.models import list_models
from eegzoo.models.registry import as_original, is_trained
from eegzoo.training import choices
from eegzoo.training.transfer import finetune

if TYPE_CHECKING:
    import keras

    from eegzoo.classical import ClassicalModel

ClassicalName = Literal["csp-lda", "fbcsp", "tangent-space", "w-csp", "w-csp-plv"]


class _Settings(TypedDict, total=False):
    epochs: int | None
    recipe: str | Recipe
    options: Mapping[str, Any] | None
    preprocessing: Preprocessing | None
    validation: Trials | None
    seed: int
    checkpoint_dir: PathLike | None
    progress: bool
    callbacks: Sequence[Any] | None
    balance: bool


@overload
def train(name: ClassicalName, trials: Trials, **settings: Unpack[_Settings]) -> ClassicalModel: ...
@overload
def train(
    name: PathLike | Callable[..., Any], trials: Trials, **settings: Unpack[_Settings]
) -> keras.Model: ...
def train(
    name: str | PathLike | Callable[..., Any],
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
    callbacks: Sequence[Any] | None = None,
    balance: bool = True,
) -> keras.Model | ClassicalModel:
    """Train a model, and return it complete: it takes microvolts and knows its channels and classes.

    Part of `trials` is held out for validation. The default recipe returns the weights averaged over the
    last third of the epochs; with `validation`, and in most papers' recipes, the best epoch is restored. A
    run that was interrupted resumes when it is started again with the same arguments.

    Args:
        name: One of `list_models("all")`; your own function of (n_channels, n_samples, n_classes) that
            returns a Keras network, or "module:function"; or a preset, model file or trained model, which
            is then fine-tuned.
        trials: Labelled training trials, or MNE Epochs. Keep test trials out of them.
        epochs: Overrides the recipe's number.
        recipe: A name in `eegzoo.training.RECIPES`, or a `Recipe`.
        options: Options of the architecture or classical pipeline. `exact`, where there is one, is on
            unless you set it.
        preprocessing: Overrides the recipe's.
        validation: Trials to validate on, in place of a part of `trials`. Never the test trials.
        seed: Decides the split, the initial weights, the batches and dropout.
        checkpoint_dir: A folder that keeps the run's state and "best.keras". By default the state is
            kept in the cache folder until the run ends.
        progress: Show a bar on standard error, with the device.
        callbacks: Keras callbacks. Their `self.model` is the complete model.
        balance: Weight uneven classes so that they count alike.

    Returns:
        A compiled `keras.Model` whose `history.history` holds the curves, or a `ClassicalModel`.
    """
    chosen = choices.resolve(name)
    if is_trained(chosen):
        if options or preprocessing:
            raise InputError("A trained model keeps its own options and preprocessing; leave those out.")
        return finetune(
            chosen,
            trials,
            epochs=epochs,
            recipe=None if recipe == "default" else recipe,
            validation=validation,
            seed=seed,
            checkpoint_dir=checkpoint_dir,
            progress=progress,
            callbacks=callbacks,
            balance=balance,
        )
    settings = recipes.resolve(
        recipe,
        chosen,
        own_validation=validation is not None,
        epochs=epochs,
        preprocessing=preprocessing,
    )
    trials = arguments.check_labelled(trials, "Training", every_class=True)
    seed = arguments.check_seed(seed)
    if isinstance(chosen, str) and chosen not in list_models():
        from eegzoo import classical

        if preprocessing is not None:
            raise InputError(f"{name} filters for itself; set its band through its options instead.")
        if callbacks:
            raise InputError(f"{name} is not a Keras network, so it takes no callbacks.")
        if counts := uneven(trials.y, trials.classes):
            notify(f"{counts} {name} does not weight them, and will favour the commoner.")
        return classical.fit(chosen, trials, seed=seed, **(options or {}))
    if validation is not None:
        validation = arguments.check_labelled(validation, "Validation").conform(trials.signature)
    if checkpoint_dir:
        check_writable(checkpoint_dir, folder=True)

    from eegzoo.assembly import chain
    from eegzoo.fitting.callbacks import checked
    from eegzoo.fitting.run import Trainer

    hooks, given = checked(callbacks), dict(options or {})
    about = {"recipe": recipe if isinstance(recipe, str) else "custom", "n_trials": len(trials)}
    about["simulated"] = bool(trials.simulated)

    def trained(settings: Recipe, exact: bool) -> keras.Model:
        options = as_original(chosen, given) if exact and isinstance(chosen, str) else given
        model = chain.build(chosen, trials.signature, settings.preprocessing, options, seed, **about)
        trainer = Trainer(seed=seed, fresh=True, validation=validation, balance=balance)
        trainer.fit(model, trials, settings, checkpoint_dir=checkpoint_dir, progress=progress, hooks=hooks)
        return chain.compiled(remember(model, trials))

    return checkpoints.under_any_defaults(trained, settings)
