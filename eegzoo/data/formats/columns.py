"""What each column of a table holds: by a known layout, by its name, or by its values."""

from __future__ import annotations

import re

import numpy as np

from eegzoo.data.channels import electrode, kind_of
from eegzoo.data.formats import markers
from eegzoo.data.formats.layouts import TABLES, Columns
from eegzoo.data.formats.table import Table
from eegzoo.data.formats.timing import clock_of, rises, unix_unit

_TIME = re.compile(r"(t|sec(ond)?s?|ms|date.*)(\s*[(\[].*)?|.*time.*", re.IGNORECASE)
_LABEL = re.compile(r"labels?|class(es)?|target|y|condition|trial[ _]?type", re.IGNORECASE)
_TRIAL = re.compile(r"(trial|epoch)s?[ _]?(id|no|nr|num|number|index)?", re.IGNORECASE)
_BOOKKEEPING = re.compile(r"n|#|id|row|subject|patient|session|run|event (date|duration)", re.IGNORECASE)
_NUMBERED = re.compile(r"(e[ex]g|ch|raw)[a-z\W_]*\d+.*|[a-z]?\d+|", re.IGNORECASE)
_VOLTS = re.compile(r"[(\[_][uµμmn]?V[)\]]?$")
_MOST_LABELS = 50
_STILL = 0.02  # of EEG's steps from sample to sample; other sensors move less


def recognise(table: Table, ending: str = "", sfreq: float | None = None) -> list[Columns]:
    """Return the layouts that a table may have, the likeliest first."""
    titles, header = "\n".join(table.titles), ",".join(table.header)
    for layout in TABLES:
        if (
            (layout.ending and layout.ending == ending)
            or layout.name == table.format
            or (layout.title and re.search(layout.title, titles))
            or (layout.header and re.search(layout.header, header, re.IGNORECASE))
        ):
            return [layout]
    fitting = [] if table.header else [own for own in TABLES if not own.signed and _fits(table, own)]
    if not fitting or "time" not in (roles := placed(table, fitting[0])):
        return fitting
    clock = clock_of(table, roles.index("time"))
    if rate := sfreq or (clock and clock.rate):
        misses = {one.name: min(abs(own / rate - 1) for own in one.sfreq) for one in fitting}
        if min(misses.values()) < 0.15:
            fitting = [layout for layout in fitting if misses[layout.name] == min(misses.values())]
        elif rate < 100:  # the files of a board's other sensors
            return []
    return sorted(fitting, key=lambda layout: -_support(table, layout))


def placed(table: Table, layout: Columns) -> list[str]:
    """Return the roles that a layout gives to columns without names; they may not be as many as there are."""
    width, words = table.values.shape[1], layout.roles.split()
    roles: list[str] = []
    for word in words:
        role, star, count = word.rstrip("?").partition("*")
        if not (word.endswith("?") and len(roles) == width):
            roles += [role] * (int(count or _channel_count(table, layout, len(words))) if star else 1)
    if "rest" in roles:
        at = roles.index("rest")
        others = range(at, at + width - len(roles) + 1)
        roles[at : at + 1] = ["time" if _is_clock(table, column) else "misc" for column in others]
    return roles


def _channel_count(table: Table, layout: Columns, n_words: int) -> int:
    if stated := re.search(layout.count_in, "\n".join(table.titles), re.IGNORECASE):
        return int(stated[1][:6])
    room = table.values.shape[1] - (n_words - 2)
    room -= sum(_is_clock(table, column) for column in range(room + 1)[-2:]) * ("time" not in layout.roles)
    return max((count for count in layout.counts if count <= room), default=room)


def _fits(table: Table, layout: Columns) -> bool:
    if len(roles := placed(table, layout)) != table.values.shape[1]:
        return False
    counter = np.nan_to_num(table.values[:, roles.index("counter")])
    if (counter % 1).any() or (
        "marker" in roles and markers.is_analogue(table.values[:, roles.index("marker")])
    ):
        return False
    if rises(table.values[:2000, roles.index("eeg")]):  # another layout, behind an index
        return False
    if "time" in roles:
        return unix_unit(table.values[:, roles.index("time")]) == layout.stamps
    return rises(counter)


def _support(table: Table, layout: Columns) -> int:
    """Count a layout's EEG columns that have a signal, against those that stand still."""
    eeg = [column for column, role in enumerate(placed(table, layout)) if role == "eeg"]
    return sum(1 if markers.changes(table.values[:2000, column]).mean() > 0.1 else -1 for column in eeg)


