"""`eegzoo export`: write a model for LiteRT, ONNX Runtime or TensorFlow Serving."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from eegzoo.cli import saving
from eegzoo.cli.output import JsonFlag, emit
from eegzoo.cli.sources import Source, with_source
from eegzoo.errors import InputError


def with_optional_source(command: Callable[..., Any]) -> Callable[..., Any]:
    """Like `with_source`, but the data may be left out; `source.inputs` is then empty."""
    wrapper = with_source(command)
    signature = inspect.signature(wrapper)
    parameters = [p.replace(default=[]) if p.name == "inputs" else p for p in signature.parameters.values()]
    wrapper.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    return wrapper


def refuse_options(options: Any, reason: str) -> None:
    """Refuse the first of these data options, which would otherwise be ignored."""
    for name in sorted(options):
        raise InputError(f"--{name.replace('_', '-')} {reason}")


@with_optional_source
def export(
    model: Annotated[str, typer.Argument(help="A preset, a model file, or an address with #sha256=...")],
    source: Source,
    out: Annotated[Path, typer.Option(help="NAME.tflite, NAME.onnx, or a folder for a SavedModel.")],
    quantize: Annotated[
        bool, typer.Option("--quantize", help="8-bit weights, for LiteRT. Needs DATA to check on.")
    ] = False,
    min_agreement: Annotated[
        float, typer.Option(help="The share of trials on which a quantised model must agree with Keras.")
    ] = 0.95,
    adapt: Annotated[
        bool, typer.Option("--adapt", help="First fit alignment and scaling to DATA, without labels.")
    ] = False,
    as_json: JsonFlag = False,
) -> None:
    """Export a model with its preprocessing, and check it against Keras on DATA or on noise."""
    from eegzoo import deploy, presets, training
    from eegzoo.data.signature import takes_any_cap
    from eegzoo.deploy.exporting import check_request
    from eegzoo.deploy.manifest import path_beside

    check_request(out.expanduser(), quantize, bool(source.inputs), min_agreement)
    inputs = saving.files_of(source, model)
    for path in (out.expanduser(), path_beside(out.expanduser())):
        saving.keep_inputs(path, inputs)
    if not source.inputs:
        refuse_options(
            [*source.options, *["adapt"] * adapt], "needs a recording or a data set after the model."
        )
    trained = presets.load_model(model)
    trials = source.load(like=trained) if source.inputs else None
    if trials is not None and (adapt or takes_any_cap(trained)):
        trained = training.adapt(trained, trials)
    report = deploy.export(trained, out, trials=trials, quantize=quantize, min_agreement=min_agreement)
    emit(report.to_dict(), str(report), as_json)
