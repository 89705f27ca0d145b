"""`eegzoo predict`: label each trial of a recording."""

from __future__ import annotations

from typing import Annotated

import typer

from eegzoo.cli.evaluate import Online
from eegzoo.cli.output import JsonFlag, emit, table
from eegzoo.cli.sources import Source, with_source
from eegzoo.errors import InputError


@with_source
def predict(
    model: Annotated[str, typer.Argument(help="A preset, a model file, or an address with #sha256=...")],
    source: Source,
    adapt: Annotated[
        bool, typer.Option("--adapt", help="First fit alignment and scaling to these trials, without labels.")
    ] = False,
    online: Online = None,
    as_json: JsonFlag = False,
) -> None:
    """Print each trial's predicted class and the class probabilities."""
    from eegzoo import presets, training
    from eegzoo.data.signature import signature_of, takes_any_cap

    if adapt and online:
        raise InputError("--adapt sees all trials at once, and --online only the past. Choose one.")
    trained = presets.load_model(model)
    trials = source.load(like=trained)
    if adapt or (takes_any_cap(trained) and not online):
        trained = training.adapt(trained, trials)
    probabilities = training.predict(trained, trials, online=online)
    classes = signature_of(trained).classes
    predicted = [classes[index] for index in probabilities.argmax(axis=1)]
    cued = None if trials.y is None else [trials.classes[label] for label in trials.y]
    rows = [
        (i + 1, cued[i] if cued else "", predicted[i], *(f"{value:.3f}" for value in row))
        for i, row in enumerate(probabilities)
    ]
    data = {
        "classes": classes,
        "predictions": predicted,
        "probabilities": probabilities.tolist(),
        "labels": cued,
        "simulated": trials.simulated,
        "online": online,
    }
    header = ("simulated trial" if trials.simulated else "trial", "cue", "predicted", *classes)
    emit(data, table([header, *rows]), as_json)
