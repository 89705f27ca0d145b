"""Excel workbooks, through openpyxl."""

from __future__ import annotations

from collections.abc import Generator
from contextlib import closing
from itertools import islice
from pathlib import Path
from typing import Any

from eegzoo._extras import require
from eegzoo.data.channels import listing
from eegzoo.data.formats.failures import unclear

ENDINGS = (".xlsx", ".xlsm")


def sheet_lines(path: Path, wanted: str | None) -> Generator[str, None, None]:
    """Yield the rows of the `wanted` sheet, or of the only one that has numbers, as lines with tabs."""
    openpyxl = require("openpyxl", "formats", "Reading Excel workbooks")
    with (
        path.open("rb") as file,
        closing(openpyxl.load_workbook(file, read_only=True, data_only=True)) as book,
    ):
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # the size that a sheet claims may be any
        filled = {sheet.title: sheet for sheet in book.worksheets if any(map(any, sheet.values))}
        chosen = (
            [wanted] if wanted else [t for t, sheet in filled.items() if _has_numbers(sheet)] or list(filled)
        )
        if len(chosen) > 1 or set(chosen) - set(filled):
            raise unclear(
                f"{path.name} has the sheets {listing(filled)}. Choose one with signal= (--signal).",
                path.name,
                "Excel workbook",
                dict.fromkeys(filled, "a sheet"),
            )
        for title in chosen:
            for row in filled[title].values:
                cells = ("" if cell is None else " ".join(str(cell).replace('"', "").split()) for cell in row)
                yield "\t".join(cells) + "\n"


def _has_numbers(sheet: Any) -> bool:
    """Tell a table from a sheet of notes."""
    return sum(any(isinstance(cell, int | float) for cell in row) for row in islice(sheet.values, 100)) > 8
