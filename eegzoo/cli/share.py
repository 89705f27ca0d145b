"""`eegzoo share`: upload a model to the Hugging Face Hub."""

from __future__ import annotations

import sys
from typing import Annotated

import typer

from eegzoo.cli.output import JsonFlag, emit, table
from eegzoo.errors import InputError


def share(
    model: Annotated[str, typer.Argument(help="A model file, or a preset.")],
    address: Annotated[str, typer.Argument(help="hf://owner/name")],
    public: Annotated[
        bool, typer.Option("--public", help="Let anybody see it; by default it is private.")
    ] = False,
    licence: Annotated[
        str | None, typer.Option(help="For the card, as the Hub spells it: mit, cc-by-4.0.")
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only show what would be uploaded.")] = False,
    yes: Annotated[bool, typer.Option("--yes", help="Do not ask first, even in a terminal.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Upload a model with a model card. It first shows all that is uploaded, which includes no trials."""
    from eegzoo.presets import hub, load_model, sharing

    if hub.parsed(address)[1]:
        raise InputError(f"A model is shared to the main branch. Leave the revision out of {address}.")
    files = sharing.files_of(load_model(model), address, licence)
    sizes, card = {name: len(data) for name, data in files.items()}, files["README.md"].decode()
    listed = table((f"  {name}", f"{size:,} bytes") for name, size in sizes.items())
    plan = f"{card}\nFor {address}, {'PUBLIC' if public else 'private'}:\n{listed}"
    data = {"address": address, "files": sizes, "card": card, "public": public, "revision": None}
    if dry_run:
        emit(data, f"{plan}\nNothing was uploaded.", as_json)
        return
    typer.echo(plan, err=True)
    if not yes and sys.stdin and sys.stdin.isatty():
        typer.confirm("Upload these?", abort=True, err=True)
    revision, public = hub.upload(address, files, public)
    text = f'Shared as a {"public" if public else "private"} model: eegzoo.load_model("{address}@{revision}")'
    emit({**data, "public": public, "revision": revision}, text, as_json)
