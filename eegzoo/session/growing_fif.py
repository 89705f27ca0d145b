"""A FIF recording that grows, and is whole at every moment.

MNE can only write a recording anew. But each tag of a FIF file says where the next one lies. So new samples
and a new ending go behind the file's end, and only then is the last piece of signal pointed at them.
"""

from __future__ import annotations

import errno
import os
import struct
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import mne
import numpy as np
from mne.io.constants import FIFF

from eegzoo._files import atomic_path
from eegzoo.errors import FileError

Mark = tuple[float, float, str]  # onset and duration in seconds, and an ASCII text without colons

_LARGEST = 2**31 - 1
_NEXT = 12  # where a tag's header holds the place of the next tag


class GrowingFif:
    """Writes float32 microvolts, which MNE reads as volts. The file appears with the first `append`."""

    def __init__(self, path: Path, channels: Sequence[str], sfreq: float, description: str) -> None:
        self._path, self._link, self._size = path, 0, 0
        info = mne.create_info(list(channels), sfreq, "eeg")
        info["description"] = description
        for channel in info["chs"]:
            channel["cal"] = 1e-6
        with tempfile.TemporaryDirectory() as folder:
            mne.io.write_info(file := Path(folder, "session-info.fif"), info)
            self._header = file.read_bytes()[: -len(_ending())] + _edge(
                FIFF.FIFF_BLOCK_START, FIFF.FIFFB_RAW_DATA
            )
        self._header += _tag(FIFF.FIFF_NOP, FIFF.FIFFT_VOID, bytes(-len(self._header) % 16))

    def append(self, x: np.ndarray, marks: Sequence[Mark]) -> None:
        """Add samples, (channels, samples), and replace all annotations. If that fails, nothing changes."""
        signal = _tag(FIFF.FIFF_DATA_BUFFER, FIFF.FIFFT_FLOAT, x.T.astype(">f4").tobytes()) if x.size else b""
        more = signal + _edge(FIFF.FIFF_BLOCK_END, FIFF.FIFFB_RAW_DATA) + _annotations(marks) + _ending()
        if self._size:
            start = self._size + -self._size % 16  # so that a link never lies across two sectors
            self._extend(start, more)
        else:
            start = len(self._header)
            with atomic_path(self._path) as scratch:
                scratch.write_bytes(self._header + more)
        self._link, self._size = start + _NEXT if signal else self._link, start + len(more)

    def _extend(self, start: int, more: bytes) -> None:
        linked = False
        try:
            if start + len(more) > _LARGEST:
                raise OSError(errno.EFBIG, "a FIF file holds 2 GB at most")
            with self._path.open("r+b") as file:
                for place, data in ((start, more), (self._link, struct.pack(">i", start))):
                    linked = place == self._link
                    file.seek(place)
                    file.write(data)
                    file.flush()
                    os.fsync(file.fileno())
        except OSError as error:
            with suppress(OSError):
                if not linked:
                    os.truncate(self._path, self._size)
            raise FileError(
                f"Could not add to {self._path}: {error.strerror or error}. Every earlier trial is in it. "
                "Free some space if that is the cause, and run the same command again to go on."
            ) from error


def _tag(kind: int, form: int, data: bytes, following: int = FIFF.FIFFV_NEXT_SEQ) -> bytes:
    return struct.pack(">iIii", kind, form, len(data), following) + data


def _edge(kind: int, block: int) -> bytes:
    return _tag(kind, FIFF.FIFFT_INT, struct.pack(">i", block))


def _ending() -> bytes:
    last = _tag(FIFF.FIFF_NOP, FIFF.FIFFT_VOID, b"", FIFF.FIFFV_NEXT_NONE)
    return _edge(FIFF.FIFF_BLOCK_END, FIFF.FIFFB_MEAS) + last


def _annotations(marks: Sequence[Mark]) -> bytes:
    """The times are doubles, since after an hour a float32 no longer tells fast samples apart."""
    onsets, durations, texts = zip(*marks, strict=True)
    return (
        _edge(FIFF.FIFF_BLOCK_START, FIFF.FIFFB_MNE_ANNOTATIONS)
        + _tag(FIFF.FIFF_MNE_BASELINE_MIN, FIFF.FIFFT_DOUBLE, np.array(onsets, ">f8").tobytes())
        + _tag(
            FIFF.FIFF_MNE_BASELINE_MAX, FIFF.FIFFT_DOUBLE, np.add(onsets, durations).astype(">f8").tobytes()
        )
        + _tag(FIFF.FIFF_COMMENT, FIFF.FIFFT_STRING, ":".join(texts).encode("ascii"))
        + _edge(FIFF.FIFF_BLOCK_END, FIFF.FIFFB_MNE_ANNOTATIONS)
    )
