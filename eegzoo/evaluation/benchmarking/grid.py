"""A resumable grid of models, folds and seeds."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

from eegzoo import _progress
from eegzoo._files import PathLike, check_writable
from eegzoo.data import Trials
from eegzoo.data.reading import as_trials
from eegzoo.errors import FileError, InputError, notify
from eegzoo.evaluation.benchmarking import cells
from eegzoo.evaluation.benchmarking.cells import Attempt, Cell
from eegzoo.evaluation.benchmarking.cluster import run_on_dask
from eegzoo.evaluation.benchmarking.results import OUTPUTS, Benchmark, gather
from eegzoo.evaluation.candidates import parse
from eegzoo.evaluation.controls import choose_electrodes
from eegzoo.evaluation.split_trials import SplitTrials, prepare
from eegzoo.models.registry import name_of
from eegzoo.training import Recipe


def benchmark(
    trials: Trials,
    models: Sequence[Any] | Mapping[str, Any],
    *,
    out: PathLike,
    protocol: str = "kfold",
    folds: int = 5,
    seeds: Sequence[int] = (0,),
    epochs: int | None = None,
    recipe: str | Recipe = "default",
    adapt: bool = False,
    online: str | None = None,
    channels: Sequence[str] | None = None,
    train_only: Trials | None = None,
    scheduler: str | None = None,
    data_name: str = "",
    progress: bool = True,
) -> Benchmark:
    """Run models and the controls on the same folds; write results.csv, results.json and report.html.

    Each finished cell is stored in `out`/cells, and a later call computes only those that are missing.
    A cell that fails is listed in the result, and the others go on.

    Args:
        trials: Labelled trials.
        models: Names, each with any options, as in "atcnet:attention=se" or "csp-lda:band=8/13". The
            options epochs, recipe, adapt, online and strategy set one model's own. Builders,
            "module:function", presets, model files and trained models are taken as by `cross_validate`. A
            mapping gives each its label.
        out: The output folder.
        protocol, folds: How to split; see `splits`. The split is the same for every seed.
        seeds: Each model is trained once for each seed.
        epochs, recipe, adapt: For the networks that do not set their own; see `cross_validate`.
        online: For every model that does not set its own; see `cross_validate`.
        channels, train_only: As for `cross_validate`.
        scheduler: The address of a Dask scheduler; by default the cells run here, one after another.
        data_name: What the report calls the data.
        progress: Show a bar on standard error.
    """
    labelled: dict[str, Any] = {}
    if isinstance(models, Mapping):
        labelled = dict(models)
    elif isinstance(models, Iterable) and not isinstance(models, str):
        labelled = {name_of(model): model for model in models}
    if not labelled or len(labelled) < len(models):
        raise InputError(
            f"Expected a list of different models, such as ['eegnet', 'fbcsp']; found {models!r}. "
            "Those that share a name need labels: {'first': ..., 'second': ...}."
        )
    if not seeds or len(set(seeds)) < len(seeds) or not all(isinstance(s, int) and s >= 0 for s in seeds):
        raise InputError(f"Expected different whole numbers from 0 as seeds; found {seeds!r}.")
    candidates = {
        label: parse(m, epochs=epochs, recipe=recipe, adapt=adapt, online=online)
        for label, m in labelled.items()
    }
    trials = as_trials(trials)
    for candidate in candidates.values():
        candidate.check(protocol, trials)
    split = prepare(trials, protocol=protocol, folds=folds, channels=channels, train_only=train_only)
    electrodes, notes = choose_electrodes(split.trials.channels)
    planned = cells.plan(split, candidates, list(seeds), electrodes)
    folder = Path(out)
    try:
        (folder / "cells").mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise FileError(f"Could not make the output folder {folder}: {error.strerror}.") from error
    for name in OUTPUTS:
        check_writable(folder / name)
    attempts = {cell: Attempt(found) for cell in planned if (found := cells.restore(cell.path(folder)))}
    n_reused = len(attempts)
    attempts |= _compute(
        [cell for cell in planned if cell not in attempts], split, folder, scheduler, progress
    )
    result = gather(split, {cell: attempts[cell] for cell in planned}, notes, n_reused, data_name)
    result.write(folder)
    return result


def _compute(
    todo: list[Cell], split: SplitTrials, folder: Path, scheduler: str | None, progress: bool
) -> dict[Cell, Attempt]:
    """Run cells, storing each as soon as it is done."""
    attempts: dict[Cell, Attempt] = {}
    told: set[str] = set()
    if scheduler and todo:
        finished = run_on_dask(scheduler, todo, split)
    else:
        finished = ((cell, cells.run(cell, split)) for cell in todo)
    with closing(finished), _progress.bar(total=len(todo), unit="cell", show=bool(progress and todo)) as bar:
        for cell, attempt in finished:
            attempts[cell] = attempt
            if attempt.outcome:
                cells.store(cell.path(folder), cell, split, attempt.outcome)
            for message in attempt.notices if attempt.outcome else [f"{cell.label} failed: {attempt.error}"]:
                if message not in told:
                    told.add(message)
                    notify(message)
            bar.set_postfix_str(f"{cell.label}, {cell.fold.name}", refresh=False)
            bar.update()
    return attempts
