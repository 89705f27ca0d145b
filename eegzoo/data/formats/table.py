"""Delimited text as people save it: any encoding, delimiter and decimal mark, with titles and blank rows."""

from __future__ import annotations

import csv
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain, islice
from pathlib import Path

import numpy as np

from eegzoo.data import units
from eegzoo.data.checks import check_size
from eegzoo.data.contents import event_name
from eegzoo.data.formats import decoding
from eegzoo.data.formats.failures import check_file, reading
from eegzoo.data.options import Options
from eegzoo.errors import FileError, InputError, notify

Line = tuple[int, str]  # its number in the file, and its text
_SAMPLE_LINES, _BLOCK_LINES = 400, 4096
_COMMENT = ("#", "%", "//")


@dataclass
class Table:
    """The cells of a text file. `values` is (rows, columns), NaN where a cell is empty or holds text."""

    name: str
    delimiter: str
    decimal: str
    titles: list[str]
    header: list[str]  # empty if there is none
    units: list[str]  # a row of units under the header, or empty
    values: np.ndarray = field(default_factory=lambda: np.empty(0))
    lines: list[int] = field(default_factory=list)  # each row's line in the file
    texts: dict[int, dict[int, str]] = field(default_factory=dict)  # column -> row -> text

    def column(self, *titles: str) -> int | None:
        """Return the first column that has one of these titles, whatever its case and punctuation."""
        keys = [re.sub(r"[\W_]+", "", title.lower()) for title in self.header]
        return next((keys.index(title) for title in titles if title in keys), None)

    def numbers(self, column: int) -> np.ndarray:
        """Return a column that must hold numbers."""
        for row, text in self.texts.get(column, {}).items():
            title = self.header[column] if self.header else column + 1
            raise InputError(
                f"{self.name}, line {self.lines[row]}: expected a number with the decimal mark "
                f"'{self.decimal}' in column {title}, found {text!r}. Mend the cell or leave it empty."
            )
        return self.values[:, column]

    def words(self, column: int) -> list[str]:
        """Return a column as text, with "" for empty cells."""
        texts = self.texts.get(column, {})
        cells = enumerate(self.values[:, column].tolist())
        return [event_name(texts.get(row, "" if value != value else value)) for row, value in cells]


def read_table(path: Path, options: Options) -> Table:
    """Read a delimited text file."""
    check_file(path)
    encoding = decoding.detect_encoding(path, options.encoding)
    with reading(path.name), path.open(encoding=encoding, errors="replace") as file:
        lines = ((number, line.strip("\n\ufeff\x1a\0")) for number, line in enumerate(file, 1))
        filled = ((number, line) for number, line in lines if line.strip(' \t,;|"\u00a0'))
        sample = list(islice(filled, _SAMPLE_LINES))
        table, first, width = _layout(path.name, sample, options.decimal)
        _fill(table, chain(sample[first:], filled), width, sample[first:])
    names = chain(table.header, *(set(texts.values()) for texts in table.texts.values()))
    foreign = [name for name in names if not name.replace("µ", "").isascii()]
    if foreign and encoding == decoding.LEGACY and not options.encoding:
        notify(
            f"{path.name} is not UTF-8, and was read as Windows-1252. If {foreign[0]!r} is misspelled, "
            "give the code page with encoding= (--encoding)."
        )
    return table


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return line.split()
    cells = (
        next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        if '"' in line
        else line.split(delimiter)
    )
    return [cell.strip() for cell in cells]


