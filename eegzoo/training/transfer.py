"""Adapting and fine-tuning a trained model for a new person."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from eegzoo._files import PathLike
from eegzoo.calibration.kind import Kind, Request
from eegzoo.calibration.kinds import kind_of
from eegzoo.data import Trials, signature_of
from eegzoo.data.reading import arguments
from eegzoo.data.reading.remembering import remember
from eegzoo.errors import unknown_name
from eegzoo.fitting.recipes import Recipe
from eegzoo.training.choices import opened

if TYPE_CHECKING:
    import keras


def adapt(
    model: keras.Model | PathLike, trials: Trials, *, interpolate: bool = False, missing: str = "refuse"
) -> keras.Model:
    """Return a copy of `model` with its alignment and scaling fitted to one person's trials or MNE Epochs.

    No labels are used. What is frozen and how the model is compiled stay as they are, and so do the
    network's weights, except for the bias of a placed network's head.

    Args:
        model: A complete model, a preset's name or a model file. "motor-imagery", the "-any-cap" presets
            and the models made from them take the trials' cap, rate and window.
        trials: The person's trials, with the classes about equally common.
        interpolate: The same as `missing="interpolate"`.
        missing: For other models, when the trials lack electrodes: "refuse", "interpolate" them, or "place"
            the trials' cap on the network, which then takes any cap too.
    """
    from eegzoo.assembly import chain

    if missing not in (choices := ("refuse", "interpolate", "place")):
        raise unknown_name("choice for missing electrodes", missing, choices)
    model = opened(model)
    trials = arguments.check_trials(trials, "adapt", model)
    kind = _kind_for(model, trials, missing)
    adapted = kind.adapted(trials, "interpolate" if interpolate else missing)
    return chain.compiled(remember(adapted, trials), like=kind.model)


def finetune(
    model: keras.Model | PathLike,
    trials: Trials,
    *,
    strategy: str = "all",
    epochs: int | None = None,
    recipe: str | Recipe | None = None,
    missing: str = "refuse",
    adapt: bool = True,
    validation: Trials | None = None,
    seed: int = 0,
    checkpoint_dir: PathLike | None = None,
    progress: bool = True,
    callbacks: Sequence[Any] | None = None,
    balance: bool = True,
    folds: int | None = None,
) -> keras.Model:
    """Return a copy of `model` trained further on a person's labelled trials.

    Trials of classes that the model lacks give it a new head for the trials' classes; names such as "left"
    for "left_hand" keep the pretrained head. Shorter trials give it their window. Layers with
    `trainable = False` stay as they are. The head of "motor-imagery" is solved for directly unless you set
    the training yourself: by `epochs`, `recipe`, `validation`, `checkpoint_dir` or `callbacks`.

    Args:
        model: A complete model, which is left as it is; or a preset's name or a model file.
        trials: Labelled trials or MNE Epochs. They are resampled, cut and ordered as the model wants.
        strategy: What learns: "all", the "head", or for SE-EEGNet the head with the "electrode-ranking"
            layers or with all "ranking" layers. Other weights and batch-norm statistics stay fixed.
        epochs, validation, seed, checkpoint_dir, progress, callbacks, balance: As for `train`.
        recipe: By default "finetune", or "default" when a head or spatial filters start from nothing.
            The model keeps its own preprocessing.
        missing: When the trials lack electrodes of the model: "refuse", "interpolate" them, learn
            "new-filters" for the trials' own channels, or "place" their cap on an aligned network.
        adapt: First fit alignment and scaling to the trials, as `adapt` does.
        folds: Cross-validate the fine-tuning in this many folds first, and keep only as much of it as
            helps. The estimate is shown with the progress and kept in the signature layer's
            `about["calibration"]`. By default 5 for "motor-imagery" and 3 for a network, or 0 (off) if you
            set the training yourself or a network gets new parts.
    """
    from eegzoo.assembly import chain
    from eegzoo.calibration import safeguard
    from eegzoo.fitting.callbacks import checked

    model = opened(model)
    trials = arguments.check_labelled(trials, "Fine-tuning", model)
    kind = _kind_for(model, trials, missing)
    request = Request(
        strategy=strategy,
        epochs=epochs,
        recipe=recipe,
        missing=missing,
        adapt=adapt,
        validation=validation,
        seed=arguments.check_seed(seed),
        checkpoint_dir=checkpoint_dir,
        progress=progress,
        hooks=checked(callbacks),
        balance=balance,
        folds=folds,
    )
    start = kind.start(trials, request)
    safeguard.tune(start, kind.tuner(start, request), folds, progress)
    return chain.compiled(remember(start.model, trials), like=None if start.rebuilt else kind.model)


def _kind_for(model: Any, trials: Trials, missing: str) -> Kind:
    from eegzoo.calibration.any_cap import fits

    return kind_of(model, place=missing == "place" and not fits(trials, signature_of(model)))
