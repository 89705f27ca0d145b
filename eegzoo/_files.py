"""Atomic writes, hashes and the cache folder."""

from __future__ import annotations

import errno
import hashlib
import os
import shutil
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import pooch

from eegzoo.errors import EEGZooError, FileError

PathLike = str | os.PathLike[str]
_WAITS = (0.01, 0.03, 0.1, 0.3, 0.6, 1.0, 1.0, 2.0)  # seconds
_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@contextmanager
def atomic_path(path: PathLike, *, suffix: str = "") -> Iterator[Path]:
    """Yield a scratch path with the same suffix, which replaces `path` only if the block succeeds."""
    target = Path(path)
    scratch = target.with_name(f".{target.stem[:40]}.{uuid.uuid4().hex[:8]}.part{suffix or target.suffix}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        move(scratch, target)
    except EEGZooError:
        raise
    except OSError as error:
        raise FileError(
            f"Could not write {target}: {error.strerror or error}. {remedy(error)}; a file that was already "
            "there is unchanged."
        ) from error
    finally:
        with suppress(OSError):
            scratch.unlink()


def move(source: Path, target: Path) -> None:
    """Rename over a target. On Windows a virus scanner or OneDrive holds a new file for a moment."""
    for wait in (*_WAITS, None):
        try:
            source.replace(target)
            return
        except PermissionError:
            if wait is None:
                raise
            time.sleep(wait)


def remedy(error: OSError) -> str:
    """Return what to do about a write that failed."""
    if isinstance(error, PermissionError):
        return (
            "It is read-only, or another program holds it, such as a virus scanner, OneDrive or a viewer. "
            "Close that, or choose another place"
        )
    return "Free some space or choose another place" if error.errno in _FULL else "Choose another place"


@contextmanager
def scratch_folder(parent: Path) -> Iterator[Path]:
    """Yield a new folder, and remove it. In a denied folder on Windows, `tempfile` tries almost for ever."""
    (folder := parent / f".eegzoo-{uuid.uuid4().hex[:8]}.part").mkdir()
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def check_writable(path: PathLike, *, folder: bool = False) -> None:
    """Refuse, before any work, a file or folder that could not be written. Nothing is left behind."""
    target = Path(path).absolute()
    try:
        if target.exists() and target.is_dir() != folder:
            raise OSError(f"it is {'not ' * folder}a folder")
        nearest = next(place for place in ([target] * folder + list(target.parents)) if place.exists())
        if not nearest.is_dir():
            raise OSError(f"{nearest} is not a writable folder")
        with scratch_folder(nearest) as trial:
            Path(trial, target.relative_to(nearest).name).mkdir(exist_ok=True)
    except OSError as error:
        raise FileError(f"Cannot write {path}: {error.strerror or error}. Choose another place.") from error


def write_text(path: PathLike, text: str) -> None:
    """Write UTF-8 text atomically."""
    with atomic_path(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")


def sha256(path: PathLike) -> str:
    """Return the SHA-256 of a file in hexadecimal."""
    with Path(path).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def cache_dir() -> Path:
    """Return the folder for downloads: `EEGZOO_HOME`, or the system's cache folder."""
    return Path(os.environ.get("EEGZOO_HOME") or pooch.os_cache("eegzoo")).expanduser()
