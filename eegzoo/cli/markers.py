"""`eegzoo stream --markers`: a session whose cues come from the user's own stimulus program."""

from __future__ import annotations

import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import typer

from eegzoo.cli.export import refuse_options
from eegzoo.cli.output import emit, note
from eegzoo.cli.session import FOR_DEVICES, summary
from eegzoo.cli.sources import Source
from eegzoo.errors import InputError


def follow_markers(
    model: str,
    source: Source,
    lsl: str | None,
    markers: str,
    publish: str | None,
    out: Path | None,
    timeout: float,
    as_json: bool,
    **wishes: Any,
) -> None:
    """Answer each marked trial of an LSL stream, and print and publish the answer."""
    from eegzoo import deploy
    from eegzoo.session import day
    from eegzoo.session.result import Answer, Result
    from eegzoo.session.sources.lsl import Stream
    from eegzoo.session.terminal import Terminal

    if source.inputs:
        raise InputError(
            "--markers goes with a live stream. To replay a recording's cues, use eegzoo session."
        )
    options = dict(source.options)
    window = {name: options.pop(name, None) for name in ("tmin", "tmax")}
    classes = options.pop("classes", None)
    refuse_options(options.keys() - FOR_DEVICES - {"events"}, "is for a recording, not for an LSL stream.")
    if isinstance(options.get("events"), str):
        raise InputError(
            "Expected --events to map markers to classes, as in 1=left_hand; found a file's name."
        )
    with ExitStack() as stack:
        output = None

        def open_source(needs: day.Needs) -> Stream:
            nonlocal output
            output = stack.enter_context(deploy.LSLOutput(publish, needs.classes)) if publish else None
            return Stream(lsl, note, timeout, markers, **options)

        def answered(result: Result, answer: Answer, time: float) -> None:
            label = answer.label(result.classes)
            if output and (shares := answer.probabilities) is not None:
                output.send(deploy.Decision(time, 0, shares, shares, label), timestamp=time)
            text = f"{time:9.2f} s  cue {answer.cue}, answer {label or '-'}  {answer.trouble}".rstrip()
            emit({"time": time, **answer.to_dict(result.classes)}, text, as_json)

        if out is None:
            note("Neither the recording nor the model will be kept; --out DIR keeps them.")
        day.run(
            out or Path(stack.enter_context(tempfile.TemporaryDirectory()), "session"),
            day.Wishes(model=model, classes=classes, **window, **wishes),
            open_source,
            lambda: Terminal(cues=False),
            lambda result: typer.echo(summary(result, out), err=True),
            answered,
        )