def _layout(name: str, sample: list[Line], decimal: str | None) -> tuple[Table, int, int]:
    """Find the delimiter, header and decimal mark; return the first row of data and the width too."""
    body = [line for _, line in sample if not line.startswith(_COMMENT)]
    if not body:
        raise FileError(f"{name} holds no rows of data.")
    later = body[len(body) // 2 :]
    delimiter = next(
        (d for d in "\t;|, " if 2 * sum(len(_split(line, d)) > 1 for line in later) > len(later)), "\t"
    )
    rows = [_split(line, delimiter) for _, line in sample]
    numeric = [{i for i, cell in enumerate(row) if decoding.looks_numeric(cell)} for row in rows]
    # A row of data has numbers in most of the columns where the later rows have them.
    tail = numeric[len(numeric) // 2 :]
    usual = {column for column, count in Counter(chain(*tail)).items() if 2 * count > len(tail)}
    is_data = [
        2 * len(own & usual) > len(usual) and not line.startswith(_COMMENT)
        for own, (_, line) in zip(numeric, sample, strict=True)
    ]
    filled = [sum(map(bool, row)) for row in rows]
    if any(is_data):
        first = is_data.index(True)
        if (
            first + 1 < len(rows)
            and not is_data[first + 1]
            and filled[first + 1] > filled[first]
            and any(is_data[first + 1 :])
        ):
            first = is_data.index(True, first + 1)  # a title with a number in it
        counting = [cell for cell in rows[first] if cell.isdecimal()]
        numbered = len(counting) == len(numeric[first]) > 2 and counting[0] in "01"
        if numbered and first == 0 and set(np.diff([int(cell) for cell in counting])) == {1}:
            first += 1  # pandas titles its columns 0, 1, 2
    else:
        first = filled.index(max(filled)) + 1
    if first >= len(rows):
        raise FileError(f"{name} holds no rows of data. Expected columns of numbers, under one row of names.")
    width = Counter(len(row) for row in rows[first:]).most_common(1)[0][0]

    above, unit_row, header = rows[:first], [], []
    if (
        len(above) > 1
        and 2 * sum(bool(units.known_factor(cell.strip("[]()"))) for cell in above[-1]) > filled[first - 1]
    ):
        unit_row = [cell.strip("[]()") for cell in above.pop()]
    for index in reversed(range(len(above))):
        comment = sample[index][1].startswith(_COMMENT)
        if 2 * filled[index] > max(len(usual), 1) and (not comment or len(above[index]) == width):
            header = [
                unicodedata.normalize("NFC", " ".join(cell.lstrip("#% ").split())) for cell in above[index]
            ]
            break
    widest = max(len(header), width)
    if header and sum(map(bool, rows[first][len(header) :])):
        hint = " Commas seem to serve as both delimiter and decimal mark: export it with semicolons."
        raise FileError(
            f"{name}, line {sample[first][0]}: found {filled[first]} cells under {len(header)} column names."
            + (hint if delimiter == "," else "")
        )
    check_size(0, name, widest)
    cells = (
        (number, cell) for (number, _), row in zip(sample[first:], rows[first:], strict=True) for cell in row
    )
    decimal = decimal or decoding.detect_decimal(cells, name)
    header += [""] * (widest - len(header) if header else 0)
    return (
        Table(name, delimiter, decimal, [line for _, line in sample[:first]], header, unit_row),
        first,
        widest,
    )


def _fill(table: Table, lines: Iterator[Line], width: int, sample: list[Line]) -> None:
    """Parse the rows of data into `table`, a block at a time."""
    # Trailing cells that are usually empty may be left out, as a marker column often is.
    used = [max(i + 1 for i, cell in enumerate(_split(line, table.delimiter)) if cell) for _, line in sample]
    needed = sorted(used)[len(used) // 2]
    plain, ragged = True, None
    while block := list(islice(lines, _BLOCK_LINES)):
        values = _parse_plain(table, block, width) if plain and not ragged else None
        if values is not None:
            table.lines += [number for number, _ in block]
        else:
            rows = []
            for number, line in block:
                if line.startswith(_COMMENT) or line in table.titles:
                    continue
                cells = _split(line, table.delimiter)
                if ragged:
                    raise FileError(
                        f"{table.name}, line {ragged[0]}: expected {width} cells, found {ragged[1]}. "
                        "Mend or remove the line."
                    )
                if len(cells) < needed or any(cells[width:]):
                    ragged = (number, len(cells))
                else:
                    rows.append(_parse_row(table, number, cells[:width] + [""] * (width - len(cells))))
            values = np.array(rows).reshape(-1, width)
            plain = not np.isnan(values).all(axis=0).any()
        check_size(len(table.lines) * width, table.name)
        end = len(table.lines) * width
        if end > table.values.size:
            table.values.resize(end * 5 // 4, refcheck=False)
        table.values[end - values.size : end] = values.ravel()
    if ragged:
        notify(
            f"{table.name}: left out line {ragged[0]}, the last, which is no whole row; "
            "the file may be truncated."
        )
    if not table.lines:
        raise FileError(f"{table.name} holds no rows of data.")
    table.values.resize((len(table.lines), width), refcheck=False)


def _parse_plain(table: Table, block: list[Line], width: int) -> np.ndarray | None:
    """Parse lines that hold nothing but numbers, which NumPy does much faster."""
    lines = [line for _, line in block]
    if table.decimal == ",":
        if table.delimiter == "," or any("." in line for line in lines):
            return None
        lines = [line.replace(",", ".") for line in lines]
    try:
        values = np.loadtxt(lines, delimiter=table.delimiter.strip(" ") or None, comments=None, ndmin=2)
    except ValueError:
        return None
    return values if values.shape == (len(block), width) else None


def _parse_row(table: Table, number: int, cells: list[str]) -> list[float]:
    row = []
    for column, cell in enumerate(cells):
        if (value := decoding.parse_number(cell, table.decimal)) is None:
            table.texts.setdefault(column, {})[len(table.lines)] = unicodedata.normalize("NFC", cell)
        row.append(np.nan if value is None else value)
    table.lines.append(number)
    return row
