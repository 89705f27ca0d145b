"""Excel workbooks, through openpyxl."""

from __future__ import annotations

from collections.abc import Generator
from contextlib import closing
from pathlib import Path

from eegzoo._extras import require
from eegzoo.data.channels import listing
from eegzoo.data.formats.failures import unclear

ENDINGS = (".xlsx", ".xlsm")


def sheet_lines(path: Path, wanted: str | None) -> Generator[str, None, None]:
    """Yield the rows of the `wanted` sheet, or of the only one that has any, as lines with tabs."""
    openpyxl = require("openpyxl", "formats", "Reading Excel workbooks")
    with (
        path.open("rb") as file,
        closing(openpyxl.load_workbook(file, read_only=True, data_only=True)) as book,
    ):
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # the size that a sheet claims may be any
        filled = {sheet.title: sheet for sheet in book.worksheets if any(map(any, sheet.values))}
        if wanted not in filled and (wanted or len(filled) > 1):
            raise unclear(
                f"{path.name} has the sheets {listing(filled)}. Choose one with signal= (--signal).",
                path.name,
                "Excel workbook",
                dict.fromkeys(filled, "a sheet"),
            )
        for title in [wanted] if wanted else filled:
            for row in filled[title].values:
                cells = ("" if cell is None else " ".join(str(cell).replace('"', "").split()) for cell in row)
                yield "\t".join(cells) + "\n"
