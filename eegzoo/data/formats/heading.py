"""Where a table's data begins, and which of the rows above it holds the column names."""

from __future__ import annotations

import re
from collections import Counter
from itertools import chain

import numpy as np

from eegzoo.data import units
from eegzoo.data.formats.decoding import MISSING, looks_numeric

Row = list[str]
_TIME_UNIT = re.compile(r"[(\[].*|m?s|m?secs?|seconds|samples", re.IGNORECASE)
_SETTING = re.compile(r"[a-z][a-z ]*:", re.IGNORECASE)  # as in "title:walk, sampling:128"


def first_data_row(rows: list[Row], comments: list[bool]) -> int:
    """A row of data has numbers in most of the columns where the later rows have them."""
    numeric = [{column for column, cell in enumerate(row) if looks_numeric(cell)} for row in rows]
    later = numeric[len(numeric) // 2 :]
    usual = {column for column, count in Counter(chain(*later)).items() if 2 * count > len(later)}
    data = [i for i, own in enumerate(numeric) if 2 * len(own & usual) > len(usual) and not comments[i]]
    if not data:  # a table of words, whose header is its first full row
        return 1 + max(range(len(rows)), key=lambda index: _filled(rows[index]))
    first = data[0]
    if len(data) > 1 and data[1] > first + 1 and _filled(rows[data[1] - 1]) > _filled(rows[first]):
        first = data[1]  # that was a title with a number in it
    counting = [int(cell[:18]) for cell in rows[first] if cell.isdecimal()]
    if (
        first == 0
        and len(counting) == len(numeric[0]) > 2
        and counting[0] < 2
        and set(np.diff(counting)) == {1}
    ):
        return 1  # pandas titles its columns 0, 1, 2

    def words(index: int) -> list[str]:
        cells = (cell for column, cell in enumerate(rows[index]) if column in usual)
        return [cell for cell in cells if cell.lower() not in MISSING and not looks_numeric(cell)]

    def is_header(index: int) -> bool:
        return 2 * len(words(index)) > len(usual) and 2 * _filled(rows[index]) > _filled(rows[first])

    # Channels may have numbers for names: whole ones, among words, above fractions.
    if words(first) and not any(map(is_header, range(first))) and first + 1 < len(rows):
        whole = [all(rows[i][c].isdecimal() for c in numeric[i] & numeric[first]) for i in (first, first + 1)]
        if whole[0] and not words(first + 1) and (len(words(first)) > 1 or not whole[1]):
            return first + 1

    # Under a header, a row may lack a number or have a mistyped one, and still be data.
    known = set(chain(*rows[first:], ("n/a", "NA", "NaN", "nan")))
    start = first
    while start and not comments[start - 1] and _filled(rows[start - 1]):
        odd = words(start - 1)
        familiar = numeric[start - 1] & usual or any(cell in known for cell in rows[start - 1] if cell)
        if len(odd) > bool(familiar) or any(map(_is_unit, odd)):
            break
        start -= 1
    return start if start and is_header(start - 1) else first


def names_and_units(above: list[Row], comments: list[bool], data: Row) -> tuple[Row, Row]:
    """Return the column names and the row of units among the rows above the data; either may be empty."""
    unit_row: Row = []
    if len(above) > 1 and 2 * sum(map(_is_unit, above[-1])) > _filled(above[-1]):
        above, unit_row = above[:-1], [cell.strip("[]() ") for cell in above[-1]]
    for row, comment in reversed(list(zip(above, comments, strict=False))):
        settings = sum(bool(_SETTING.match(cell)) and not re.match("e[eo]g:", cell.lower()) for cell in row)
        full = 2 * _filled(row) > _filled(data) and (not comment or len(row) == len(data))
        if full and (len(row) == len(data) or 2 * settings <= len(row)) and set(row) - {"0", "0.0"}:
            return [" ".join(cell.lstrip("#% ").split()) for cell in row], unit_row
    return [], unit_row


def _is_unit(cell: str) -> bool:
    return bool(_TIME_UNIT.fullmatch(cell) or units.known_factor(cell))


def _filled(row: Row) -> int:
    return sum(bool(cell.strip("-=–— ")) for cell in row)