def _is_clock(table: Table, column: int) -> bool:
    if texts := table.texts.get(column):
        return len(texts) > len(table.values) / 2 and bool(re.search(r"\d:\d\d", next(iter(texts.values()))))
    return unix_unit(table.values[:, column]) is not None


def by_names(table: Table, layout: Columns | None) -> list[str]:
    """Return the roles of named columns. Beyond those of a layout, there are label, trial and maybe."""
    roles = [_by_name(table, title, layout) for title in table.header]
    filled = np.isfinite(table.values).mean(axis=0)
    fullest = max((filled[column] for column, role in enumerate(roles) if role == "eeg"), default=0)
    sure = [c for c, role in enumerate(roles) if role == "eeg" and _names_eeg(table.header[c]) and filled[c]]
    usual = np.median([_motion(table, column) for column in sure]) if sure else 0.0
    for column, title in enumerate(table.header):
        texts = table.texts.get(column, {})
        if roles[column] != "eeg" or (electrode(title) and (filled[column] or texts)):
            continue
        if texts and not filled[column] > 0.5:
            few = len(set(texts.values())) <= _MOST_LABELS
            if not few and title and _names_eeg(title):
                continue  # numbers that are spelled oddly, and will be refused
            roles[column] = "time" if _is_clock(table, column) else "maybe" if few else "misc"
        elif not re.search(r"\d", title) and markers.holds_codes(table.values[:, column]):
            roles[column] = "maybe"
        elif filled[column] <= fullest / 2:  # a slower measure, which is written on some rows only
            roles[column] = "misc"
        elif column not in sure and rises(table.values[:, column]):
            roles[column] = _by_value(table, column)
        elif column not in sure and not _VOLTS.search(title) and _motion(table, column) < _STILL * usual:
            roles[column] = "misc"
    return roles


def _names_eeg(title: str) -> bool:
    return bool(electrode(title) or _NUMBERED.fullmatch(title))


def _motion(table: Table, column: int) -> float:
    """Return the usual step from one value to the next."""
    some = table.values[:5000, column]
    steps = np.abs(np.diff(some[np.isfinite(some)]))
    return float(np.mean(np.sort(steps)[: len(steps) * 9 // 10])) if len(steps) > 1 else 0.0


def _by_name(table: Table, title: str, layout: Columns | None) -> str:
    for pattern, role in layout.titled.items() if layout else ():
        if re.fullmatch(pattern, title, re.IGNORECASE):
            return role
    if not title:
        return "counter"
    if _TIME.fullmatch(title):
        return "time"
    if _TRIAL.fullmatch(title):
        return "trial"
    if _BOOKKEEPING.fullmatch(title):
        return "misc"
    if _LABEL.fullmatch(title) and not (title.lower() == "y" and table.column("x") is not None):
        return "label"
    return "marker" if (kind := kind_of(title)) == "stim" else kind


def by_values(table: Table) -> list[str]:
    """Tell clocks, counters and markers from EEG where nothing names the columns."""
    roles = [_by_value(table, column) for column in range(table.values.shape[1])]
    if set(roles) == {"eeg"} or not (signals := [c for c, role in enumerate(roles) if role == "eeg"]):
        return roles
    # Such a file has flags, batteries and motion sensors too. They lie before or after the EEG, and differ
    # from it: they stand still at a small whole number, are whole among fractions, or hardly move.
    some = np.nan_to_num(table.values[:5000, signals].astype(float))
    whole, motion = ~(some % 1).any(axis=0), np.abs(np.diff(some, axis=0)).sum(axis=0)
    moving = motion > 0
    odd = np.where(moving, whole & (whole[moving].sum() < moving.sum() / 2), whole & (np.abs(some[0]) <= 100))
    if moving.any():
        odd |= moving & (motion < _STILL * np.median(motion[moving]))
    sound = np.flatnonzero(~odd)
    for index, column in enumerate(signals):
        if len(sound) and not sound[0] <= index <= sound[-1]:
            roles[column] = "misc"
    return roles


def _by_value(table: Table, column: int) -> str:
    values = table.values[:, column]
    if _is_clock(table, column):
        return "time"
    if len(texts := table.texts.get(column, {})) > np.isfinite(values).sum():
        return "misc" if len(set(texts.values())) > 100 else "marker"
    if not len(present := values[np.isfinite(values)]):
        return "counter"
    if rises(present):
        return "time" if (present % 1).any() else "counter"
    return "marker" if markers.holds_codes(values) else "eeg"
