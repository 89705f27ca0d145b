"""Recordings as tables with a column for each channel: text files, spreadsheets and plain matrices."""

from __future__ import annotations

import re
from dataclasses import replace
from itertools import chain, groupby, islice
from operator import itemgetter
from pathlib import Path

import numpy as np

from eegzoo.data import units
from eegzoo.data.channels import electrode, find_channels, listing
from eegzoo.data.formats import columns, decoding, excel, sidecars, timing
from eegzoo.data.formats.column_events import EVENT_ROLES, add_events, take_out_other_rows
from eegzoo.data.formats.contents import Contents, from_array, numbered
from eegzoo.data.formats.failures import unclear
from eegzoo.data.formats.layouts import TABLES, Columns
from eegzoo.data.formats.options import Options
from eegzoo.data.formats.parsing import COMMENT, read_table
from eegzoo.data.formats.table import Table
from eegzoo.data.input_checks import MAX_CHANNELS, check_size
from eegzoo.errors import InputError, notify

_UNIT = re.compile(r"\s*[(\[]\s*(\w+)\s*[)\]]$|_([uµμm]V)$")
_KINDS = {"counter": "time", "date": "time", "rate": "time", "trial": "misc", "maybe": "misc"}
_KINDS |= dict.fromkeys(EVENT_ROLES, "stim")
_SWAPPED = (
    "Expected a row for each sample and a column for each channel: the axes look swapped, or the file is cut "
    "short. If each row is a channel, pass axes='channels,samples' (--axes channels,samples)."
)
_WORDS = {"marker": "markers", "time": "time", "counter": "a counter", "misc": "not EEG"}


def open_text(path: Path, options: Options) -> Contents:
    """Open a text file or a spreadsheet."""
    if not options.axes and path.suffix.lower() not in excel.ENDINGS:
        _refuse_if_too_wide(path, options)
    table = read_table(path, options)
    if sidecar := sidecars.as_contents(table):
        return sidecar
    ending = path.suffix.lower()
    for layout in TABLES:
        if layout.ending == ending and layout.notes:
            table.titles += decoding.lines_of(path.with_suffix(layout.notes), options.encoding)
    return from_table(_a_row_a_sample(table, options), options, ending)


def from_table(table: Table, options: Options, ending: str = "") -> Contents:
    """Wrap a table that has a row for each sample."""
    check_size(table.values.size, table.name, table.values.shape[1])
    table = _without_totals(_without_bookkeeping(table))
    layouts = columns.recognise(table, ending, options.sfreq)
    layout = layouts[0] if layouts else None
    if layout:
        table = _as_laid_out(table, layout)
    roles = _roles(table, layouts, options)
    labels = _labels(table, roles, layout, options)
    table, between = take_out_other_rows(table, roles)
    clock = timing.find_clock(table, roles, layout, options)
    sfreq = timing.settle_rate(table, roles, layout, clock, options)

    scale = np.full(len(roles), layout.unit if layout else 1.0)
    for column in [column for column, role in enumerate(roles) if role in ("eeg", "eog")]:
        table.numbers(column)
        stated = _UNIT.search(labels[column])
        if stated and (factor := units.known_factor(stated[1] or stated[2])):
            labels[column], scale[column] = labels[column][: stated.start()], factor
        elif column < len(table.units):
            scale[column] = units.known_factor(table.units[column]) or 1.0
    _mend_start(table, [column for column, role in enumerate(roles) if role == "eeg"])
    kinds = [_KINDS.get(role, role) for role in roles]
    form = layout.name if layout else table.format
    contents = from_array(table.values.T, table.name, form, labels, sfreq, kinds=kinds, scale=scale)
    # A board's very first samples may be stamped before it starts to stream.
    contents.breaks = (clock.breaks[clock.breaks > 2] / sfreq).tolist() if clock else []
    add_events(contents, table, roles, clock, between)
    return contents


def _refuse_if_too_wide(path: Path, options: Options) -> None:
    """Refuse more columns than there can be channels, unless a row starts as a channel does."""
    with path.open(encoding=decoding.detect_encoding(path, options.encoding), errors="replace") as file:
        first = next((line for line in file if not COMMENT.match(line)), "")
        if (width := 1 + max(map(re.sub(" +", " ", first.strip()).count, ",;\t| "))) <= MAX_CHANNELS:
            return
        for line in islice(chain([first], file), MAX_CHANNELS + 1):
            cell = re.split(r"[,;\t|]| (?=[-\d])", line[:80].strip(' "[('))[0].strip('"')
            if electrode(cell) or re.fullmatch(r"\d{10,19}(\.\d*)?|1\.\d+[eE]\+?(09|9|12|15|18)", cell):
                return
    raise unclear(
        f"{path.name} has {width} columns, and at most {MAX_CHANNELS} channels are read. {_SWAPPED}",
        path.name,
        "text",
        {"first line": f"{width} cells"},
    )


def _a_row_a_sample(table: Table, options: Options) -> Table:
    n_rows, n_columns = table.values.shape
    if options.axes and sorted(options.axes) != ["channels", "samples"]:
        raise InputError(f"{table.name} is a table, so its axes are samples,channels or channels,samples.")
    if options.axes:
        return table.transposed() if options.axes[0] == "channels" else table
    if n_columns <= n_rows:
        return table
    named = len({electrode(name) for name in table.texts.get(0, {}).values()} - {None}) > n_rows / 2
    if named or (not table.texts and any(map(timing.unix_unit, table.values))):
        return table.transposed()
    raise table.unclear(f"{table.name} has {n_rows} rows and {n_columns} columns. {_SWAPPED}")


