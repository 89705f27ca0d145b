"""The cells of a text file or a spreadsheet."""

from __future__ import annotations

import re
from dataclasses import dataclass, field, replace

import numpy as np

from eegzoo.data.channels import listing
from eegzoo.data.formats.contents import event_name
from eegzoo.data.formats.failures import UnclearLayoutError, unclear
from eegzoo.errors import InputError


@dataclass
class Table:
    """`values` is (rows, columns), NaN where a cell is empty or holds text."""

    name: str
    delimiter: str = "\t"
    decimal: str = "."
    titles: list[str] = field(default_factory=list)  # the lines above the data
    header: list[str] = field(default_factory=list)  # empty if there is none
    units: list[str] = field(default_factory=list)  # a row of units under the header, or empty
    values: np.ndarray = field(default_factory=lambda: np.empty(0))
    lines: list[int] = field(default_factory=list)  # each row's line in the file
    texts: dict[int, dict[int, str]] = field(default_factory=dict)  # column -> row -> text
    format: str = "text"

    def column(self, *titles: str) -> int | None:
        """Return the first column that has one of these titles, whatever its case and punctuation."""
        keys = [_key(title) for title in self.header]
        return next((keys.index(title) for title in titles if title in keys), None)

    def chosen(self, wanted: str, option: str) -> int:
        """Return the column that the user gave by its name, or by its number from 1."""
        width = self.values.shape[1]
        if wanted in self.header:
            return self.header.index(wanted)
        if (number := re.fullmatch(r"(?:column )?(\d{1,9})", wanted)) and 1 <= int(number[1]) <= width:
            return int(number[1]) - 1
        if (column := self.column(_key(wanted) or wanted)) is None:
            raise self.unclear(
                f"{self.name} has no column {wanted}. Give {option}= a number from 1 to {width}"
                + (f", or one of {listing(self.header)}." if self.header else ".")
            )
        return column

    def numbers(self, column: int) -> np.ndarray:
        """Return a column that must hold numbers."""
        for row, text in self.texts.get(column, {}).items():
            title = self.header[column] if self.header else column + 1
            raise InputError(
                f"{self.name}, line {self.lines[row]}: expected a number with the decimal mark "
                f"'{self.decimal}' in column {title}, found {text!r}. Mend the cell or leave it empty."
            )
        return self.values[:, column]

    def categories(self, column: int) -> tuple[list[str], np.ndarray]:
        """Return the distinct cells of a column, starting with "", and each row's index among them."""
        values, texts = self.values[:, column], self.texts.get(column, {})
        present, ids = ~np.isnan(values), np.zeros(len(values), int)
        numbers, inverse = np.unique(values[present], return_inverse=True)
        index = {"": 0}
        cells = (*numbers.tolist(), *dict.fromkeys(texts.values()))
        places = {cell: index.setdefault(event_name(cell), len(index)) for cell in cells}
        ids[present] = np.array([places[number] for number in numbers.tolist()], int)[inverse]
        ids[list(texts)] = [places[text] for text in texts.values()]
        return list(index), ids

    def words(self, column: int) -> list[str]:
        """Return a column as text, with "" for empty cells."""
        names, ids = self.categories(column)
        return [names[index] for index in ids.tolist()]

    def rows(self, keep: np.ndarray) -> Table:
        """Return the rows of a mask."""
        places, kept = (np.cumsum(keep) - 1).tolist(), keep.tolist()
        texts = {c: {places[r]: text for r, text in own.items() if kept[r]} for c, own in self.texts.items()}
        return replace(
            self,
            values=self.values[keep],
            lines=[line for line, stays in zip(self.lines, kept, strict=False) if stays],
            texts={column: own for column, own in texts.items() if own},
        )

    def transposed(self) -> Table:
        """Swap rows and columns. Words at the start of the rows become the column names."""
        named = int(len(self.texts.get(0, ())) > len(self.values) / 2 and self.values.shape[1] > 1)
        for column in self.texts.keys() - ({0} if named else set()):
            self.numbers(column)
        header = self.words(0) if named else []
        return replace(self, header=header, units=[], values=self.values[:, named:].T, lines=[], texts={})

    def unclear(self, message: str) -> UnclearLayoutError:
        """Build an error that carries the first cells of each column, for `describe`."""
        found = {}
        for column in range(min(self.values.shape[1], 80)):
            cells = (
                self.texts.get(column, {}).get(row) or ("-" if value != value else f"{value:.13g}")
                for row, value in enumerate(self.values[:3, column].tolist())
            )
            title = f" ({self.header[column]})" if self.header else ""
            found[f"column {column + 1}{title}"] = f"{', '.join(cells)}, ... in {len(self.values)} rows"
        return unclear(message, self.name, self.format, found)


def _key(title: str) -> str:
    return re.sub(r"[\W_]+", "", title.lower())
