"""`eegzoo train`: train a model from scratch."""

from __future__ import annotations

import sys
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from eegzoo.cli import saving
from eegzoo.cli.evaluate import Epochs
from eegzoo.cli.output import JsonFlag
from eegzoo.cli.sources import Source, with_source
from eegzoo.errors import InputError

_PANEL = "Preprocessing, saved with the model"


@with_source
def train(
    source: Source,
    model: Annotated[
        str, typer.Option(help="An architecture with any options (atcnet:attention=se), or module:function.")
    ] = "atcnet",
    out: Annotated[
        Path | None, typer.Option(help="Where to save it; by default a new file named after the model.")
    ] = None,
    cv: saving.CrossValidate = None,
    epochs: Epochs = None,
    recipe: Annotated[
        str, typer.Option(help="default, motor, or a paper's: atcnet, mbeegse, frnet, se-eegnet, tcformer.")
    ] = "default",
    seed: saving.Seed = 0,
    checkpoint_dir: saving.CheckpointDir = None,
    band: Annotated[
        str | None, typer.Option(help="Band-pass in hertz: 8,30.", rich_help_panel=_PANEL)
    ] = None,
    notch: Annotated[float | None, typer.Option(help="Mains frequency.", rich_help_panel=_PANEL)] = None,
    reference: Annotated[str | None, typer.Option(help="average.", rich_help_panel=_PANEL)] = None,
    baseline: Annotated[str | None, typer.Option(help="In seconds: -0.5,0.", rich_help_panel=_PANEL)] = None,
    align: Annotated[
        bool, typer.Option("--align", help="Euclidean alignment.", rich_help_panel=_PANEL)
    ] = False,
    standardize: Annotated[
        str | None,
        typer.Option(help="channel, sample, global, trial or exponential.", rich_help_panel=_PANEL),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Train a model on recordings or a data set, and save it as one file."""
    from eegzoo import evaluation, training
    from eegzoo.evaluation.candidates import parse
    from eegzoo.models import list_models

    if len(source.inputs) > 1 and source.inputs[0].partition(":")[0] in list_models("all"):
        model, source = source.inputs[0], replace(source, inputs=source.inputs[1:])
    candidate = parse(model, epochs=epochs, recipe=recipe)
    settings: dict[str, Any] = {**candidate.training, "options": candidate.options, "seed": seed}
    steps = {"band": _pair(band), "baseline": _pair(baseline), "notch": notch, "reference": reference}
    steps = {
        key: value for key, value in {**steps, "align": align, "standardize": standardize}.items() if value
    }
    if steps:
        base = training.recipes.resolve(settings.get("recipe", recipe)).preprocessing
        settings["preprocessing"] = replace(base, **steps)
    suffix = ".npz" if candidate.is_classical else ".keras"
    out = out or _unused(Path(candidate.name.rpartition(":")[2]).stem, suffix)
    saving.check_output(out, suffix, checkpoint_dir, saving.files_of(source, candidate.name))

    trials = source.load()
    print(trials, file=sys.stderr)
    if "missing" in settings:
        raise InputError("missing is for a trained model: use eegzoo finetune --missing.")
    scored = evaluation.cross_validate(candidate.name, trials, folds=cv, **settings) if cv else None
    with saving.reporting():
        trained = training.train(candidate.model, trials, checkpoint_dir=checkpoint_dir, **settings)
        saved = saving.save(trained, out, trials)
    saving.report(*saved, scored, as_json)


def _pair(text: str | None) -> Any:
    if text is None:
        return None
    try:
        first, second = (float(part) if part.strip() else None for part in text.split(","))
    except ValueError:
        raise InputError(f"Expected two numbers with a comma, such as 8,30; found {text!r}.") from None
    return first, second


def _unused(name: str, suffix: str) -> Path:
    """Return a path here that no earlier model has."""
    path, number = Path(name + suffix), 1
    while path.exists():
        number += 1
        path = Path(f"{name}-{number}{suffix}")
    return path
