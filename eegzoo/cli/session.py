"""`eegzoo session`: from a headset to a personal model."""

from __future__ import annotations

import threading
import webbrowser
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from eegzoo.cli import saving
from eegzoo.cli.export import refuse_options, with_optional_source
from eegzoo.cli.output import JsonFlag, emit, note
from eegzoo.cli.sources import Source, words
from eegzoo.errors import InputError

if TYPE_CHECKING:
    from eegzoo.session import sources
    from eegzoo.session.day import Needs
    from eegzoo.session.result import Result
    from eegzoo.session.screen import Screen

FOR_DEVICES = {"names", "channels", "exclude", "unit"}
_NOT_FOR_REPLAYS = {
    "window",
    "step",
    "drop_artifacts",
    "resample",
    "interpolate",
    "subjects",
    "sessions",
    "runs",
}


@with_optional_source
def session(
    model: Annotated[
        str, typer.Argument(help="The preset or model file to start from, such as motor-imagery.")
    ],
    source: Source,
    out: Annotated[Path, typer.Option(help="The person's folder. The same one again is their next day.")],
    lsl: Annotated[str | None, typer.Option(help="The name of an LSL stream of EEG.")] = None,
    board: Annotated[
        str | None, typer.Option(help="A BrainFlow board: cyton, cyton-daisy, unicorn...")
    ] = None,
    board_option: Annotated[
        list[str] | None, typer.Option(help="A setting of the board, such as serial_port=COM3. Repeatable.")
    ] = None,
    simulated: Annotated[
        bool, typer.Option("--simulated", help="A simulated person, to try it without hardware.")
    ] = False,
    classes: Annotated[
        str | None, typer.Option(help="What to imagine, if not the model's classes: right_hand,rest.")
    ] = None,
    trials: Annotated[
        int | None, typer.Option(min=1, help="The number of trials: 80, or all of a recording.")
    ] = None,
    seed: Annotated[int, typer.Option(min=0, help="Picks the cues' order, and the simulated person.")] = 0,
    speed: Annotated[
        float, typer.Option(min=0, help="Replay or simulate at this times real time; 0 for no waiting.")
    ] = 1.0,
    page: Annotated[bool, typer.Option(help="Show it in the browser, or else in the terminal.")] = True,
    max_gap: Annotated[
        float, typer.Option(min=0.01, max=2, help="Seconds of lost signal that spoil a trial.")
    ] = 0.1,
    timeout: Annotated[float, typer.Option(help="Seconds to look for the LSL stream at the start.")] = 10.0,
    patience: Annotated[float, typer.Option(min=0, help="Seconds to wait for a lost amplifier.")] = 120.0,
    as_json: JsonFlag = False,
) -> None:
    """Check the signal, cue trials with feedback while the model learns, and show whether it works.

    The signal comes from --lsl, --board or --simulated, or from the recording DATA with its own cues.
    """
    options = dict(source.options)
    tmin, tmax = options.pop("tmin", None), options.pop("tmax", None)
    chosen = {"a recording": source.inputs, "--lsl": lsl, "--board": board, "--simulated": simulated}
    if len(given := [name for name, value in chosen.items() if value]) != 1:
        raise InputError(
            f"Expected one of {', '.join(chosen)} as the signal; found {' and '.join(given) or 'none'}. "
            "To try it without hardware, add --simulated."
        )
    known = options.keys() - _NOT_FOR_REPLAYS if source.inputs else {"channels"} if simulated else FOR_DEVICES
    refuse_options(options.keys() - known, f"does not go with a session on {given[0]}.")
    refuse_options({"board_option"} if board_option and not board else (), "goes with --board.")
    refuse_options({"speed"} if speed != 1 and (lsl or board) else (), "cannot hurry an amplifier.")
    saving.keep_inputs(out, saving.files_of(source))
    if page:
        from eegzoo._extras import require

        require("aiohttp", "session", "The session's page")

    def open_source(needs: Needs) -> sources.Source:
        from eegzoo.session.sources.board import Board
        from eegzoo.session.sources.lsl import Stream
        from eegzoo.session.sources.replay import Replay
        from eegzoo.session.sources.simulated import CAP, Simulated

        if lsl:
            return Stream(lsl, note, timeout, **options)
        if board:
            return Board(board, _settings(board_option or []), **options)
        if simulated:
            own = (needs.cap.channels, needs.cap.sfreq) if needs.cap else (CAP, 250.0)
            return Simulated(options.get("channels", own[0]), own[1], speed, seed, needs.day)
        return Replay(source.files(), source.name, speed, tmin=needs.tmin, tmax=needs.tmax, **options)

    from eegzoo.session import day
    from eegzoo.session.terminal import Terminal

    wishes = day.Wishes(
        model=model,
        classes=words(classes) if classes else None,
        tmin=tmin,
        tmax=tmax,
        n_trials=trials,
        seed=seed,
        max_gap=max_gap,
        patience=patience,
    )
    day.run(
        out, wishes, open_source, _open_page if page else Terminal, lambda own: _report(own, out, as_json)
    )


def _settings(given: list[str]) -> dict[str, str]:
    for text in given:
        if "=" not in text:
            raise InputError(f"Expected --board-option NAME=VALUE, as in serial_port=COM3; found {text!r}.")
    return dict(text.split("=", 1) for text in given)


def _open_page() -> Screen:
    from eegzoo.session.server import Page

    page = Page()
    typer.echo(
        f"The session is at {page.address}\nCtrl-C stops it, and keeps every finished trial.", err=True
    )
    threading.Thread(target=webbrowser.open, args=[page.address], daemon=True).start()
    return page


def summary(result: Result, out: Path | None) -> str:
    """Return a day's result as text."""
    if not result.answers:
        return "No trial was recorded."
    saved = f"Saved in {out}: recording_raw.fif, model.keras and result.html." if out else ""
    return "\n".join(filter(None, [*result.lines(), result.verdict(), saved]))


def _report(result: Result, out: Path, as_json: bool) -> None:
    emit({"out": str(out), **result.to_dict()}, summary(result, out), as_json)
