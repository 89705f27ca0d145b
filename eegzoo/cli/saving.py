"""Where `train` and `finetune` put their model, and what they say about it."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Annotated, Any

import typer

from eegzoo.errors import FileError, InputError

Seed = Annotated[int, typer.Option(min=0, help="The same seed gives the same model.")]
CheckpointDir = Annotated[
    Path | None, typer.Option(help="Keep the run's state and best.keras here. A run resumes without it too.")
]


def check_output(out: Path, suffix: str) -> None:
    """Refuse, before any training, a path that the model could not be saved under."""
    if out.suffix != suffix or out.is_dir():
        raise InputError(f"Expected --out to name a file that ends in {suffix}, found {out}.")
    folder = next(parent for parent in out.absolute().parents if parent.exists())
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise FileError(f"Cannot write {out}: {folder} is not a writable folder. Choose another --out.")


def save(model: Any, out: Path, trials: Any) -> tuple[dict[str, Any], str]:
    """Save the model atomically, and return the result as data and as text."""
    from eegzoo._files import atomic_path

    with atomic_path(out) as scratch:
        model.save(scratch)
    history = getattr(getattr(model, "history", None), "history", {})
    data = {"out": str(out), "n_trials": len(trials), "simulated": trials.simulated, "history": history}
    epochs = f" for {len(history['loss'])} epochs" if history else ""
    text = f"Trained on {len(trials)}{' simulated' * trials.simulated} trials{epochs}; saved as {out}."
    return data, text