def _without_bookkeeping(table: Table) -> Table:
    """Leave out what pandas and spreadsheets add to unnamed columns: their numbers, an index, empty cells."""
    if not all(title.isdecimal() for title in table.header if title):
        return table
    used = np.flatnonzero(np.isfinite(table.values).any(axis=0)).tolist() + list(table.texts)
    first = int(table.header[:2] == ["", "0"])
    kept = slice(first, max([first, *used]) + 1)
    texts = {column - first: texts for column, texts in table.texts.items() if column >= first}
    return replace(table, header=[], values=table.values[:, kept], texts=texts, units=table.units[kept])


def _without_totals(table: Table) -> Table:
    last = len(table.values) - 1
    if not re.fullmatch(r"(?i)(total|sum|mean|average)s?:?", table.texts.get(0, {}).get(last, "")):
        return table
    notify(f"{table.name}: left out the last row, which sums up the others.")
    return table.rows(np.arange(last + 1) < last)


def _as_laid_out(table: Table, layout: Columns) -> Table:
    """Apply what a layout knows of the column names, and drop a first row that is no sample."""
    stated = re.search(layout.header_in, "\n".join(table.titles)) if layout.header_in else None
    if stated and not table.header and len(stated[1].split()) == table.values.shape[1]:
        table.header = stated[1].split()
    for old, new in layout.renamed.items():
        mended = re.sub(old, new, ",".join(table.header)).split(",")
        table.header = mended if len(mended) == len(table.header) else table.header
    if layout.title and len(table.values) > 1 and not np.nan_to_num(table.values[0]).any():
        return table.rows(np.arange(len(table.values)) > 0)
    return table


def _roles(table: Table, layouts: list[Columns], options: Options) -> list[str]:
    """Return each column's role, and say what was decided for columns without names."""
    layout = layouts[0] if layouts else None
    if table.header:
        roles = columns.by_names(table, layout)
    elif not layout or len(roles := columns.placed(table, layout)) != table.values.shape[1]:
        layout, roles = None, columns.by_values(table)
    if options.time_column and options.time_column.lower() != "none":
        roles[table.chosen(options.time_column, "time_column")] = "time"
    if options.labels:
        chosen = [table.chosen(label, "labels") for label in options.labels]
        for column, role in enumerate(roles):
            if column in chosen:
                roles[column] = role if role in ("marker", "joined") else "label"
            elif role in (*EVENT_ROLES, "maybe"):
                roles[column] = "misc"

    eeg = [column + 1 for column, role in enumerate(roles) if role == "eeg"]
    if not table.header and layout and not layout.signed and eeg:
        notify(
            f"{table.name} has no column names, but is laid out as {'; or '.join(o.name for o in layouts)}. "
            f"Took columns {eeg[0]} to {eeg[-1]} as EEG."
        )
    elif not table.header and not layout and len(eeg) < len(roles):
        runs = [(role, [n for n, _ in own]) for role, own in groupby(enumerate(roles, 1), key=itemgetter(1))]
        others = [
            f"column{f's {own[0]} to' * (len(own) > 1)} {own[-1]} as {_WORDS.get(role, 'labels')}"
            for role, own in runs
            if role != "eeg"
        ]
        notify(
            f"{table.name} has no column names; took {listing(others)}, and the rest as EEG. Choose others "
            "with labels=, time_column= and channels=."
        )
    return roles


def _labels(table: Table, roles: list[str], layout: Columns | None, options: Options) -> list[str]:
    """Return the columns' names, with the layout's electrodes unless the user has other names in mind."""
    eeg = [column for column, role in enumerate(roles) if role == "eeg"]
    labels = list(table.header) or [f"column {column + 1}" for column in range(len(roles))]
    if layout and not (table.header or layout.title):
        sensors = (f"{sensor} {axis}" for sensor in ("accel", "gyro") for axis in "xyz")
        known = {"counter": "counter", "time": "timestamp", "marker": "marker"}
        labels = [
            next(sensors) if r == "motion" else known.get(r, n) for r, n in zip(roles, labels, strict=True)
        ]
    pairs = zip(eeg, numbered(len(eeg)), strict=True)
    names = [labels[column] if table.header and labels[column] else number for column, number in pairs]
    if layout and layout.names_in:
        stated = re.findall(layout.names_in, "\n".join(table.titles))[: len(eeg)]
        names = stated if len(stated) == len(eeg) else names
    elif layout and eeg and len(fixed := layout.electrodes.split()) == len(eeg):
        wanted = options.channels or ()
        spoken = {*wanted, *(options.exclude or ()), *(options.like.channels if options.like else ())}
        renamed = options.names or (len(wanted) == len(eeg) and None in find_channels(fixed, wanted))
        if layout.delimiter in ("", table.delimiter) and not renamed and not spoken & set(names):
            names = fixed
            notify(
                f"{table.name}: named its channels {listing(fixed)}, as on that headset. "
                "Give others with names= (--names)."
            )
    for column, name in zip(eeg, names, strict=True):
        labels[column] = name
    return labels


def _mend_start(table: Table, eeg: list[int]) -> None:
    """Boards send zeros before their first sample, which beside a large offset is a huge step."""
    live = np.flatnonzero(table.values[:10, eeg].any(axis=1))
    if len(live) and live[0] > 0 and np.median(np.abs(table.values[live[0], eeg])) > 1000:
        table.values[: live[0], eeg] = table.values[live[0], eeg]
        notify(f"{table.name}: the zeros that it starts with were replaced by its first real sample.")
