"""`eegzoo explain`: draw what a model has learned."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from eegzoo.cli import saving
from eegzoo.cli.output import JsonFlag, emit
from eegzoo.cli.sources import Source, with_source
from eegzoo.errors import InputError, notify, unknown_name

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from eegzoo.data import Trials

_FIGURES = (
    "grad-cam",
    "feature-scores",
    "ranks",
    "attention-maps",
    "embedding",
    "temporal-filters",
    "spatial-patterns",
    "confusion",
    "roc",
    "learning-curves",
)


@with_source
def explain(
    model: Annotated[str, typer.Argument(help="A preset, a model file, or an address with #sha256=...")],
    source: Source,
    out: Annotated[Path, typer.Option(help="The folder for the figures.")],
    figures: Annotated[
        str | None, typer.Option(help=f"Some of {', '.join(_FIGURES)}. By default all that the model has.")
    ] = None,
    history: Annotated[
        Path | None, typer.Option(help="For learning curves: a file with the output of train --json.")
    ] = None,
    format: Annotated[str, typer.Option(help="png, svg or pdf.")] = "png",
    adapt: Annotated[
        bool, typer.Option("--adapt", help="First fit alignment and scaling to these trials, without labels.")
    ] = False,
    as_json: JsonFlag = False,
) -> None:
    """Draw when, where and at which frequencies a model finds its evidence, and how it errs."""
    wanted = _FIGURES if figures is None else dict.fromkeys(name.strip() for name in figures.split(","))
    for name in wanted:
        if name not in _FIGURES:
            raise unknown_name("figure", name, _FIGURES)
    if format not in ("png", "svg", "pdf"):
        raise unknown_name("format", format, ("png", "svg", "pdf"))
    paths = [out.expanduser() / f"{name}.{format}" for name in wanted]
    saving.check_outputs(paths, saving.files_of(source, model, history))
    curves = _read_history(history) if history else None

    from eegzoo import presets, training
    from eegzoo._files import atomic_path
    from eegzoo.data.signature import takes_any_cap
    from eegzoo.explain.probing import NotApplicable

    trained = presets.load_model(model)
    trials = source.load(like=trained)
    if adapt or takes_any_cap(trained):
        trained = training.adapt(trained, trials)
    draw, written, skipped = _drawer(trained, trials, curves), {}, {}
    for name in wanted:
        try:
            figure = draw(name)
        except NotApplicable as reason:
            if figures is not None:
                raise
            skipped[name] = str(reason)
            continue
        written[name] = str(out.expanduser() / f"{name}.{format}")
        with atomic_path(written[name]) as scratch:
            figure.savefig(scratch, dpi=130)
    if not written:
        raise InputError(f"There is nothing to draw. {skipped['grad-cam']} {skipped['confusion']}")
    if skipped:
        notify(
            f"Not for this model or these trials: {', '.join(skipped)}. Name one with --figures to see why."
        )
    emit(
        {"figures": written, "skipped": skipped, "simulated": trials.simulated},
        "\n".join(written.values()),
        as_json,
    )


def _drawer(model: Any, trials: Trials, curves: dict[str, Any] | None) -> Callable[[str], Figure]:
    """Return a function that draws the figure of a given name."""
    from functools import cache

    from eegzoo import explain as plots
    from eegzoo.evaluation import evaluate
    from eegzoo.explain.probing import NotApplicable

    scores = cache(lambda: evaluate(model, trials))

    def draw(name: str) -> Figure:
        plot = getattr(plots, f"plot_{name.replace('-', '_')}")
        if name == "learning-curves":
            if curves is None:
                raise NotApplicable(
                    "A saved model has no learning curves. Pass train's --json output as --history."
                )
            return plot(curves)
        if name in ("confusion", "roc"):
            if trials.y is None or len(set(trials.y)) < 2:
                raise NotApplicable("Scores need labelled trials of two classes. Name them with --events.")
            return plot(scores())
        return plot(model) if name == "temporal-filters" else plot(model, trials)

    return draw


def _read_history(path: Path) -> dict[str, Any]:
    import json

    try:
        return {
            name: [float(x) for x in row] for name, row in json.loads(path.read_bytes())["history"].items()
        }
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(
            f"Expected {path} to hold what `eegzoo train --json` prints ({type(error).__name__}: {error})."
        ) from error
