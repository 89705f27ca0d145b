"""Atomic writes, hashes and the cache folder."""

from __future__ import annotations

import hashlib
import os
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import pooch

from eegzoo.errors import EEGZooError, FileError

PathLike = str | os.PathLike[str]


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
        scratch.replace(target)
    except EEGZooError:
        raise
    except OSError as error:
        raise FileError(
            f"Could not write {target}: {error.strerror or error}. Free some space or choose another "
            "place; a file that was already there is unchanged."
        ) from error
    finally:
        with suppress(OSError):
            scratch.unlink()


def check_writable(path: PathLike, *, folder: bool = False) -> None:
    """Refuse, before any work, a file or folder that could not be written. Nothing is left behind."""
    target = Path(path).absolute()
    try:
        if target.exists() and target.is_dir() != folder:
            raise OSError(f"it is {'not ' * folder}a folder")
        nearest = next(place for place in ([target] * folder + list(target.parents)) if place.exists())
        if not nearest.is_dir():
            raise OSError(f"{nearest} is not a writable folder")
        with tempfile.TemporaryDirectory(dir=nearest, prefix=".eegzoo-") as trial:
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
