"""The unit of a benchmark: one model, seed and fold, stored under a hash of its settings and data."""

from __future__ import annotations

import dataclasses
import hashlib
import json
import threading
import time
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from eegzoo._files import write_text
from eegzoo._version import __version__
from eegzoo.errors import EEGZooError, EEGZooWarning, FileError, notify
from eegzoo.evaluation.candidates import Candidate
from eegzoo.evaluation.controls import run_control
from eegzoo.evaluation.fitting import Outcome, run_fold
from eegzoo.evaluation.protocols import Fold
from eegzoo.evaluation.split_trials import SplitTrials
from eegzoo.fitting.recipes import Recipe, resolve
from eegzoo.models.registry import as_original

VERSION = 1

# Seeds, compiled steps and warning filters belong to the process, so a worker's threads take turns.
_one_at_a_time = threading.Lock()


@dataclass(frozen=True, eq=False)
class Cell:
    """A model, or else a control, on one fold.

    Attributes:
        label: The model as the user wrote it, or the control's name.
        candidate: The model; None for a control.
        channels: What it sees.
        settings: All that decides the result, as JSON values.
    """

    label: str
    candidate: Candidate | None
    channels: list[str]
    seed: int
    fold: Fold
    settings: dict[str, Any]

    def path(self, folder: Path) -> Path:
        key = hashlib.sha256(json.dumps(self.settings, sort_keys=True).encode()).hexdigest()
        return folder / "cells" / f"{key[:24]}.json"


@dataclass(frozen=True, eq=False)
class Attempt:
    """A cell's outcome or else its error, with the notices that it raised."""

    outcome: Outcome | None = None
    error: str = ""
    notices: tuple[str, ...] = ()


def plan(
    split: SplitTrials, candidates: dict[str, Candidate], seeds: list[int], controls: dict[str, list[str]]
) -> list[Cell]:
    """List the cells, with the folds of one model together so that they share its compiled steps."""
    data = [
        {part: split.fingerprint(getattr(fold, part)) for part in ("train", "calibration", "test")}
        for fold in split.folds
    ]
    rows: list[tuple[str, Candidate | None, list[str], int]]
    rows = [(name, None, channels, 0) for name, channels in controls.items()]
    rows += [(label, model, split.channels, seed) for label, model in candidates.items() for seed in seeds]
    cells = []
    for label, candidate, channels, seed in rows:
        what = _describe(candidate, split) if candidate else {"control": label}
        shared = {**what, "channels": channels, "seed": seed, "eegzoo": __version__}
        for fold, hashes in zip(split.folds, data, strict=True):
            cells.append(Cell(label, candidate, channels, seed, fold, {**shared, "data": hashes}))
    return cells


def run(cell: Cell, split: SplitTrials) -> Attempt:
    """Compute a cell. Whatever goes wrong is returned, so that the other cells go on."""
    with _one_at_a_time, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", EEGZooWarning)
        try:
            if cell.candidate:
                outcome = run_fold(cell.candidate, split, cell.fold, cell.seed)
            else:
                start = time.perf_counter()
                answers = run_control(cell.label, cell.channels, split.trials, cell.fold)
                outcome = Outcome(answers, answers[:0], 0, {}, time.perf_counter() - start)
        except Exception as error:
            return failed(error)
    notices = [str(item.message) for item in caught if issubclass(item.category, EEGZooWarning)]
    return Attempt(outcome, notices=tuple(dict.fromkeys(notices)))


def failed(error: BaseException) -> Attempt:
    """Turn an exception into a failed attempt."""
    return Attempt(error=str(error) if isinstance(error, EEGZooError) else f"{type(error).__name__}: {error}")


def store(path: Path, cell: Cell, split: SplitTrials, outcome: Outcome) -> None:
    """Write a finished cell atomically."""
    trials, test = split.trials, cell.fold.test
    record = {
        "version": VERSION,
        "label": cell.label,
        "fold": cell.fold.name,
        "settings": cell.settings,
        "classes": trials.classes,
        **{name: getattr(trials, name)[test] for name in ("y", "subject", "session", "run")},
        **vars(outcome),
    }
    write_text(path, json.dumps(record, default=lambda array: array.tolist()) + "\n")


def restore(path: Path) -> Outcome | None:
    """Read a stored cell; None if there is none, or if it is damaged."""
    try:
        record = json.loads(path.read_text(encoding="utf-8"))
        if record["version"] <= VERSION:
            n_rows, n_classes = len(record["y"]), len(record["classes"])
            return Outcome(
                np.array(record["probabilities"], dtype=np.float32).reshape(n_rows, n_classes),
                np.array(record["high_passed"], dtype=np.float32).reshape(-1, n_classes),
                int(record["parameters"]),
                dict(record["history"]),
                float(record["seconds"]),
            )
    except FileNotFoundError:
        return None
    except (OSError, ValueError, KeyError, TypeError):
        notify(f"The stored cell {path} is damaged, and is computed again.")
        return None
    raise FileError(
        f"{path} is a benchmark cell of format {record['version']}, and this eegzoo reads up to {VERSION}. "
        "Upgrade eegzoo, or choose another output folder."
    )


def _describe(candidate: Candidate, split: SplitTrials) -> dict[str, Any]:
    """Return a candidate as JSON values, its recipe spelled out so that a changed recipe is a new cell."""
    described = dataclasses.asdict(dataclasses.replace(candidate, given=None))
    del described["given"], described["token"]
    if not candidate.online:  # as in the cells of format 1
        del described["online"]
    if candidate.given is not None:
        described["given"] = _digest(candidate, split)
    elif not candidate.is_classical:
        described["options"] = as_original(candidate.name, candidate.options)
    if not candidate.is_classical:
        described["recipe"] = dataclasses.asdict(_recipe(candidate))
    return json.loads(json.dumps(described, default=repr))


def _recipe(candidate: Candidate) -> Recipe:
    return resolve(candidate.training["recipe"], candidate.model, epochs=candidate.training["epochs"])


def _digest(candidate: Candidate, split: SplitTrials) -> str:
    """Hash the user's network or trained model, so that a changed one is a new cell."""
    from eegzoo.assembly import chain
    from eegzoo.fitting import fingerprints

    model = candidate.given
    if not candidate.is_trained:
        steps, signature = _recipe(candidate).preprocessing, split.part(np.arange(1)).signature
        model = chain.build(model, signature, steps, candidate.options, 0).get_layer("network")
    digest = hashlib.sha256(fingerprints.of_code(model).encode())
    for weight in model.weights if candidate.is_trained else ():
        digest.update(weight.numpy().tobytes() + bytes(weight.trainable))
    return digest.hexdigest()
