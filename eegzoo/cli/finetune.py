"""`eegzoo finetune`: train a pretrained model further on a person's recordings."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from eegzoo.cli import saving
from eegzoo.cli.evaluate import Epochs, Recipe
from eegzoo.cli.output import JsonFlag
from eegzoo.cli.sources import Source, with_source
from eegzoo.errors import InputError

if TYPE_CHECKING:
    from eegzoo.data import Trials


@with_source
def finetune(
    model: Annotated[str, typer.Argument(help="A preset, a .keras file, or an address with #sha256=...")],
    source: Source,
    out: Annotated[Path, typer.Option(help="Where to save the new model (.keras).")],
    strategy: Annotated[
        str, typer.Option(help="What learns: all, head, or for se-eegnet electrode-ranking or ranking.")
    ] = "all",
    missing: Annotated[
        str,
        typer.Option(help="For electrodes that the data lack: refuse, place, interpolate or new-filters."),
    ] = "refuse",
    cv: saving.CrossValidate = None,
    epochs: Epochs = None,
    recipe: Recipe = None,
    seed: saving.Seed = 0,
    checkpoint_dir: saving.CheckpointDir = None,
    as_json: JsonFlag = False,
) -> None:
    """Fine-tune a model on labelled recordings, and save the result."""
    from eegzoo import evaluation, presets, training

    saving.check_output(out, ".keras", checkpoint_dir, saving.files_of(source, model))
    pretrained = presets.load_model(model)
    trials = _load(source.as_before(pretrained), pretrained, missing)
    settings: dict[str, Any] = {"epochs": epochs, "recipe": recipe, "missing": missing, "seed": seed}
    scored = None
    if cv:
        scored = evaluation.cross_validate(pretrained, trials, folds=cv, strategy=strategy, **settings)
        scored = replace(scored, model=f"{model}, fine-tuned")
    with saving.reporting():
        tuned = training.finetune(
            pretrained, trials, strategy=strategy, checkpoint_dir=checkpoint_dir, **settings
        )
        saved = saving.save(tuned, out, trials)
    saving.report(*saved, scored, as_json)


def _load(source: Source, model: Any, missing: str) -> Trials:
    """Load the trials as the model takes them or, where they cannot be, with their own cap and window."""
    from eegzoo.data import signature_of

    if missing not in ("new-filters", "place"):
        with suppress(InputError):  # the second reading or fine-tuning says what is wrong, if anything is
            return source.load(like=model)
    signature = signature_of(model)
    window = {"tmin": signature.tmin, "tmax": signature.tmax}
    options = {key: value for key, value in source.options.items() if key != "interpolate"}
    with suppress(InputError):
        return replace(source, options={**window, **options}).load()
    return replace(source, options=options).load()
