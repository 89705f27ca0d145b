"""`eegzoo evaluate`: score a trained model, or cross-validate an architecture."""

from __future__ import annotations

import warnings
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any

import typer

from eegzoo.cli.output import JsonFlag, emit
from eegzoo.cli.sources import Source, _channels, with_source
from eegzoo.errors import EEGZooWarning, InputError, notify

if TYPE_CHECKING:
    from eegzoo.data import Trials

Protocol = Annotated[
    str | None,
    typer.Option(help="kfold (the default), session, pooled, runs, loso, subject-folds or calibration."),
]
Folds = Annotated[int, typer.Option(min=2, help="Folds for kfold and subject-folds.")]
Epochs = Annotated[int | None, typer.Option(min=1, help="Epochs for a network; by default the recipe's.")]
Recipe = Annotated[str | None, typer.Option(help="The training recipe for a network.")]
Adapt = Annotated[
    bool, typer.Option("--adapt", help="Adapt a network to each subject's test trials, without their labels.")
]
Online = Annotated[
    str | None,
    typer.Option(
        help="Answer the trials in order, following drift, or learning from labels too: drift or labels."
    ),
]
ModelChannels = Annotated[
    str | None, typer.Option(help="What the model sees, while the controls see all: C3,Cz,C4 or motor.")
]


@with_source
def evaluate(
    model: Annotated[
        str,
        typer.Argument(
            help="A preset or model file to score; an architecture or module:function to cross-validate."
        ),
    ],
    source: Source,
    protocol: Protocol = None,
    folds: Folds = 5,
    epochs: Epochs = None,
    recipe: Recipe = None,
    model_channels: ModelChannels = None,
    adapt: Adapt = False,
    online: Online = None,
    seed: Annotated[int, typer.Option(min=0, help="Seeds the split and the training.")] = 0,
    as_json: JsonFlag = False,
) -> None:
    """Score a model on labelled trials, beside what the eyes and the rhythm give alone."""
    from eegzoo import evaluation, presets
    from eegzoo.data.signature import takes_any_cap
    from eegzoo.evaluation.candidates import parse, split
    from eegzoo.models import list_models
    from eegzoo.training.choices import BUILDER
    from eegzoo.training.inference import ONLINE

    name = split(model)[0]
    if name in list_models("all") or BUILDER.fullmatch(name):
        candidate = parse(model, epochs=epochs, recipe=recipe or "default", adapt=adapt, online=online)
        result = evaluation.cross_validate(
            candidate.name,
            source.load(),
            protocol=protocol or "kfold",
            folds=folds,
            seed=seed,
            channels=_channels(model_channels) if model_channels else None,
            strategy=candidate.strategy,
            adapt=candidate.adapt,
            online=candidate.online,
            options=candidate.options,
            **candidate.training,
        )
        result = replace(result, model=model)
        emit(result.to_dict(), str(result), as_json)
        return

    trained = presets.load_model(model)
    training = {"protocol": protocol, "epochs": epochs, "recipe": recipe, "model-channels": model_channels}
    if given := [name for name, value in training.items() if value is not None]:
        raise InputError(
            f"--{given[0]} is for cross-validating an architecture, such as eegnet, but {model} is already "
            "trained. Leave the option out to score it as it is; eegzoo finetune --cv scores its fine-tuning."
        )
    adapt = adapt or (takes_any_cap(trained) and not online)
    controls = evaluation.run_controls(
        trained, _with_eyes(source.as_before(trained), trained), adapt=adapt, seed=seed, online=online
    )
    how = (
        "after adapting to each subject's unlabelled trials"
        if adapt
        else ONLINE.get(online or "", "as it is")
    )
    description = f"scored {how}; the score holds only if these trials were not in its training"
    record = {"model": model, "protocol": "trained", "description": description}
    emit(
        {**record, **controls.model.to_dict(), "controls": controls.to_dict()},
        f"{model}: {description}\n{controls.model}\n\n{controls}",
        as_json,
    )


def _with_eyes(source: Source, model: Any) -> Trials:
    """Load the trials as the model takes them, plus the eye electrodes that only the control needs."""
    import numpy as np

    from eegzoo.data.channels import EYES

    trials = source.load(like=model)
    wanted = [name for name in EYES if name not in trials.channels]
    if not wanted:
        return trials
    options = {**source.options, "tmin": trials.tmin, "tmax": trials.tmax}
    options.pop("interpolate", None)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", EEGZooWarning)  # the first reading gave the same notices
            whole = replace(source, options=options).load()
        if not (eyes := tuple(name for name in wanted if name in whole.channels)):
            return trials
        more = whole.conform(replace(trials.signature, channels=eyes))
        if not np.array_equal(more.y, trials.y):
            raise InputError("they come with other trials than the model's channels.")
    except InputError as error:
        notify(f"The controls see only the model's channels, since the others could not be read: {error}")
        return trials
    return trials.replace(x=np.concatenate([trials.x, more.x], axis=1), channels=[*trials.channels, *eyes])
