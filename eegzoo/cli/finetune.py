"""`eegzoo finetune`: train a pretrained model further on a person's recordings."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from eegzoo.cli import saving
from eegzoo.cli.evaluate import Epochs, Recipe
from eegzoo.cli.output import JsonFlag, emit
from eegzoo.cli.sources import Source, with_source


@with_source
def finetune(
    model: Annotated[str, typer.Argument(help="A preset, a .keras file, or an address with #sha256=...")],
    source: Source,
    out: Annotated[Path, typer.Option(help="Where to save the new model (.keras).")],
    strategy: Annotated[
        str, typer.Option(help="What learns: all, head, or for se-eegnet electrode-ranking or ranking.")
    ] = "all",
    missing: Annotated[
        str, typer.Option(help="For electrodes that the data lack: refuse, interpolate or new-filters.")
    ] = "refuse",
    epochs: Epochs = None,
    recipe: Recipe = None,
    seed: saving.Seed = 0,
    checkpoint_dir: saving.CheckpointDir = None,
    as_json: JsonFlag = False,
) -> None:
    """Fine-tune a model on labelled recordings, and save the result."""
    from eegzoo import presets, training
    from eegzoo.data import signature_of

    saving.check_output(out, ".keras")
    pretrained = presets.load_model(model)
    signature = signature_of(pretrained)
    if missing == "new-filters":
        window = {"tmin": signature.tmin, "tmax": signature.tmax, "resample": signature.sfreq}
        trials = replace(source, options={**window, **source.options}).load()
    else:
        asked = {"interpolate": True} if missing == "interpolate" else {}
        trials = replace(source, options={**source.options, **asked}).load(like=signature)
    tuned = training.finetune(
        pretrained,
        trials,
        strategy=strategy,
        epochs=epochs,
        recipe=recipe,
        missing=missing,
        seed=seed,
        checkpoint_dir=checkpoint_dir,
    )
    emit(*saving.save(tuned, out, trials), as_json)
