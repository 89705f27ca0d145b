"""The encoding of a text file, and the ways in which people write numbers."""

from __future__ import annotations

import codecs
import math
import re
from collections.abc import Iterable
from pathlib import Path

from eegzoo.errors import FileError, InputError

MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "—", "–"}
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
LEGACY = "cp1252"
_TIDY = str.maketrans({"−": "-", "–": "-", **dict.fromkeys(" \u00a0\u202f\u2009'’")})
_NUMBER = re.compile(r"[+-]?(\d[\d.,]*|[.,]\d+)([eE][+-]?\d+)?")
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{other}\d{{3}})+(\{mark}\d*)?") for mark, other in (".,", ",.")
}


def detect_encoding(path: Path, stated: str | None) -> str:
    """Return the encoding that the file marks, the stated one, UTF-8 if it fits, or else `LEGACY`."""
    with path.open("rb") as file:
        start = file.read(4096)
        if marked := next((name for mark, name in _MARKS if start.startswith(mark)), None):
            return marked
        if stated:
            try:
                "".encode(stated)
            except LookupError:
                raise InputError(f"Unknown encoding {stated!r}; try utf-8, cp1252 or cp1251.") from None
            return stated
        even, odd = start[0::2].count(0), start[1::2].count(0)
        if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 50:
            return "utf-16-be" if even > odd else "utf-16-le"
        if b"\0" in start.rstrip(b"\0"):
            raise FileError(f"{path.name} is not a text file. Export it as CSV, or give it its true ending.")
        decoder = codecs.getincrementaldecoder("utf-8")()
        try:
            while start:
                decoder.decode(start)
                start = file.read(2**20)
        except UnicodeDecodeError:
            return LEGACY
    return "utf-8"


def looks_numeric(cell: str) -> bool:
    """Tell whether a cell is a number under either decimal mark."""
    return _NUMBER.fullmatch(cell.translate(_TIDY)) is not None


def detect_decimal(cells: Iterable[tuple[int, str]], name: str) -> str:
    """Return the decimal mark of (line, cell) pairs, or refuse commas that could also group thousands."""
    doubtful = None
    for line, cell in cells:
        number = cell.translate(_TIDY)
        if ("," not in number and "." not in number) or not _NUMBER.fullmatch(number):
            continue
        readings = [mark for mark in ".," if parse_number(number, mark) is not None]
        if len(readings) == 1:
            return readings[0]
        if readings and "," in number:
            doubtful = doubtful or (line, cell)
    if doubtful:
        raise InputError(
            f"{name}, line {doubtful[0]}: the comma in {doubtful[1]} could be a decimal mark or group "
            "thousands. Say which with decimal=',' or decimal='.' (--decimal)."
        )
    return "."


def parse_number(cell: str, decimal: str) -> float | None:
    """Return a cell's value, NaN if it is marked as missing, or None if it is text."""
    if cell.lower() in MISSING:
        return math.nan
    number, other = cell.translate(_TIDY), "," if decimal == "." else "."
    if " " in cell and not re.fullmatch(r"\D?\d{1,3}( \d{3})+([.,]\d*)?", cell):
        return None
    if other in number and _GROUPED[decimal].fullmatch(number):
        number = number.replace(other, "")
    try:
        return None if other in number or "_" in number else float(number.replace(",", "."))
    except ValueError:
        return None
