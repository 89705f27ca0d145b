"""Adapting and fine-tuning a trained model for a new person."""

from __future__ import annotations

from typing import TYPE_CHECKING

from eegzoo._files import PathLike
from eegzoo.data import Signature, Trials, signature_of
from eegzoo.data.channels import find_channels, listing
from eegzoo.errors import InputError, notify, unknown_name
from eegzoo.training import checks, recipes
from eegzoo.training.recipes import Preprocessing, Recipe

if TYPE_CHECKING:
    import keras

STRATEGIES = ("all", "head", "electrode-ranking", "ranking")


def adapt(model: keras.Model, trials: Trials, *, interpolate: bool = False) -> keras.Model:
    """Return a copy of `model` with its alignment and scaling fitted to one person's trials.

    No labels are used, and the network's weights stay as they are. `interpolate` estimates electrodes
    that the trials lack.
    """
    from eegzoo.training import complete

    _check_network(model, "adapt")
    checks.check_trials(trials, "adapt")
    steps = complete.about(model)["preprocessing"]
    if not steps["align"] and steps["standardize"] in (None, "trial", "exponential"):
        notify("This model stores no alignment or scaling, so adapting it changes nothing.")
    if steps["align"] and len(subjects := set(trials.subject.tolist())) > 1:
        notify(
            f"A model holds one alignment, here the average over {len(subjects)} subjects. "
            "Adapt to each subject separately for the full benefit."
        )
    adapted = complete.copy(model)
    complete.preprocess(adapted, trials.conform(model, interpolate=interpolate, classes=False), fit="all")
    return complete.compiled(adapted)


def finetune(
    model: keras.Model,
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
) -> keras.Model:
    """Return a copy of `model` trained further on a person's labelled trials.

    Trials of classes that the model lacks give it a new head for the trials' classes.

    Args:
        model: A complete model; it is left as it is.
        trials: Labelled trials. They are resampled, cut and ordered as the model wants.
        strategy: What learns: "all", the "head", or for SE-EEGNet the head with the "electrode-ranking"
            layers or with all "ranking" layers. Other weights and batch-norm statistics stay fixed.
        epochs, validation, seed, checkpoint_dir, progress: As for `train`.
        recipe: By default "finetune", or "default" when a head or spatial filters start from nothing.
            The model keeps its own preprocessing.
        missing: When the trials lack electrodes of the model: "refuse", "interpolate" them, or learn
            "new-filters" for the trials' own channels.
        adapt: First fit alignment and scaling to the trials, as `adapt` does.
    """
    from eegzoo.training import complete, run

    _check_network(model, "finetune")
    if strategy not in STRATEGIES:
        raise unknown_name("strategy", strategy, STRATEGIES)
    if missing not in ("refuse", "interpolate", "new-filters"):
        raise unknown_name("choice for missing electrodes", missing, ("refuse", "interpolate", "new-filters"))
    checks.check_labelled(trials, "Fine-tuning")
    seed = checks.check_seed(seed)
    old = signature_of(model)
    new = _new_signature(old, trials, missing)
    trials = trials.conform(new, interpolate=missing == "interpolate")
    if validation is not None:
        checks.check_labelled(validation, "Validation")
        validation = validation.conform(new, interpolate=missing == "interpolate")

    record = complete.about(model)
    changes = {
        "finetuned": {"strategy": strategy, "n_trials": len(trials), "seed": seed},
        "simulated": bool(record.get("simulated") or trials.simulated),
    }
    if new == old:
        tuned, fresh = complete.copy(model, **changes), set[int]()
    else:
        tuned, fresh = _rebuild(model, new, seed, {**record, **changes})
    learning = fresh | _learning(tuned.get_layer("network"), strategy)
    return run.fit(
        tuned,
        trials,
        recipes.resolve(recipe or ("default" if fresh else "finetune"), epochs=epochs),
        validation=validation,
        seed=seed,
        checkpoint_dir=checkpoint_dir,
        progress=progress,
        fresh=False,
        calibrate=adapt or new.channels != old.channels,
        frozen=[i for i in range(len(tuned.get_layer("network").weights)) if i not in learning],
    )


