"""The cache of machine code on disk. It only saves time, so whatever goes wrong with it is a miss."""

from __future__ import annotations

import zipfile
import zlib
from contextlib import suppress
from pathlib import Path

from eegzoo import _files
from eegzoo._environment import keeps_steps
from eegzoo.errors import FileError

MOST_BYTES = 200_000_000


def read(key: str) -> dict[str, bytes]:
    """Return the files kept under a key; none if they are absent or fail their checksum."""
    if keeps_steps():
        failures = (OSError, EOFError, ValueError, RuntimeError, zipfile.BadZipFile, zlib.error)
        with suppress(*failures), zipfile.ZipFile(_path(key)) as archive:
            files = {name: archive.read(name) for name in archive.namelist()}
            with suppress(OSError):
                _path(key).touch()
            return files
    return {}


def write(key: str, files: dict[str, bytes]) -> None:
    """Keep files under a key, and drop what was used longest ago beyond `MOST_BYTES`."""
    if not keeps_steps():
        return
    with suppress(OSError, FileError):
        with _files.atomic_path(_path(key)) as scratch, zipfile.ZipFile(scratch, "w") as archive:
            for name, content in files.items():
                archive.writestr(name, content, zipfile.ZIP_DEFLATED, 1)
        total = 0
        for path in sorted(_path(key).parent.glob("*.zip"), key=lambda path: -path.stat().st_mtime):
            if (total := total + path.stat().st_size) > MOST_BYTES:
                path.unlink()


def _path(key: str) -> Path:
    return _files.cache_dir() / "steps" / f"{key}.zip"
