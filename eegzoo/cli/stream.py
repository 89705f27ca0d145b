"""`eegzoo stream`: decode a live LSL stream, or a recording as if it were live."""

from __future__ import annotations

import math
import time
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from eegzoo.cli.export import refuse_options, with_optional_source
from eegzoo.cli.markers import follow_markers
from eegzoo.cli.output import emit, note
from eegzoo.cli.sources import Source
from eegzoo.errors import InputError

if TYPE_CHECKING:
    from eegzoo.data import Recording
    from eegzoo.deploy import Decision, Decoder

_FOR_TRIALS = {"events", "tmin", "tmax", "event_table", "cue_offset", "window", "step", "drop_artifacts"}
_REPLAY_SECONDS = 0.02
_BACKLOG_SECONDS = 1.0


@with_optional_source
def stream(
    model: Annotated[str, typer.Argument(help="An exported model, a preset or a model file.")],
    source: Source,
    lsl: Annotated[
        str | None, typer.Option(help="The LSL stream's name; by default the only EEG stream.")
    ] = None,
    publish: Annotated[
        str | None, typer.Option(help="Publish the decisions as an LSL stream of this name.")
    ] = None,
    rate: Annotated[float, typer.Option(help="Decisions per second.")] = 10.0,
    smoothing: Annotated[float, typer.Option(help="Time constant of the smoothing in seconds.")] = 0.3,
    threshold: Annotated[float, typer.Option(help="The probability that a class needs to be named.")] = 0.6,
    max_gap: Annotated[float, typer.Option(help="Timestamps this many seconds off make a gap.")] = 0.1,
    drift: Annotated[
        float, typer.Option(help="Follow drift without labels, with this time constant in seconds: 120.")
    ] = 0.0,
    duration: Annotated[float | None, typer.Option(min=0, help="Stop after this many seconds.")] = None,
    speed: Annotated[
        float, typer.Option(min=0, help="Replay at this times real time; 0 for no waiting.")
    ] = 1.0,
    timeout: Annotated[float, typer.Option(help="Seconds to look for the LSL stream at the start.")] = 10.0,
    patience: Annotated[
        float | None, typer.Option(help="Seconds to wait for a lost LSL stream; by default for ever.")
    ] = None,
    markers: Annotated[
        str | None, typer.Option(help="An LSL stream of cues. Each trial then gets one decision.")
    ] = None,
    learn: Annotated[bool, typer.Option("--learn", help="Learn each cue after answering it.")] = False,
    out: Annotated[
        Path | None, typer.Option(help="With --markers, a folder for the recording and the model.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print each decision as one line of JSON.")] = False,
) -> None:
    """Decode an LSL stream, or replay the recording DATA, and print each decision. Ctrl-C stops."""
    from eegzoo import deploy
    from eegzoo.data.signature import signature_of, takes_any_cap

    if markers:
        sliding = {
            "rate": rate != 10,
            "smoothing": smoothing != 0.3,
            "threshold": threshold != 0.6,
            "drift": drift,
        }
        refuse_options(
            {name for name, given in sliding.items() if given}, "is for sliding windows, not --markers."
        )
        limits = {"max_gap": max_gap, "patience": patience, "duration": duration}
        limits = {name: value for name, value in limits.items() if value is not None}
        follow_markers(model, source, lsl, markers, publish, out, timeout, as_json, learns=learn, **limits)
        return
    refuse_options(
        {name for name, given in (("learn", learn), ("out", out)) if given}, "needs cues: add --markers."
    )
    live = not source.inputs
    _check_options(source, lsl)
    trained = _open(model)
    if takes_any_cap(trained):
        trained = _for_recording(trained, source)
    signature = signature_of(trained)
    settings: dict[str, Any] = {
        "rate": rate,
        "smoothing": smoothing,
        "threshold": threshold,
        "max_gap": max_gap,
        "drift": drift,
    }
    limit = math.inf if duration is None else duration
    with ExitStack() as stack:
        output = stack.enter_context(deploy.LSLOutput(publish, signature.classes)) if publish else None
        if live:
            wait = math.inf if patience is None else patience
            names = source.options.get("names")
            inlet = deploy.LSLInput(lsl, names=names, timeout=timeout, patience=wait, report=note)
            stack.enter_context(inlet)
            unit = source.options.get("unit") or inlet.unit_of(signature._sources(inlet.channels))
            settings.update(channels=inlet.channels, sfreq=inlet.sfreq, unit=unit)
            chunks = _until(inlet, limit)
        else:
            settings.update(unit="uV")
            chunks = _replay(source.load_continuous(like=trained), speed, limit)
        decoder = deploy.Decoder(trained, **settings, report=note)
        window = signature.n_samples / signature.sfreq
        note(f"Decoding {inlet.name if live else source.name}; the first window takes {window:g} s.")
        seconds: deque[float] = deque(maxlen=10_000)
        backlog = _BACKLOG_SECONDS * inlet.sfreq if live else math.inf
        try:
            with suppress(KeyboardInterrupt):
                for decision in _decode(decoder, chunks, backlog, seconds):
                    if output:
                        output.send(decision, timestamp=decision.time if live else None)
                    _print(decision, signature.classes, as_json)
        finally:
            typer.echo(_summary(decoder.counts, seconds), err=True)


