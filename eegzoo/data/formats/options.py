"""The options of reading, as they travel from `read` to the formats."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

from eegzoo._files import PathLike
from eegzoo.data.input_checks import check_names, check_rate, check_seconds
from eegzoo.data.signature import Signature, signature_of, takes_any_cap
from eegzoo.data.units import Unit, factor_of
from eegzoo.errors import InputError, unknown_name

EventChoice = Mapping[Any, str | None] | Sequence[Any] | PathLike | None
Names = Sequence[str] | Mapping[str, str] | PathLike | None


@dataclass(frozen=True)
class Options:
    """See `eegzoo.read` for the meaning of each field."""

    events: EventChoice = None
    tmin: float | None = None
    tmax: float | None = None
    like: Signature | None = None
    like_classes: tuple[str, ...] = ()  # of `like`; a model for any cap gives these alone
    interpolate: bool = False
    channels: Sequence[str] | None = None
    exclude: Sequence[str] | None = None
    names: Names = None
    sfreq: float | None = None
    resample: float | None = None
    unit: Unit | None = None
    event_table: PathLike | None = None
    cue_offset: float | None = None
    window: float | None = None
    step: float | None = None
    drop_artifacts: bool = False
    ica: bool = False
    subjects: Any = None
    sessions: Any = None
    runs: Any = None
    task: str | None = None
    stream: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    signal: Sequence[str] | None = None
    labels: Sequence[str] | None = None
    axes: Sequence[str] | None = None
    time_column: str | None = None

    @classmethod
    def of(cls, **given: Any) -> Options:
        """Check options as a user gave them."""
        for name in given.keys() - (known := cls.__dataclass_fields__.keys() - {"like_classes"}):
            raise unknown_name("option", name, sorted(known))
        given = {name: value for name, value in given.items() if value is not None}
        for name, value in given.items():
            if name in ("sfreq", "resample"):
                given[name] = check_rate(value)
            elif name in ("channels", "exclude") or (name == "names" and _in_order(value)):
                given[name] = check_names(value, name)
            elif name in ("subjects", "sessions", "runs"):
                given[name] = as_list(value)
            elif name in ("tmin", "tmax", "cue_offset", "window", "step"):
                given[name] = check_seconds(value, name, positive=name in ("window", "step"))
            elif name == "unit":
                given[name] = factor_of(value)
            elif name in ("signal", "labels"):
                given[name] = _references(value, name)
            elif name == "axes":
                given[name] = _axes(value)
            elif name in ("time_column", "stream"):
                given[name] = str(value)
        if "like" in given:
            model = given.pop("like")
            given["like_classes"] = signature_of(model).classes
            if not takes_any_cap(model):
                given["like"] = signature_of(model)
        if str(given.get("events")).lower().endswith((".tsv", ".csv", ".txt", ".mat")):
            given["event_table"] = given.pop("events")
        if getattr(given.get("events"), "ndim", 1) > 1:
            raise InputError(
                "events= maps events to classes. Put an array of MNE events into the Raw with "
                "raw.set_annotations(mne.annotations_from_events(...)), or pass the Epochs."
            )
        if "like" in given and given.get("resample", given["like"].sfreq) != given["like"].sfreq:
            raise InputError(f"The model takes {given['like'].sfreq:g} Hz; leave out resample= (--resample).")
        if given.get("decimal", ".") not in (".", ","):
            raise InputError(f"The decimal mark is '.' or ',', not {given['decimal']!r}.")
        return cls(**given)


def _in_order(names: Any) -> bool:
    return not isinstance(names, str | os.PathLike | Mapping)


def _references(value: Any, option: str) -> list[str]:
    """Return the names or numbers of variables, columns or files."""
    given = list(value) if isinstance(value, list | tuple) else [value]
    single = len(given) == 1 and isinstance(given[0], Integral)
    named = given and all(isinstance(one, str | os.PathLike) for one in given)
    if not (single or named):
        raise InputError(
            f"{option}= says where in a file to look, by a name such as 'y' or a column's number. Arrays of "
            "your own go to eegzoo.read((X, y))."
        )
    return [str(one) for one in given]


def _axes(value: Any) -> list[str]:
    words = value.replace(",", " ").split() if isinstance(value, str) else value
    axes = (
        [f"{str(word).lower().removesuffix('s')}s" for word in words] if isinstance(words, Iterable) else []
    )
    if (
        set(axes) - {"trials", "channels", "samples"}
        or axes.count("samples") != 1
        or axes.count("channels") > 1
    ):
        raise InputError(
            f"Expected the axes in the file's order, such as samples,channels,trials; found {value!r}."
        )
    return axes


def as_list(values: Any) -> list[Any]:
    """Return one value or several as a list, without repeats."""
    several = isinstance(values, Iterable) and not isinstance(values, str)
    return list(dict.fromkeys(values)) if several else [values]


def identifier(value: Any) -> int | str:
    """Return a subject, session or run as a number where it is one, so that "01" equals 1."""
    return int(str(value)) if str(value).isdecimal() else str(value)
