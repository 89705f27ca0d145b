"""The encoding of a text file, and the ways in which people write numbers."""

from __future__ import annotations

import codecs
import math
import re
import unicodedata
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path

from eegzoo.errors import FileError, InputError

MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "—", "–", "[]"}
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
LEGACY = "cp1252"
_TIDY = str.maketrans({"−": "-", "–": "-", **dict.fromkeys(" '’")})
_NUMBER = re.compile(r"[+-]?(\d[\d.,]*|[.,]\d+)([eE][+-]?\d+)?")
_LIST = re.compile(r"[\[(]{1,2}([^\[\]()]*)[\])]{1,2},?\s*")  # a row as Python prints it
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
        if len(re.findall(rb"[\0-\x08]", start.rstrip(b"\0"))) > 1 + len(start) / 100:
            raise FileError(f"{path.name} is not a text file. Export it as CSV, or give it its true ending.")
        # One stray byte does not make a file of UTF-8 a legacy one.
        decoder, valid, invalid = codecs.getincrementaldecoder("utf-8")("replace"), 0, 0
        while start:
            if not (text := decoder.decode(start)).isascii():
                invalid += text.count("\ufffd")
                valid += len(re.findall(r"[^\0-\x7f\ufffd]", text))
            start = file.read(2**20)
    return LEGACY if invalid > valid else "utf-8"


def lines_of(path: Path, encoding: str | None) -> list[str]:
    """Return the lines of a small file of notes, or none if it is not there."""
    return path.read_text(detect_encoding(path, encoding), "replace").splitlines() if path.is_file() else []


def clean_lines(file: Iterable[str]) -> Iterator[tuple[int, str]]:
    """Yield the rows that are not blank with their line numbers, joining the lines of a quoted cell."""
    lines = enumerate(file, 1)
    for number, line in lines:
        if line.count('"') % 2 and re.search(r'(^|[,;\t|])"[^"]*$', line):
            for _, more in islice(lines, 20):
                line = f"{line.rstrip()} {more}"
                if '"' in more:
                    break
        if not line.isascii():
            line = unicodedata.normalize("NFKC", line).replace("\ufeff", "").replace("\u200b", "")
        if line.startswith(("[", "(")) and (listed := _LIST.fullmatch(line)):
            line = listed[1]
        if (line := line.replace("\0", "").strip("\n\x1a")).strip(' \t,;|"'):
            yield number, line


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
