"""`eegzoo benchmark`: a resumable grid of models, folds and seeds."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from eegzoo.cli import saving
from eegzoo.cli.evaluate import Adapt, Epochs, Folds, ModelChannels, Online, Protocol, Recipe
from eegzoo.cli.output import JsonFlag, emit
from eegzoo.cli.sources import Source, _channels, _numbers, with_source, words
from eegzoo.errors import InputError, notify, unknown_name


def _list_experiments(wanted: bool) -> None:
    if wanted:
        from eegzoo.evaluation import EXPERIMENTS

        for name, found in EXPERIMENTS.items():
            typer.echo(f"{found.source}: {len(found.models)} models, protocol {found.protocol}")
            typer.echo(f"  eegzoo benchmark {found.data} --experiment {name} --out {name}")
        raise typer.Exit


@with_source
def benchmark(
    source: Source,
    out: Annotated[Path, typer.Option(help="Folder for the results; a run in it is resumed.")],
    models: Annotated[
        str | None,
        typer.Option(help="Models: fbcsp,atcnet:attention=se,module:function, or presets to fine-tune."),
    ] = None,
    experiment: Annotated[
        str | None, typer.Option(help="A paper's table or ablation; sets models, protocol and recipe.")
    ] = None,
    protocol: Protocol = None,
    folds: Folds = 5,
    seeds: Annotated[str, typer.Option(help="Seeds to train with: 0-4.")] = "0",
    epochs: Epochs = None,
    recipe: Recipe = None,
    adapt: Adapt = False,
    online: Online = None,
    model_channels: ModelChannels = None,
    train_runs: Annotated[str | None, typer.Option(help="More runs, for training only: 3,7,11.")] = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on a Dask cluster.")] = None,
    list_experiments: Annotated[
        bool,
        typer.Option(
            "--list-experiments", help="Show the experiments.", callback=_list_experiments, is_eager=True
        ),
    ] = False,
    as_json: JsonFlag = False,
) -> None:
    """Compare models on the same folds, beside the controls; write results.csv and report.html."""
    from eegzoo import evaluation
    from eegzoo.evaluation.benchmarking.results import OUTPUTS

    names = words(models) if models else []
    if experiment:
        if experiment not in evaluation.EXPERIMENTS:
            raise unknown_name("experiment", experiment, evaluation.EXPERIMENTS)
        paper = evaluation.EXPERIMENTS[experiment]
        names, protocol, recipe = (
            names or list(paper.models),
            protocol or paper.protocol,
            recipe or paper.recipe,
        )
        if paper.data != "FILE..." and source.name != paper.data.split()[0]:
            notify(f"The paper ran {experiment} on {paper.data}; this run uses {source.name}.")
    if not names:
        raise InputError("Name the models, as in --models eegnet,fbcsp, or choose an --experiment.")
    seed_list = [seed for seed in _numbers(seeds) if isinstance(seed, int)]
    if len(seed_list) != len(_numbers(seeds)):
        raise InputError(f"Expected seeds such as 0,1,2 or 0-4; found {seeds!r}.")
    saving.check_outputs([out / name for name in OUTPUTS], saving.files_of(source))
    trials, extra = source.load(), None
    if train_runs:
        runs = _numbers(train_runs)
        if both := [str(run) for run in runs if run in trials.run.tolist()]:
            raise InputError(
                f"Run {', '.join(both)} cannot be both scored and for training only. "
                "Give --runs and --train-runs different runs."
            )
        extra = replace(source, options={**source.options, "runs": runs}).load()
    result = evaluation.benchmark(
        trials,
        names,
        out=out,
        protocol=protocol or "kfold",
        folds=folds,
        seeds=seed_list,
        epochs=epochs,
        recipe=recipe or "default",
        adapt=adapt,
        online=online,
        channels=_channels(model_channels) if model_channels else None,
        train_only=extra,
        scheduler=scheduler,
        data_name=source.name,
    )
    if result.n_reused:
        notify(f"{result.n_reused} finished cells in {out} were reused.")
    emit(result.to_dict(), f"{result}\n\nWrote {out / 'results.csv'} and {out / 'report.html'}", as_json)
    if result.failures:
        raise typer.Exit(1)