def _check_network(model: object, action: str) -> None:
    signature_of(model)
    if not hasattr(model, "get_layer"):
        raise InputError(f"{action} expects a network, found {type(model).__name__}. Train it anew instead.")


def _new_signature(old: Signature, trials: Trials, missing: str) -> Signature:
    channels, classes = old.channels, old.classes
    found = find_channels(trials.channels, channels)
    if None in found and missing == "refuse":
        absent = [name for name, index in zip(channels, found, strict=True) if index is None]
        raise InputError(
            f"The model needs electrodes that the trials lack: {listing(absent)}. They have "
            f'{listing(trials.channels)}. Ask for missing="interpolate" or missing="new-filters" '
            "(--missing), or take a model for fewer electrodes."
        )
    if None in found and missing == "new-filters":
        channels = tuple(trials.channels)
        notify(f"The model gets new spatial filters for {listing(channels)}.")
    if not {trials.classes[label] for label in set(trials.y)} <= set(classes):
        checks.check_labelled(trials, "A new head", every_class=True)
        notify(f"The model gets a new head: it knew {listing(classes)}; now {listing(trials.classes)}.")
        classes = tuple(trials.classes)
    return Signature(channels, old.sfreq, old.tmin, old.n_samples, classes)


def _rebuild(model: keras.Model, new: Signature, seed: int, record: dict) -> tuple[keras.Model, set[int]]:
    """Return the model for other channels or classes, and which of its network's weights are new."""
    from eegzoo.models import create_model
    from eegzoo.training import complete

    old, source = signature_of(model), model.get_layer("network")
    name, options, steps = record["model"], record["options"], Preprocessing(**record["preprocessing"])
    rebuilt = complete.build(
        name, new, steps, options, seed, **{k: v for k, v in record.items() if k not in ("options", "seed")}
    )
    network = rebuilt.get_layer("network")
    fresh = _positions(network, [network.get_layer("head")]) if new.classes != old.classes else set()
    if new.channels == old.channels:
        for layer, before in zip(rebuilt.layers[:-1], model.layers[:-1], strict=True):
            layer.set_weights(before.get_weights())
    else:
        # Shapes cannot tell when the two montages are equally large, so ask a network of another size.
        probe = create_model(
            name, 3 * len(old.channels) + 3, source.input_shape[2], len(old.classes), **options
        )
        pairs = zip(source.weights, probe.weights, strict=True)
        fresh |= {i for i, (ours, theirs) in enumerate(pairs) if ours.shape != theirs.shape}
    for i, (target, weight) in enumerate(zip(network.weights, source.weights, strict=True)):
        if i not in fresh:
            target.assign(weight)
    return rebuilt, fresh


def _learning(network: keras.Model, strategy: str) -> set[int]:
    """Return the positions of the weights that `strategy` trains."""
    from eegzoo.layers import ElectrodeRanking, FeatureMapRanking

    if strategy == "all":
        return set(range(len(network.weights)))
    kinds = {
        "head": (),
        "electrode-ranking": ElectrodeRanking,
        "ranking": (ElectrodeRanking, FeatureMapRanking),
    }
    gates = [layer for layer in network._flatten_layers() if isinstance(layer, kinds[strategy])]  # type: ignore[arg-type]
    if strategy != "head" and not gates:
        raise InputError(
            f"The strategy {strategy!r} trains the ranking layers of se-eegnet, and this model has none. "
            'Use "all" or "head".'
        )
    return _positions(network, [network.get_layer("head"), *gates])


def _positions(network: keras.Model, layers: list[keras.Layer]) -> set[int]:
    chosen = {id(weight) for layer in layers for weight in layer.weights}
    return {i for i, weight in enumerate(network.weights) if id(weight) in chosen}
