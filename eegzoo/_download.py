"""Verified, atomic downloads."""

from __future__ import annotations

import sys
import time
from pathlib import Path
from urllib.parse import urlsplit

import pooch

from eegzoo import _files
from eegzoo.errors import FileError, InputError

ATTEMPTS = 3
RETRY_SECONDS = 0.5


def fetch(url: str, sha256: str | None, target: Path, *, progress: bool = True) -> Path:
    """Return `target`, downloading it from `url` unless it is already there with the right hash.

    A failure leaves nothing behind, and its message says which file to put where.
    """
    target = Path(target)
    expected = sha256.lower().removeprefix("sha256:") if sha256 else None
    if target.is_file():
        if expected is None or _files.sha256(target) == expected:
            return target
        damaged = f" The copy at {target} has the wrong SHA-256."
    else:
        damaged = ""
    if urlsplit(url).scheme not in ("http", "https"):
        raise InputError(f"Expected an http or https address, found {url!r}.")
    try:
        with _files.atomic_path(target) as scratch:
            _download(url, scratch, progress)
            if expected and (found := _files.sha256(scratch)) != expected:
                raise FileError(f"The file arrived corrupt: its SHA-256 is {found}.")
    except FileError as error:
        checksum = f" (SHA-256 {expected})" if expected else ""
        raise FileError(
            f"Could not download {target.name}. {error}{damaged} "
            f"Try again, or get {url}{checksum} another way and save it as {target}."
        ) from error
    return target


def _download(url: str, scratch: Path, progress: bool) -> None:
    import requests  # comes with pooch

    show = progress and sys.stderr is not None
    if show:
        print(f"Downloading {url}", file=sys.stderr)
    downloader = pooch.HTTPDownloader(progressbar=show, chunk_size=2**16, timeout=30)
    for attempt in range(1, ATTEMPTS + 1):
        try:
            downloader(url, str(scratch), None)
        except requests.RequestException as error:
            status = None if error.response is None else error.response.status_code
            if attempt < ATTEMPTS and (status is None or status >= 500):
                time.sleep(RETRY_SECONDS * attempt)
                continue
            if status:
                raise FileError(f"The server answered with status {status}.") from error
            raise FileError(f"The connection failed ({type(error).__name__}).") from error
        return
