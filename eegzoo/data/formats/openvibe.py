"""OpenViBE's .ov files: streams of buffers in EBML, where an element is an identifier, a size and a body."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from eegzoo.data.channels import listing
from eegzoo.data.formats.contents import Contents, from_array, numbered
from eegzoo.data.formats.options import Options
from eegzoo.data.input_checks import check_rate, check_size
from eegzoo.data.recording import Event
from eegzoo.errors import FileError, InputError, notify

# The identifiers, from OpenViBE's description of its streams
_FILE_HEADER, _COMPRESSION = 0xF59505AB3684C8D8, 0x40358769166380D1
_CHUNK, _STREAM, _START, _CONTENT = (
    0x2E60AD1887A29BDF,
    0x30A56D8AB9C12238,
    0x093E6A0AC5A9467B,
    0x8D4B0BE87051265C,
)
_HEADER, _BUFFER = 0x2B395F108ADFAE, 0xCF210102375310
_RATE = (0x7855DE3748D375, 0x141C430C37006B)
_DIMENSIONS, _SIZE, _LABEL = (0x72F5607ED2CBED, 0xE3C03A7D5141), 0x1302F736D8438A, 0x153E40190227E0
_MATRIX = (0x12066308FBC165, 0xB18C10427D098C)
_STIMULATIONS, _CODE, _DATE = (0x6DEABE7FC05A20, 0x16EAC629FBCAA1), 0x6FA5DB4BAC31E9, 0xB866D814DA5374
_TICKS = 2**32  # a second
_VOLTS, _FRACTION = 4256, 0x10000  # in a stream of units; the latter marks a negative power of ten


class _CutShortError(FileError):
    pass


@dataclass
class _Stream:
    """`dimensions` has the size and the labels of each axis of its matrices. Only a signal has a rate."""

    sfreq: int = 0
    dimensions: list[tuple[int, list[str]]] = field(default_factory=list)
    matrices: list[tuple[float, memoryview]] = field(default_factory=list)
    marks: list[tuple[float, int]] = field(default_factory=list)


def open_ov(path: Path, options: Options) -> Contents:
    """Open the signal, with the stimulations of every stream as events."""
    check_size(path.stat().st_size / 8, path.name)
    streams = _streams(memoryview(path.read_bytes()), path.name)
    signal = _chosen(streams, path.name, options.stream)
    (n_channels, labels), (length, _) = signal.dimensions
    check_size(0, path.name, n_channels)
    if not n_channels * length or {len(data) for _, data in signal.matrices} != {8 * n_channels * length}:
        raise _damaged(path.name, "its buffers are not of the size that its header states")
    x = np.hstack([np.frombuffer(data, "<f8").reshape(n_channels, length) for _, data in signal.matrices])
    labels = [
        own or number for own, number in zip(labels + [""] * n_channels, numbered(n_channels), strict=False)
    ]
    contents = from_array(x, path.name, "OpenViBE stream", labels, sfreq := check_rate(signal.sfreq))
    contents.scale = _scale(streams, n_channels)

    starts, period = np.array([start for start, _ in signal.matrices]), length / sfreq
    follows = np.abs(np.diff(starts) - period) < 1.5 / sfreq
    contents.breaks = ((np.flatnonzero(~follows) + 1) * period).tolist()
    for time, code in sorted(mark for stream in streams.values() for mark in stream.marks):
        index = max(0, int(np.searchsorted(starts, time + 0.5 / sfreq, "right")) - 1)
        # A mark in a gap has no signal: put it past the end, where its trial is counted.
        lost = time - starts[index] > period - 0.5 / sfreq and index < len(follows) and not follows[index]
        onset = 2 * len(starts) * period if lost else index * period + time - starts[index]
        contents.events.append(Event(float(onset), str(code)))
    return contents


def _streams(data: memoryview, name: str) -> dict[int, _Stream]:
    if b"OpenViBE_Stream_File" not in bytes(data[:64]):
        raise _damaged(name, "it does not begin as one of OpenViBE's")
    streams: dict[int, _Stream] = {}
    try:
        for kind, body in _elements(data, name):
            if kind == _FILE_HEADER and _number(body, name, _COMPRESSION):
                raise FileError(f"{name} is compressed, which is not read. Write it again without that.")
            if kind == _CHUNK:
                _take(streams, dict(_inside(body, name)), name)
    except _CutShortError:
        notify(f"{name} ends in the middle of a buffer, which was left out; it may be truncated.")
    return streams


def _take(streams: dict[int, _Stream], chunk: dict[int, memoryview], name: str) -> None:
    if not {_STREAM, _START, _CONTENT} <= chunk.keys():
        raise _damaged(name, "a buffer lacks its stream, time or content")
    stream = streams.setdefault(_integer(chunk[_STREAM]), _Stream())
    for kind, body in _inside(chunk[_CONTENT], name):
        if kind == _HEADER:
            stream.sfreq = _number(body, name, *_RATE)
            stream.dimensions = [
                (_number(own, name, _SIZE), [_text(label) for label in _at(own, name, _LABEL)])
                for own in _at(body, name, *_DIMENSIONS)
            ]
        elif kind == _BUFFER:
            stream.matrices += [(_integer(chunk[_START]) / _TICKS, own) for own in _at(body, name, *_MATRIX)]
            stream.marks += [
                (_number(own, name, _DATE) / _TICKS, _number(own, name, _CODE))
                for own in _at(body, name, *_STIMULATIONS)
            ]


def _chosen(streams: dict[int, _Stream], name: str, wanted: str | None) -> _Stream:
    signals = {
        str(n + 1): own
        for n, own in streams.items()
        if own.sfreq and own.matrices and len(own.dimensions) == 2
    }
    if not signals:
        raise _damaged(name, "it holds no signal")
    if (wanted := wanted or ("" if len(signals) > 1 else next(iter(signals)))) not in signals:
        found = [f"{number} ({listing(own.dimensions[0][1], 4)})" for number, own in signals.items()]
        raise InputError(f"{name} has the signals {listing(found)}. Give one's number as stream= (--stream).")
    return signals[wanted]


def _scale(streams: dict[int, _Stream], n_channels: int) -> np.ndarray:
    """Return the microvolts per value, if a stream of units says that the channels are in volts."""
    for stream in streams.values():
        named = [label.lower() for _, labels in stream.dimensions[1:] for label in labels] == [
            "unit",
            "factor",
        ]
        if named and stream.matrices and len(stream.matrices[0][1]) == 16 * n_channels:
            units, codes = np.frombuffer(stream.matrices[0][1], "<f8").reshape(-1, 2).T
            powers = np.where(codes >= _FRACTION, _FRACTION - codes, codes)
            return 10.0 ** np.where((units == _VOLTS) & (np.abs(powers) <= 12), powers + 6, 0)
    return np.ones(n_channels)


def _elements(data: memoryview, name: str) -> Iterator[tuple[int, memoryview]]:
    """Identifiers and sizes begin with as many zero bits as further bytes follow, and then a one."""
    place = 0
    while place < len(data):
        pair = []
        for _ in range(2):
            start = int.from_bytes(bytes(data[place : place + 2]).ljust(2, b"\xff"))
            if (length := 17 - start.bit_length()) > 10 and any(data[place:]):
                raise _damaged(name, "it has an element that is none")
            pair.append(int.from_bytes(data[place : place + length]) & (2 ** (7 * length) - 1))
            place += length
        if length > 10 or place + pair[1] > len(data):
            raise _CutShortError
        yield pair[0], data[place : place + pair[1]]
        place += pair[1]


def _inside(data: memoryview, name: str) -> list[tuple[int, memoryview]]:
    with suppress(_CutShortError):
        return list(_elements(data, name))
    raise _damaged(name, "an element is larger than the one around it")


def _at(data: memoryview, name: str, *path: int) -> list[memoryview]:
    """Return the bodies of the elements that a path of identifiers leads to."""
    found = [data]
    for wanted in path:
        found = [body for outer in found for kind, body in _inside(outer, name) if kind == wanted]
    return found


def _number(data: memoryview, name: str, *path: int) -> int:
    return next(map(_integer, _at(data, name, *path)), 0)


def _integer(body: memoryview) -> int:
    return int.from_bytes(body[:8])


def _text(body: memoryview) -> str:
    return bytes(body).decode("utf-8", "replace").strip("\0 ")


def _damaged(name: str, reason: str) -> FileError:
    return FileError(f"Could not read {name}: {reason}. Copy it again, or have OpenViBE convert it to GDF.")
