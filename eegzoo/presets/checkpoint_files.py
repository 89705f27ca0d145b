"""The arrays in PyTorch's checkpoints and in joblib's files, read without either and without running them."""

from __future__ import annotations

import io
import math
import struct
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from eegzoo.errors import FileError, first_line
from eegzoo.presets import pickles
from eegzoo.presets.pickles import Made

_LARGEST, _LARGEST_PICKLE, _MOST_ENTRIES, _LONGEST_NAME = 2**30, 2**25, 200_000, 1000
_MOST_GROWTH = 100  # of what a file unpacks to, against its own size
_LEGACY_MAGIC = 0x1950A86A20F9469CFC6C
_DTYPES = {
    f"torch.{name}Storage": np.dtype(code)
    for name, code in {
        **{"Float": "<f4", "Double": "<f8", "Half": "<f2", "BFloat16": "<u2", "Bool": "?"},
        **{"Long": "<i8", "Int": "<i4", "Short": "<i2", "Char": "i1", "Byte": "u1"},
    }.items()
}
_CONTAINERS = ("_modules", "_parameters", "_buffers")  # of a whole module, which a state dict leaves out
_DAMAGE = (OSError, EOFError, ValueError, LookupError, TypeError, AttributeError, OverflowError, RuntimeError)


def read_torch(path: Path) -> dict[str, np.ndarray]:
    """Return the tensors that `torch.save` wrote, by their dotted names. It may be a whole module."""
    with _reading(path, "a PyTorch checkpoint (.pt, .pth or .ckpt)") as file:
        room = min(_LARGEST, _MOST_GROWTH * len(file.getbuffer()))
        root, storage = _zipped(file, room) if file.getbuffer()[:2] == b"PK" else _legacy(file)
        arrays = {}
        for name, (reference, offset, shape, strides, *_) in _tensors(root):
            if not all(type(n) is int and 0 <= n < _LARGEST for n in (offset, *shape[:9], *strides[:9])):
                raise ValueError(f"{name} has an impossible shape")
            kind, key = reference.args[1].name, reference.args[2]
            if len(shape) > 8 or (room := room - _DTYPES[kind].itemsize * math.prod(shape)) < 0:
                raise ValueError("its tensors are far larger than the file")
            data, size = storage(_text(key)), _DTYPES[kind].itemsize
            # NumPy checks that the view lies within the data.
            array = np.ndarray(shape, _DTYPES[kind], data, offset * size, [size * n for n in strides[:9]])
            arrays[name] = (array.astype("u4") << 16).view("f4") if "BFloat16" in kind else array.copy()
        return arrays


def read_scalers(path: Path, n_channels: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the means and scales, (channels, samples), of a joblib pipeline with a scaler a channel."""
    with _reading(path, "a joblib file of scalers") as file:
        found: list[list[np.ndarray]] = []

        def built(made: Made) -> None:
            if made.name.endswith(".NumpyArrayWrapper"):  # whose bytes follow
                (length,), dtype = made.state["shape"], made.state["dtype"]
                if (dtype.args[0], dtype.state[1], type(length)) != ("f8", "<", int):
                    raise ValueError("it holds other arrays than rows of float64")
                made.args = np.frombuffer(file.read(8 * length), "<f8", length)
            elif made.name.endswith(".StandardScaler"):
                found.append([made.state[key].args.astype(float) for key in ("mean_", "scale_")])
                if len(found) == n_channels:
                    raise StopIteration  # a copy of the network follows

        try:
            pickles.read(file, built)
        except StopIteration:
            means, scales = np.swapaxes(found, 0, 1)
            return means, scales
        raise ValueError(f"it has {len(found)} scalers for {n_channels} channels")


@contextmanager
def _reading(path: Path, what: str) -> Iterator[io.BytesIO]:
    try:
        if path.stat().st_size > _LARGEST:
            raise ValueError("it is over 1 GB")
        yield io.BytesIO(path.read_bytes())
    except (*_DAMAGE, struct.error, zipfile.BadZipFile, zlib.error) as error:
        raise FileError(
            f"Expected {what} in {path}, but it is missing, damaged or something else ({first_line(error)}). "
            "Copy it again, or save the weights alone."
        ) from error


def _zipped(file: io.BytesIO, room: int) -> tuple[Any, Callable[[str], bytes]]:
    archive = zipfile.ZipFile(file)
    (index,) = [entry for entry in archive.infolist() if entry.filename.partition("/")[2] == "data.pkl"]
    if index.file_size > _LARGEST_PICKLE or sum(entry.file_size for entry in archive.infolist()) > room:
        raise ValueError("it unpacks to far more than its size")

    @cache
    def member(name: str) -> bytes:
        entry = archive.getinfo(f"{index.filename.partition('/')[0]}/{name}")
        if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise ValueError("it is packed in another way than PyTorch's")
        with archive.open(entry) as stored:
            return stored.read(entry.file_size)

    if any(name.endswith("/byteorder") for name in archive.namelist()) and member("byteorder") != b"little":
        raise ValueError("it is big-endian")
    return pickles.read(io.BytesIO(member("data.pkl"))), lambda key: member(f"data/{key}")


def _legacy(file: io.BytesIO) -> tuple[Any, Callable[[str], bytes]]:
    """Before PyTorch 1.6: five pickles, and then each storage after the number of its elements."""
    if pickles.read(file) != _LEGACY_MAGIC:
        raise ValueError("it does not begin as one")
    _, _, root, keys = (pickles.read(file) for _ in range(4))
    sizes = {_text(args[0].args[2]): _DTYPES[args[0].args[1].name].itemsize for _, args in _tensors(root)}
    storages = {}
    for key in map(_text, keys):
        storages[key] = file.read(struct.unpack("<q", file.read(8))[0] * sizes[key])
    return root, storages.__getitem__


def _tensors(root: Any) -> Iterator[tuple[str, Any]]:
    """Yield the name of each tensor, and its storage, offset, shape and strides."""
    pending = [("", root)]
    for _ in range(_MOST_ENTRIES):
        if not pending:
            return
        name, value = pending.pop()
        if isinstance(value, Made) and value.name.startswith("torch._utils._rebuild_parameter"):
            pending.append((name, value.args[0]))
        elif isinstance(value, Made) and value.name.startswith("torch._utils._rebuild_tensor"):
            yield name[1:], value.args
        elif len(name) < _LONGEST_NAME and len(pending) < _MOST_ENTRIES:
            inside = enumerate(value) if isinstance(value, list | tuple) else pickles.entries(value)
            pending += [
                (name if key in _CONTAINERS else f"{name}.{str(key)[:100]}", own)
                for key, own in inside
                if isinstance(own, Made | dict | list | tuple)
            ][::-1]
        else:
            break
    raise ValueError("it holds too many entries, or holds itself")


def _text(key: Any) -> str:
    if not isinstance(key, str):
        raise TypeError("a storage has no name")
    return key
