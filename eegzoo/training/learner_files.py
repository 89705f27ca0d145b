"""A learner's file: a NumPy archive with a JSON header, its arrays, and the bytes of its model's file."""

from __future__ import annotations

import dataclasses
import json
import tempfile
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from eegzoo._files import PathLike, atomic_path
from eegzoo.calibration.following import Entry, Follower, Notes
from eegzoo.calibration.tracking import Tracker
from eegzoo.data import Signature
from eegzoo.data.input_checks import check_size
from eegzoo.errors import FileError, InputError, first_line
from eegzoo.presets import load_model

_FORMAT, VERSION = "eegzoo-learner", 1
_DAMAGE = (
    OSError,
    ValueError,
    LookupError,
    TypeError,
    EOFError,
    RuntimeError,
    zipfile.BadZipFile,
    zlib.error,
)


def write(path: PathLike, follower: Follower, person: list[Any]) -> None:
    """Write a follower, with the subject and session that it saw last."""
    if not hasattr(follower.model, "save"):
        raise InputError("A learner of an exported model holds only today's drift. Make a new one tomorrow.")
    if Path(path).suffix in (".keras", ".h5"):
        raise InputError(f"{path} would not be a model. Name it me.learner, or call learner.model.save.")
    waiting = {key: followed for key, followed in follower.waiting.items() if followed}
    header = {
        "format": _FORMAT,
        "version": VERSION,
        "is_keras": hasattr(follower.model, "get_layer"),
        "person": person,
        "signature": follower.signature and follower.signature.to_dict(),
        "notes": dataclasses.asdict(follower.notes),
        "first": [[entry.key, entry.label] for entry in follower.first],
        "waiting": [[key, followed and followed[1]] for key, followed in follower.waiting.items()],
    }
    arrays = {
        f"tracker_{key}": value
        for key, value in (follower.tracker.state() if follower.tracker else {}).items()
    }
    arrays |= {
        "first": [entry.x for entry in follower.first],
        "waiting": [each[0] for each in waiting.values()],
    }
    if follower.signature:
        arrays |= {"levels": follower.screen.levels, "samples": follower.screen.samples}
    with atomic_path(path) as scratch, scratch.open("wb") as file:
        np.savez(file, header=json.dumps(header), model=_bytes_of(follower.model), **arrays)


def read(path: PathLike) -> tuple[Follower, list[Any]]:
    """Undo `write`. No code from the file is run."""
    try:
        with zipfile.ZipFile(path) as archive:
            check_size(sum(entry.file_size for entry in archive.infolist()) / 4, "It")
        with Path(path).open("rb") as file, np.load(file, allow_pickle=False) as stored:
            arrays = dict(stored)
        header = json.loads(str(arrays["header"]))
        if header["format"] != _FORMAT:
            raise ValueError(f"its format is {header['format']!r}")
        if header["version"] <= VERSION:
            return _restored(header, arrays), header["person"]
    except _DAMAGE as error:
        raise FileError(
            f"Expected a saved learner in {path}, but it is missing, damaged or something else "
            f"({first_line(error)}). A model file goes to eegzoo.Learner(path)."
        ) from error
    raise FileError(f"{path} is a learner of format {header['version']}. Upgrade eegzoo to open it.")


def _bytes_of(model: Any) -> np.ndarray:
    with tempfile.TemporaryDirectory() as folder:
        model.save(file := Path(folder, "model.keras" if hasattr(model, "get_layer") else "model.npz"))
        return np.frombuffer(file.read_bytes(), "uint8")


def _restored(header: dict[str, Any], arrays: dict[str, np.ndarray]) -> Follower:
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder, "model.keras" if header["is_keras"] else "model.npz")).write_bytes(
            arrays["model"].data
        )
        follower = Follower(load_model(file), unadapted=False)
    follower.notes = Notes(**header["notes"])
    if header["signature"]:
        follower.take_cap(Signature.from_dict(header["signature"]))
        follower.screen.levels, follower.screen.samples = arrays["levels"], arrays["samples"]
    follower.first = [Entry(x, *rest) for x, rest in zip(arrays["first"], header["first"], strict=True)]
    vectors = iter(arrays["waiting"])
    follower.waiting.update({key: share and (next(vectors), share) for key, share in header["waiting"]})
    if state := {key[8:]: value for key, value in arrays.items() if key.startswith("tracker_")}:
        follower.tracker = Tracker.restored(follower.readout, state)
    return follower
