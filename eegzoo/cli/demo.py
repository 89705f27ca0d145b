"""`eegzoo demo`: the whole path, offline, on simulated imagery."""

from __future__ import annotations

import tempfile
from pathlib import Path
from typing import Annotated, Any

import typer

from eegzoo.cli import saving
from eegzoo.cli.output import JsonFlag, emit

_ROUNDING = 0.02  # TF32 keeps three digits


def demo(
    out: Annotated[Path | None, typer.Option(help="Keep the model here (.keras).")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Train ATCNet on simulated imagery, then score, save, reload and predict. Needs no network."""
    from eegzoo import datasets, evaluation, presets, training
    from eegzoo.fitting import devices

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
    data = {**scores.to_dict(), "simulated": True, "reload_difference": difference}
    if gpu := devices.first_gpu():
        data["gpu"] = devices.compared(model, seen, gpu)
        text += f"\n\n{_in_words(data['gpu'])}"
    emit(data, text, as_json)


def _in_words(found: dict[str, Any]) -> str:
    loss, answers = found["loss_difference"], found["probability_difference"]
    verdict = "more than rounding: please report it, and hide the GPU with CUDA_VISIBLE_DEVICES=-1"
    return (
        f"A training step on {found['device']} is {found['speedup']:.1f} times as fast as on the CPU. Its "
        f"loss differs by {loss:.1e}, and the probabilities after it by at most {answers:.1e}. That is "
        f"{'rounding' if loss < _ROUNDING and answers < _ROUNDING else verdict}."
    )
