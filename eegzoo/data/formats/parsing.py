"""Delimited text as people save it: any encoding, delimiter and decimal mark, with titles and blank rows."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import closing, suppress
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path

import numpy as np

from eegzoo.data.formats import decoding, excel, heading
from eegzoo.data.formats.failures import check_file, reading
from eegzoo.data.formats.layouts import TABLES
from eegzoo.data.formats.options import Options
from eegzoo.data.formats.table import Table
from eegzoo.data.input_checks import MAX_CHANNELS, check_size
from eegzoo.errors import FileError, notify

Line = tuple[int, str]  # its number in the file, and its text
_SAMPLE_LINES, _BLOCK_CELLS = 400, 2**18
_SPACED_COMMAS = re.compile(r", -?\d+,\d+(?=, )")  # as in "7, 1,25, -0,50, 3,00", with decimal commas
COMMENT = re.compile(r"%|//|#(?!N/A|NAME\?|[A-Z/0]+!)")  # but not a spreadsheet's #DIV/0!


def read_table(path: Path, options: Options) -> Table:
    """Read a delimited text file, or a sheet of a workbook."""
    check_file(path)
    if path.suffix.lower() in excel.ENDINGS:
        sheet = options.signal[0] if options.signal else None
        with reading(path.name), closing(excel.sheet_lines(path, sheet)) as lines:
            return replace(_parse(path.name, lines, options.decimal), format="Excel workbook")
    encoding = decoding.detect_encoding(path, options.encoding)
    with reading(path.name), path.open(encoding=encoding, errors="replace") as file:
        table = _parse(path.name, file, options.decimal)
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


def _parse(name: str, lines: Iterable[str], decimal: str | None) -> Table:
    filled = decoding.clean_lines(lines)
    sample = list(islice(filled, _SAMPLE_LINES))
    form = "text"
    for layout in TABLES:
        if layout.tags and (row := next(filter(None, (_tag(s, layout.tags[0]) for _, s in sample)), None)):
            width = len(_split(row.string, row[2]))
            filled, form = _untagged(chain(sample, filled), layout.tags, width), layout.name
            sample = list(islice(filled, _SAMPLE_LINES))
    table, first, width = _layout(name, sample, decimal)
    _fill(table, chain(sample[first:], filled), width, sample[first:])
    return replace(table, format=form)


def _tag(line: str, pattern: str) -> re.Match[str] | None:
    return re.match(rf'("[^"]*"|[^,;\t]*)([,;\t])[ "]*({pattern})/?[ "]*(?=\2|$)', line)


def _untagged(lines: Iterable[Line], tags: tuple[str, str], width: int) -> Iterator[Line]:
    """Of rows that each say what they hold, keep the EEG and the events, whose tag becomes a marker."""
    for number, line in lines:
        if found := _tag(line, tags[0]):
            yield number, f"{found[1]}{found[2]}{line[found.end() :]}"
        elif found := _tag(line, tags[1]):
            yield number, found[2].join([found[1], found[3], *[""] * (width - 2)])


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return line.split()
    cells = (
        next(csv.reader([line], delimiter=delimiter[0], skipinitialspace=True))
        if '"' in line
        else line.split(delimiter)
    )
    return [cell.strip() for cell in cells]


def _layout(name: str, sample: list[Line], decimal: str | None) -> tuple[Table, int, int]:
    """Find the delimiter, header and decimal mark; return the first row of data and the width too."""
    body = [line for _, line in sample if not COMMENT.match(line)]
    later = body[len(body) // 2 :]
    splitting = (d for d in "\t;|, " if 2 * sum(len(_split(line, d)) > 1 for line in later) > len(later))
    delimiter = next(splitting, "\t")
    if delimiter == "," and all(len(_SPACED_COMMAS.findall(line)) > 2 for line in later):
        delimiter = ", "
    rows = [_split(line, delimiter) for _, line in sample]
    comments = [bool(COMMENT.match(line)) for _, line in sample]
    if not body or (first := heading.first_data_row(rows, comments)) >= len(rows):
        raise FileError(f"{name} holds no rows of data. Expected columns of numbers under one row of names.")
    widths = Counter(len(row) for row in rows[first:])
    width = widths.most_common(1)[0][0]
    if comments[0] and delimiter != " ":  # some programs write their slower sensors on some rows only
        width = max(width, *(own for own, count in widths.items() if count > widths.total() / 50), 1)
    if len(rows[first]) < width and len(rows) > first + 1 and set(rows[first]) <= {"0", "0.0"}:
        first += 1  # the OpenBCI GUI starts with a row of zeros, which may be short
    header, unit_row = heading.names_and_units(rows[:first], comments, rows[first])
    if header and any(rows[first][len(header) :]):
        hint = " Commas seem to serve as both delimiter and decimal mark: export it with semicolons."
        raise FileError(
            f"{name}, line {sample[first][0]}: found {len(rows[first])} cells under {len(header)} column "
            f"names.{hint if delimiter == ',' else ''}"
        )
    if len(header) > width + MAX_CHANNELS:
        raise FileError(f"{name}: found {len(header)} column names above rows of {width} cells.")
    width = max(len(header), width)
    header += [""] * (width - len(header) if header else 0)
    cells = ((sample[index][0], cell) for index in range(first, len(rows)) for cell in rows[index])
    decimal = decimal or decoding.detect_decimal(cells, name)
    titles = [line for _, line in sample[:first]]
    return Table(name, delimiter, decimal, titles, header, unit_row), first, width


def _fill(table: Table, lines: Iterator[Line], width: int, sample: list[Line]) -> None:
    """Parse the rows of data into `table`, a block at a time."""
    # Trailing cells that are usually empty may be left out, as a marker column often is.
    used = (enumerate(_split(line, table.delimiter), 1) for _, line in sample if not COMMENT.match(line))
    ends = sorted(max((count for count, cell in cells if cell), default=0) for cells in used) or [0]
    needed, titles = (
        ends[len(ends) // (10 if COMMENT.match("".join(table.titles[:1])) else 2)],
        set(table.titles),
    )
    plain, ragged = len(table.delimiter) == 1, None
    while block := list(islice(lines, max(1, _BLOCK_CELLS // width))):
        values = _parse_plain(table, block, width) if plain and not ragged else None
        if values is not None:
            table.lines += [number for number, _ in block]
        else:
            rows = []
            for number, line in block:
                if COMMENT.match(line) or line in titles:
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
                    rows.append(cells[:width] + [""] * (width - len(cells)))
                    table.lines.append(number)
            values = _parse_columns(table, rows, width)
            plain = plain and not np.isnan(values).all(axis=0).any()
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


def _parse_columns(table: Table, rows: list[list[str]], width: int) -> np.ndarray:
    """Parse the latest rows: columns of plain numbers at once, and others by their distinct cells."""
    values, first = np.empty((len(rows), width)), len(table.lines) - len(rows)
    for column, cells in enumerate(zip(*rows, strict=True)):
        if table.decimal == "." and "_" not in "".join(cells):
            with suppress(ValueError):
                values[:, column] = list(map(float, cells))
                continue
        parsed = {cell: decoding.parse_number(cell, table.decimal) for cell in set(cells)}
        values[:, column] = [np.nan if (value := parsed[cell]) is None else value for cell in cells]
        if None in parsed.values():
            texts = {row: cell for row, cell in enumerate(cells, first) if parsed[cell] is None}
            table.texts.setdefault(column, {}).update(texts)
    return values
