"""`eegzoo demo`: the whole path, offline, on simulated imagery."""

from __future__ import annotations

import tempfile
from pathlib import Path
from typing import Annotated

import typer

from eegzoo.cli import saving
from eegzoo.cli.output import JsonFlag, emit


def demo(
    out: Annotated[Path | None, typer.Option(help="Keep the model here (.keras).")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Train ATCNet on simulated imagery, then score, save, reload and predict. Needs no network."""
    from eegzoo import datasets, evaluation, presets, training

    if out:
        saving.check_output(out, ".keras")
    trials = datasets.simulate(160)
    seen, unseen = trials[trials.run < 3], trials[trials.run == 3]
    model = training.train("atcnet", seen, epochs=60)
    scores = evaluation.evaluate(model, unseen)
    with tempfile.TemporaryDirectory() as folder:
        path = out or Path(folder) / "demo.keras"
        saving.save(model, path, seen)
        reloaded = training.predict(presets.load_model(path), unseen)
    difference = float(abs(reloaded - training.predict(model, unseen)).max())
    first = unseen.classes[reloaded[0].argmax()]
    text = (
        f"ATCNet, trained on {len(seen)} simulated trials and scored on another simulated run:\n{scores}\n\n"
        f"Saved and reloaded; the outputs differ by {difference:g}. The first trial is {first} with "
        f"probability {reloaded[0].max():.2f} (its cue was {unseen.classes[unseen.y[0]]}).\n"
        "Simulated EEG is far easier than real EEG. `eegzoo list` shows the models trained on real data."
    )
    emit({**scores.to_dict(), "simulated": True, "reload_difference": difference}, text, as_json)
