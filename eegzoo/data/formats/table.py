"""Delimited text as people save it: any encoding, delimiter and decimal mark, with titles and blank rows."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain, islice
from pathlib import Path

import numpy as np

from eegzoo.data import units
from eegzoo.data.checks import check_size
from eegzoo.data.formats import decoding
from eegzoo.data.formats.contents import event_name
from eegzoo.data.formats.failures import check_file, reading
from eegzoo.data.formats.options import Options
from eegzoo.errors import FileError, InputError, notify

Line = tuple[int, str]  # its number in the file, and its text
_SAMPLE_LINES, _BLOCK_LINES = 400, 4096
_COMMENT = re.compile(r"%|//|#(?!N/A|NAME\?|[A-Z/0]+!)")  # but not a spreadsheet's #DIV/0!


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
        filled = decoding.clean_lines(file)
        sample = list(islice(filled, _SAMPLE_LINES))
        table, first, width = _layout(path.name, sample, options.decimal)
        _fill(table, chain(sample[first:], filled), width, sample[first:])
    names = chain(table.header, *(set(texts.values()) for texts in table.texts.values()))
    foreign = [name for name in names if not name.replace("μ", "").isascii()]
    if foreign and encoding == decoding.LEGACY and not options.encoding:
        notify(
            f"{path.name} is not UTF-8, and was read as Windows-1252. If {foreign[0]!r} is misspelled, "
            "give the code page with encoding= (--encoding)."
        )
    elif damaged := [name for name in foreign if "\ufffd" in name]:
        notify(f"{path.name}: {damaged[0]!r} holds bytes that are not {encoding}.")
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
    body = [line for _, line in sample if not _COMMENT.match(line)]
    later = body[len(body) // 2 :]
    splitting = (d for d in "\t;|, " if 2 * sum(len(_split(line, d)) > 1 for line in later) > len(later))
    delimiter = next(splitting, "\t")
    rows = [_split(line, delimiter) for _, line in sample]
    comments = [bool(_COMMENT.match(line)) for _, line in sample]
    if not body or (first := _first_data_row(rows, comments)) >= len(rows):
        raise FileError(f"{name} holds no rows of data. Expected columns of numbers under one row of names.")
    width = Counter(len(row) for row in rows[first:]).most_common(1)[0][0]
    header, unit_row = _header(rows[:first], comments, rows[first])
    if header and any(rows[first][len(header) :]):
        hint = " Commas seem to serve as both delimiter and decimal mark: export it with semicolons."
        raise FileError(
            f"{name}, line {sample[first][0]}: found {len(rows[first])} cells under {len(header)} column "
            f"names.{hint if delimiter == ',' else ''}"
        )
    width = max(len(header), width)
    check_size(0, name, width)
    header += [""] * (width - len(header) if header else 0)
    cells = ((sample[index][0], cell) for index in range(first, len(rows)) for cell in rows[index])
    decimal = decimal or decoding.detect_decimal(cells, name)
    titles = [line for _, line in sample[:first]]
    return Table(name, delimiter, decimal, titles, header, unit_row), first, width


def _filled(row: list[str]) -> int:
    return sum(bool(cell.strip("-=–— ")) for cell in row)


def _first_data_row(rows: list[list[str]], comments: list[bool]) -> int:
    """A row of data has numbers in most of the columns where the later rows have them."""
    numeric = [{column for column, cell in enumerate(row) if decoding.looks_numeric(cell)} for row in rows]
    later = numeric[len(numeric) // 2 :]
    usual = {column for column, count in Counter(chain(*later)).items() if 2 * count > len(later)}
    data = [i for i, own in enumerate(numeric) if 2 * len(own & usual) > len(usual) and not comments[i]]
    if not data:  # a table of words, whose header is its first full row
        return 1 + max(range(len(rows)), key=lambda index: _filled(rows[index]))
    first = data[0]
    if len(data) > 1 and data[1] > first + 1 and _filled(rows[data[1] - 1]) > _filled(rows[first]):
        first = data[1]  # that was a title with a number in it
    counting = [int(cell) for cell in rows[first] if cell.isdecimal()]
    if (
        first == 0
        and len(counting) == len(numeric[0]) > 2
        and counting[0] < 2
        and set(np.diff(counting)) == {1}
    ):
        return 1  # pandas titles its columns 0, 1, 2
    return first


def _header(above: list[list[str]], comments: list[bool], data: list[str]) -> tuple[list[str], list[str]]:
    """Return the column names and the row of units among the rows above the data; either may be empty."""
    unit_row = [cell.strip("[]() ") for cell in above[-1]] if len(above) > 1 else []
    bracketed = sum(cell.startswith(("[", "(")) for cell in above[-1]) if unit_row else 0
    if 2 * max(bracketed, sum(map(bool, map(units.known_factor, unit_row)))) > _filled(unit_row):
        above = above[:-1]
    else:
        unit_row = []
    for row, comment in reversed(list(zip(above, comments, strict=False))):
        if 2 * _filled(row) > _filled(data) and (not comment or len(row) == len(data)):
            return [" ".join(cell.lstrip("#% ").split()) for cell in row], unit_row
    return [], unit_row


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
                if _COMMENT.match(line) or line in table.titles:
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
            table.texts.setdefault(column, {})[len(table.lines)] = cell
        row.append(np.nan if value is None else value)
    table.lines.append(number)
    return row
