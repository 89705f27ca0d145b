"""Recordings as text: OpenBCI GUI exports, BrainFlow files, and plain CSV or TSV with a column a channel."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from eegzoo.data import units
from eegzoo.data.channels import kind_of
from eegzoo.data.checks import check_rate
from eegzoo.data.formats import sidecars
from eegzoo.data.formats.contents import Contents, from_array, marker_events, numbered
from eegzoo.data.formats.options import Options
from eegzoo.data.formats.table import Table, read_table
from eegzoo.data.recording import Event
from eegzoo.errors import InputError, notify

# columns without the marker -> board, EEG channels, hertz. The counter is first and the time stamp last.
_BOARDS = {14: ("Ganglion", 4, 200.0), 23: ("Cyton", 8, 250.0), 31: ("Cyton with Daisy", 16, 125.0)}
_RATE = re.compile(
    r"(?:sampl\w*[ _]?(?:rate|freq\w*)|\bs?rate|\bsfreq|\bfs|^time:)\b\W*(?:hz\W*)?(\d+(?:[.,]\d+)?)", re.I
)
_TIME = re.compile(r"(t|time.*|.*timestamp.*|sec(ond)?s?|ms|date.*)(\s*[(\[].*)?", re.IGNORECASE)
_ROLES = {"stim": "markers", "time": "a clock or counter"}
_LABEL = re.compile(r"(labels?|class(es)?|target|y|condition|trial[ _]?type)", re.IGNORECASE)
_BOOKKEEPING = re.compile(r"|n|#|id|row|trial|subject|session|run|event (date|duration)", re.IGNORECASE)
_UNIT = re.compile(r"\s*[(\[]\s*(\w+)\s*[)\]]$|_([uµμm]V)$")


def open_text(path: Path, options: Options) -> Contents:
    """Open a table with one row a sample."""
    table = read_table(path, options)
    if sidecar := sidecars.as_contents(table):
        return sidecar
    n_rows, n_columns = table.values.shape
    if n_columns > n_rows:
        raise InputError(
            f"{path.name} has {n_rows} rows and {n_columns} columns. Expected a row for each sample and a "
            "column for each channel: the axes look swapped, or the file is cut short."
        )
    openbci = any("OpenBCI" in title for title in table.titles)
    form, nominal = "OpenBCI GUI" if openbci else "text", None
    if not all(title.isdecimal() for title in table.header if title):
        labels, kinds = list(table.header), [_kind(table, column) for column in range(n_columns)]
    elif board := _brainflow_board(table):
        form, (labels, kinds), nominal = (
            f"BrainFlow, {board[0]}",
            _brainflow_columns(board[1], n_columns),
            board[2],
        )
    else:
        labels, kinds = _unnamed_columns(table, openbci)
    sfreq, breaks = _clock(table, labels, kinds, nominal, options)

    scale = np.ones(n_columns)
    for column in [column for column, kind in enumerate(kinds) if kind in ("eeg", "eog")]:
        table.numbers(column)
        stated = _UNIT.search(labels[column])
        if stated and (factor := units.known_factor(stated[1] or stated[2])):
            labels[column], scale[column] = labels[column][: stated.start()], factor
        elif column < len(table.units):
            scale[column] = units.known_factor(table.units[column]) or 1.0
    _mend_start(table, [column for column, kind in enumerate(kinds) if kind == "eeg"])
    contents = from_array(
        table.values.T, path.name, form, labels, sfreq, kinds=kinds, scale=scale, breaks=breaks
    )
    for column in [column for column, kind in enumerate(kinds) if kind == "stim"]:
        contents.events += _markers(table, column, sfreq, held=bool(_LABEL.fullmatch(labels[column])))
    return contents


def _kind(table: Table, column: int) -> str:
    title = table.header[column]
    if _TIME.fullmatch(title) or "time" in title.lower():
        return "time"
    if _BOOKKEEPING.fullmatch(title):
        return "misc" if title else "time"
    if _LABEL.fullmatch(title) and not (title.lower() == "y" and table.column("x") is not None):
        return "stim"
    kind = kind_of(title)
    return "misc" if kind == "eeg" and np.isnan(table.values[:, column]).all() else kind


def _rises(values: np.ndarray) -> bool:
    """Tell a clock or a counter, which may wrap around, from a signal."""
    steps = np.diff(values)
    return bool(len(steps) > 8 and np.mean(steps >= 0) > 0.97 and np.mean(steps > 0) > 0.05)


def _brainflow_board(table: Table) -> tuple[str, int, float] | None:
    n_columns = np.flatnonzero(~np.isnan(table.values).all(axis=0)).max(initial=0) + 1
    for width in (n_columns - 1, n_columns):
        if width in _BOARDS and 1e9 < np.median(table.values[:, width - 1]) < 1e10:
            return _BOARDS[width]
    return None


def _brainflow_columns(n_eeg: int, n_columns: int) -> tuple[list[str], list[str]]:
    width = next(width for width, board in _BOARDS.items() if board[1] == n_eeg)
    columns = [("counter", "time"), *((name, "eeg") for name in numbered(n_eeg))]
    columns += [(f"accel {axis}", "motion") for axis in "xyz"]
    columns += [("other", "misc")] * (width - 1 - len(columns)) + [("timestamp", "time"), ("marker", "stim")]
    columns += [("", "time")] * n_columns
    return [label for label, _ in columns[:n_columns]], [kind for _, kind in columns[:n_columns]]


def _unnamed_columns(table: Table, openbci: bool) -> tuple[list[str], list[str]]:
    """Tell clocks and markers from EEG by their values, and say what was decided."""
    kinds: list[str] = []
    for values in table.values.T:
        present = values[np.isfinite(values)]
        if _rises(values) or (not len(present) and len(kinds) not in table.texts):
            kinds.append("time")
        elif not len(present):
            kinds.append("time" if len(set(table.texts[len(kinds)].values())) > 100 else "stim")
        else:
            codes = (present % 1 == 0).all() and np.abs(present).max() < 2**16 and np.ptp(present) > 0
            kinds.append("stim" if codes and np.mean(np.diff(np.nan_to_num(values)) != 0) < 0.1 else "eeg")
    signals = [column for column, kind in enumerate(kinds) if kind in ("eeg", "stim")]
    if openbci:  # before version 5: the index, 4, 8 or 16 channels, then the accelerometer
        n_eeg = max((count for count in (4, 8, 16) if count + 3 <= len(signals)), default=len(signals))
        kinds = ["motion" if column in signals[n_eeg:] else kind for column, kind in enumerate(kinds)]
    elif len(set(kinds)) > 1:
        roles = [
            f"column {i + 1} as {'markers' if k == 'stim' else 'time'}"
            for i, k in enumerate(kinds)
            if k != "eeg"
        ]
        notify(f"{table.name} has no column names; took {', '.join(roles)}, and the rest as EEG.")
    names = iter(numbered(len(kinds)))
    return [next(names) if kind == "eeg" else f"column {i + 1}" for i, kind in enumerate(kinds)], kinds


def _clock(
    table: Table, labels: list[str], kinds: list[str], nominal: float | None, options: Options
) -> tuple[float, list[float]]:
    """Return the rate (from the titles, the user, the board or a time column) and the breaks in time."""
    measured, gaps = None, np.zeros(0, int)
    for column in [
        column for column, kind in enumerate(kinds) if kind == "time" and labels[column] != "counter"
    ]:
        if (steps := _time_steps(table, column, labels[column])) is not None:
            usual = np.median(steps)
            regular = usual > 0 and np.mean(np.abs(steps - usual) < 0.6 * usual) > 0.99
            gap = np.abs(steps) > (2.5 * usual if regular else 1.0)
            if steps[~gap].sum() > 0:
                measured, gaps = 1 / steps[~gap].mean(), np.flatnonzero(gap | (steps < -usual) & regular) + 1
                break
    stated = next((found for title in table.titles + labels if (found := _RATE.search(title))), None)
    if stated:
        sfreq = check_rate(stated[1].replace(",", "."))
    elif options.sfreq:
        sfreq = options.sfreq
        if measured and abs(measured / sfreq - 1) > 0.15:
            notify(f"{table.name}: using {sfreq:g} Hz as asked, but its time column gives {measured:.4g} Hz.")
    elif nominal and measured and abs(measured / nominal - 1) < 0.15:
        sfreq = nominal
        notify(f"{table.name}: its columns are those of a BrainFlow file, at the board's {sfreq:g} Hz.")
    elif measured and not nominal:
        sfreq = float(round(measured) if abs(round(measured) / measured - 1) < 2e-3 else round(measured, 2))
    else:
        clue = f"its time stamps give {measured:.0f} Hz" if measured else "has no time column in seconds"
        raise InputError(f"{table.name} does not state its sampling rate, and {clue}. Pass sfreq= (--sfreq).")
    return check_rate(sfreq), (gaps / sfreq).tolist()


def _time_steps(table: Table, column: int, title: str) -> np.ndarray | None:
    """Return the seconds between rows, or None if this column does not tell them."""
    times, in_ms = table.values[:, column], re.search(r"(\b|_)(ms|msec|millis\w*)\b", title, re.IGNORECASE)
    if len(table.texts.get(column, ())) == len(times):
        try:
            stamps = np.array(
                [text.removesuffix("Z") for text in table.texts[column].values()], "datetime64[us]"
            )
        except ValueError:
            return None
        times = (stamps - stamps[0]) / np.timedelta64(1, "s")
    known = np.flatnonzero(np.isfinite(times))
    if len(known) < 0.9 * len(times) or not _rises(times[known]):
        return None
    spans = np.diff(known)
    steps = np.repeat(np.diff(times[known]) / spans, spans)
    steps = np.pad(steps, (known[0], len(times) - 1 - known[-1]), mode="median")
    if in_ms:
        return steps / 1000
    # No EEG is slower than 20 Hz, so longer steps are milliseconds. Steps of 1 may just count the rows.
    typical = np.mean(np.sort(steps)[: max(1, len(steps) * 99 // 100)])
    if typical < 0.05:
        return steps
    return steps / 1000 if 1.5 < typical < 50 and "time" in title.lower() else None


def _mend_start(table: Table, eeg: list[int]) -> None:
    """Boards send zeros before their first sample, which beside a large offset is a huge step."""
    live = np.flatnonzero(table.values[:10, eeg].any(axis=1))
    if len(live) and live[0] > 0 and np.median(np.abs(table.values[live[0], eeg])) > 1000:
        table.values[: live[0], eeg] = table.values[live[0], eeg]
        notify(f"{table.name}: the zeros that it starts with were replaced by its first real sample.")


def _markers(table: Table, column: int, sfreq: float, *, held: bool) -> list[Event]:
    """Return the events of a column. In one that holds a label throughout each trial, 0 is a label too."""
    values = table.values[:, column]
    if column not in table.texts:
        held = held and bool(np.mean(np.nan_to_num(values) != 0) > 0.1)
        return marker_events(values, sfreq, idle=None if held else 0)
    words = table.words(column)
    changes = enumerate(zip(["", *words], words, strict=False))
    return [Event(row / sfreq, word) for row, (before, word) in changes if word not in (before, "", "0")]