def _check_options(source: Source, lsl: str | None) -> None:
    if source.inputs and lsl:
        raise InputError("Expected a recording to replay or --lsl, found both.")
    if source.inputs:
        refuse_options(source.options.keys() & _FOR_TRIALS, "cuts trials; a stream takes the model's window.")
    else:
        refuse_options(
            source.options.keys() - {"names", "unit"}, "is for a recording, not for an LSL stream."
        )


def _open(model: str) -> Any:
    from eegzoo import deploy, presets
    from eegzoo.deploy.manifest import path_beside

    path = Path(model).expanduser()
    exported = path.suffix.lower() in (".tflite", ".onnx") or (path.name and path_beside(path).is_file())
    return deploy.load(path) if exported or (path / "saved_model.pb").is_file() else presets.load_model(model)


def _for_recording(model: Any, source: Source) -> Any:
    """Adapt a model that takes any cap to the windows of the recording that is to be replayed."""
    from eegzoo import training
    from eegzoo.data import signature_of

    if not source.inputs:
        raise InputError(
            f"{model.name} has yet to be fitted to your cap. Record a few minutes, run `eegzoo export "
            f"{model.name} FILE --window 4 --out me.tflite` or `eegzoo finetune`, and stream the result."
        )
    signature = signature_of(model)
    windows = replace(source, options={**source.options, "window": signature.tmax - signature.tmin}).load()
    note(f"{model.name} was first adapted to the whole recording, which a live decoder could not do.")
    return training.adapt(model, windows)


def _until(chunks: Iterable[Any], seconds: float) -> Iterator[Any]:
    end = time.monotonic() + seconds
    for chunk in chunks:
        yield chunk
        if time.monotonic() >= end:
            return


def _replay(recording: Recording, speed: float, seconds: float) -> Iterator[Any]:
    """Yield the recording in small chunks, each when its last sample would have been measured."""
    length = round(min(recording.x.shape[1], seconds * recording.sfreq))
    size, began = max(1, round(_REPLAY_SECONDS * recording.sfreq)), time.monotonic()
    for start in range(0, length, size):
        stop = min(start + size, length)
        if speed:
            time.sleep(max(0, began + stop / recording.sfreq / speed - time.monotonic()))
        yield recording.x[:, start:stop], None


def _decode(
    decoder: Decoder, chunks: Iterable[Any], backlog: float, seconds: deque[float]
) -> Iterator[Decision]:
    """Yield the decisions and note their times; a chunk of over `backlog` samples gives only its newest."""
    late_chunks = 0
    for chunk, stamps in chunks:
        late = chunk.shape[1] > backlog
        began = time.perf_counter()
        decisions = decoder.push(chunk, stamps, newest_only=late)
        if decisions:
            seconds.append((time.perf_counter() - began) / len(decisions))
            late_chunks += late
            if late and late_chunks == 1:
                note(
                    "Decoding fell behind, and skips windows to catch up. Lower --rate, or export the model."
                )
        yield from decisions


def _print(decision: Decision, classes: tuple[str, ...], as_json: bool) -> None:
    data = {
        "time": decision.time,
        "label": decision.label,
        "probabilities": dict(zip(classes, decision.probabilities.tolist(), strict=True)),
        "raw": dict(zip(classes, decision.raw.tolist(), strict=True)),
    }
    shares = "  ".join(f"{name} {p:.2f}" for name, p in zip(classes, decision.probabilities, strict=True))
    emit(data, f"{decision.time:9.2f} s  {decision.label or '-':{max(map(len, classes))}}  {shares}", as_json)


def _summary(counts: dict[str, int], seconds: deque[float]) -> str:
    import numpy as np

    text = ", ".join(f"{name.replace('_', ' ')} {count}" for name, count in counts.items()).capitalize()
    if not seconds:
        return f"{text}. No whole, sound window arrived."
    median, slow = np.percentile(seconds, [50, 99]) * 1e3
    return f"{text}. Time per decision: median {median:.2f} ms, 99th percentile {slow:.2f} ms."
