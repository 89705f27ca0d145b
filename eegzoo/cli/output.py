"""Results on standard output, for people or for programs."""

from __future__ import annotations

import json
from collections.abc import Iterable, Sequence
from typing import Annotated, Any

import typer

JsonFlag = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]


def emit(data: dict[str, Any], text: str, as_json: bool) -> None:
    """Print `data` as JSON, or else `text`."""
    typer.echo(json.dumps(data, default=str) if as_json else text)


def note(message: str) -> None:
    """Print a note directly: Python would remember each distinct warning for as long as a stream runs."""
    typer.echo(f"note: {message}", err=True)


def table(rows: Iterable[Sequence[object]]) -> str:
    """Lay rows out in left-aligned columns."""
    cells = [[str(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)
