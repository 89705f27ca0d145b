"""Where `train` and `finetune` put their model, and what they say about it."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from eegzoo._files import atomic_path, check_writable
from eegzoo.cli.output import emit
from eegzoo.cli.sources import Source
from eegzoo.errors import EEGZooError, FileError, InputError

Seed = Annotated[int, typer.Option(min=0, help="The same seed gives the same model.")]
CrossValidate = Annotated[
    int | None, typer.Option(min=2, help="First cross-validate in this many folds, and print the score.")
]
CheckpointDir = Annotated[
    Path | None, typer.Option(help="Keep the run's state and best.keras here. A run resumes without it too.")
]


def check_output(
    out: Path, suffix: str, checkpoint_dir: Path | None = None, inputs: Iterable[Path] = ()
) -> None:
    """Refuse, before any training, paths that could not be written or that are among the `inputs`."""
    from eegzoo.fitting.checkpoints import BEST_FILE, STATE_FILE

    if out.suffix != suffix or out.is_dir():
        raise InputError(f"Expected --out to name a file that ends in {suffix}, found {out}.")
    written = [out, *(checkpoint_dir / name for name in (STATE_FILE, BEST_FILE) if checkpoint_dir)]
    check_outputs(written, inputs)
    if suffix == ".npz" and out.exists() and not _is_classical_model(out):
        raise InputError(f"{out} exists and is no model; it may be a recording. Choose another name.")


def _is_classical_model(path: Path) -> bool:
    from eegzoo import classical

    try:
        classical.load(path)
    except EEGZooError:
        return False
    return True


def check_outputs(paths: Iterable[Path], inputs: Iterable[Path]) -> None:
    """Refuse files that could not be written, or whose writing would destroy an input."""
    inputs = list(inputs)
    for path in paths:
        check_writable(path)
        keep_inputs(path, inputs)


def keep_inputs(out: Path, inputs: Iterable[Path]) -> None:
    """Refuse an output that is one of the inputs, by any name, or a folder that holds one."""
    for given in inputs:
        if out.exists() and any(out.samefile(place) for place in (given, *given.resolve().parents)):
            raise InputError(
                f"Writing {out} would destroy {given}, which this command reads. Choose another name."
            )


def files_of(source: Source, *models: str | Path | None) -> list[Path]:
    """Return the files that a command reads: recordings, tables given as options, and models."""
    from eegzoo.presets import catalogue

    named = [*source.inputs, *source.options.values(), *models]
    paths = [Path(name).expanduser() for name in named if isinstance(name, str | Path)]
    paths += [catalogue.FOLDER / f"{name}.keras" for name in models if name in catalogue.list_presets()]
    found = [match for path in paths if {"*", "?"} & set(path.name) for match in path.parent.glob(path.name)]
    return [path for path in (*paths, *found) if os.path.isfile(path)]  # noqa: PTH113  (no error for a long name)


def save(model: Any, out: Path, trials: Any) -> tuple[dict[str, Any], str]:
    """Save the model atomically, and return the result as data and as text."""
    from eegzoo.data.signature import signature_layer

    try:
        with atomic_path(out) as scratch:
            model.save(scratch)
    except FileError as error:
        resumable = (
            " The finished run is kept: the same command with another --out saves it without training."
        )
        reason = getattr(error.__cause__, "strerror", None) or error
        raise FileError(
            f"Could not write {out}: {reason}.{resumable * hasattr(model, 'get_layer')}"
        ) from error
    history = getattr(getattr(model, "history", None), "history", {})
    data = {"out": str(out), "n_trials": len(trials), "simulated": trials.simulated, "history": history}
    if hasattr(model, "get_layer") and (estimate := signature_layer(model).about.get("calibration")):
        data["calibration"] = estimate
    epochs = f" for {len(history['loss'])} epochs" if history else ""
    text = f"Trained on {len(trials)}{' simulated' * trials.simulated} trials{epochs}; saved as {out}."
    return data, text


@contextmanager
def reporting() -> Iterator[None]:
    """Keep a finished run until it is saved, and leave its estimate to `report`."""
    from eegzoo._progress import shows_estimate
    from eegzoo.fitting.checkpoints import kept_until_saved

    token = shows_estimate.set(False)
    try:
        with kept_until_saved():
            yield
    finally:
        shows_estimate.reset(token)


def report(data: dict[str, Any], text: str, scored: Any, as_json: bool) -> None:
    """Print what `save` returned, after the cross-validation if there was one."""
    if data.get("calibration"):
        from eegzoo.calibration.safeguard import describe

        text += f"\n{describe(data['calibration'])}"
    elif not scored:
        text += f"\nFor a score, add --cv 5, or run eegzoo evaluate {data['out']} on other recordings."
    if scored:
        data, text = {**data, "cross_validation": scored.to_dict()}, f"{scored}\n\n{text}"
    emit(data, text, as_json)
