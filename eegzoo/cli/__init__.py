"""The `eegzoo` command. Each command imports what it needs when it runs, so that `--help` is quick."""

from __future__ import annotations

import importlib
import sys
import warnings
from collections.abc import Sequence
from typing import Annotated, Any

import typer

from eegzoo._version import __version__
from eegzoo.cli.quiet import silence_tensorflow, write_in_any_code_page
from eegzoo.errors import EEGZooError, EEGZooWarning

__all__ = ["main"]

_COMMANDS = (
    "demo catalogue info train finetune predict evaluate benchmark explain export stream session share"
)


def main(args: Sequence[str] | None = None) -> None:
    """Run the command line. Bad input gives one message and the exit status 2."""
    silence_tensorflow()
    write_in_any_code_page()
    with warnings.catch_warnings():
        warnings.simplefilter("default", EEGZooWarning)
        warnings.showwarning = _show_warning
        try:
            _app()(args, prog_name="eegzoo")
        except EEGZooError as error:
            print(f"error: {error}", file=sys.stderr)
            raise SystemExit(2) from None


def _app() -> typer.Typer:
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
    app.callback()(_root)
    for name in _COMMANDS.split():
        module = importlib.import_module(f"eegzoo.cli.{name}")
        app.command("list" if name == "catalogue" else name)(getattr(module, name))
    return app


def _print_version(wanted: bool) -> None:
    if wanted:
        typer.echo(__version__)
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", help="Print the version.", callback=_print_version, is_eager=True)
    ] = False,
) -> None:
    """Train, fine-tune, evaluate and deploy models for motor-imagery EEG."""


def _show_warning(message: Warning | str, category: type[Warning], *args: Any, **kwargs: Any) -> None:
    print(f"{'note' if issubclass(category, EEGZooWarning) else 'warning'}: {message}", file=sys.stderr)
