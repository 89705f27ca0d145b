"""BCI2000's .dat files. MNE's reader leaves out their gains, channel names and most of their states."""

from __future__ import annotations

import re
from pathlib import Path
from urllib.parse import unquote

import numpy as np

from eegzoo.data import units
from eegzoo.data.channels import listing
from eegzoo.data.formats.contents import Contents, numbered
from eegzoo.data.formats.failures import truncated, unclear
from eegzoo.data.formats.markers import idle_events, marker_events
from eegzoo.data.formats.options import Options
from eegzoo.data.input_checks import check_rate, check_size
from eegzoo.errors import FileError, notify

SIGNATURE = re.compile(rb"(BCI2000V=\s*\S+\s+)?HeaderLen=")
_TYPES = {"int16": "<i2", "int32": "<i4", "float32": "<f4"}
_CUE_STATES = ("StimulusCode", "TargetCode")
_QUANTITY = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)(\D*)")


def open_dat(path: Path, options: Options) -> Contents:
    """Open a run, with the events of the state that `labels` names or else that holds the cues."""
    size = path.stat().st_size
    with path.open("rb") as file:
        sizes = dict(re.findall(r"(\w+)=\s*(\S+)", file.readline(256).decode("latin1")))
        start, n_channels = int(sizes["HeaderLen"]), int(sizes["SourceCh"])
        if not file.tell() <= start < size:
            raise truncated(path.name, "it ends inside its header, or holds no samples")
        state_lines, _, parameters = file.read(start - file.tell()).decode("latin1").partition("[ Parameter")
    check_size(0, path.name, n_channels)
    n_bytes = int(sizes.get("StatevectorLen") or sizes["StateVectorLength"])
    frame = np.dtype(
        [("x", _TYPES[sizes.get("DataFormat", "int16")], (n_channels,)), ("states", "u1", (n_bytes,))]
    )
    n_samples, spare = divmod(size - start, frame.itemsize)
    check_size(n_samples * n_channels, path.name)
    if spare:
        notify(f"{path.name} ends in the middle of a sample; it may be truncated.")
    frames = np.fromfile(path, frame, n_samples, offset=start)

    rate, prefix = _quantity(_parameter(parameters, "SamplingRate")[0])
    sfreq = check_rate(rate * (1000 if prefix.lower() == "khz" else 1))
    names, gains, offsets = (_list(parameters, n) for n in ("ChannelNames", "SourceChGain", "SourceChOffset"))
    if len(gains) < n_channels:
        raise FileError(f"{path.name} states gains for {len(gains)} of its {n_channels} channels.")
    zeros = np.array([[_quantity(offset)[0]] for offset in [*offsets, *["0"] * n_channels][:n_channels]])
    contents = Contents(
        path.name,
        "BCI2000",
        [*names, *numbered(n_channels)[len(names) :]][:n_channels],
        sfreq,
        n_samples,
        lambda rows, first, last: frames["x"][first:last, rows].T - zeros[rows],
        scale=np.array([microvolts(gain) for gain in gains[:n_channels]]),
    )

    found = re.findall(r"^(\w+) (\d+) \d+ (\d+) (\d+)\s*$", state_lines, re.MULTILINE)
    states = {name: (int(width), 8 * int(byte) + int(bit)) for name, width, byte, bit in found}
    if options.labels and options.labels[0] not in states:
        message = f"{path.name} has no state {options.labels[0]}. Give labels= one of {listing(states, 40)}."
        raise unclear(message, path.name, "BCI2000", dict.fromkeys(states, "a state"))
    for name in options.labels or [name for name in _CUE_STATES if name in states]:
        width, first = states[name]
        bits = np.unpackbits(
            frames["states"][:, first // 8 : (first + width + 7) // 8], axis=1, bitorder="little"
        )
        codes = bits[:, first % 8 :][:, :width] @ 2.0 ** np.arange(min(width, 64))
        if not contents.events:
            contents.events, contents.idle = marker_events(codes, sfreq), idle_events(codes, sfreq)
    if not contents.events and not options.labels:
        notify(f"{path.name}: no events in {' or '.join(_CUE_STATES)}; labels= takes {listing(states, 40)}.")
    return contents


def _parameter(parameters: str, name: str) -> list[str]:
    """Return the words after a parameter's name: its value, then its default and range."""
    found = re.search(rf"^\S+ \S+ {name}=(.*)", parameters, re.MULTILINE)
    return found[1].partition("//")[0].split() if found else []


def _list(parameters: str, name: str) -> list[str]:
    """A list starts with its length, or with a label for each entry in braces."""
    if not (words := _parameter(parameters, name)):
        return []
    first, length = (words.index("}") + 1, words.index("}") - 1) if words[0] == "{" else (1, int(words[0]))
    return [unquote(word) for word in words[first : first + length]]


def _quantity(word: str) -> tuple[float, str]:
    if not (found := _QUANTITY.fullmatch(word)):
        raise FileError(f"Expected a number among BCI2000's parameters, found {word[:40]!r}.")
    return float(found[1]), found[2]


def microvolts(gain: str) -> float:
    """Return the microvolts per count of a gain such as "0.003mV"."""
    value, unit = _quantity(gain)
    return value * units.factor_of(unit.replace("mu", "u") or "uV")
