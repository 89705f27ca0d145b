"""Verified, atomic downloads that wait when told to and resume when cut off."""

from __future__ import annotations

import re
import sys
import time
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from pathlib import Path
from typing import Any, BinaryIO
from urllib.parse import urlsplit

from eegzoo import _files, _progress
from eegzoo._version import __version__
from eegzoo.errors import FileError, InputError

ATTEMPTS = 3  # in a row that bring nothing new
RETRY_SECONDS = 0.5
LONGEST_WAIT = 300.0  # seconds; a server that asks for more is not waited for
_WEB_PAGE = re.compile(
    rb"(\xef\xbb\xbf)?\s*(<\?xml[^>]*>\s*)?<(!doctype\s+html|html|head|body|script|!--)", re.I
)


def fetch(url: str, sha256: str | None, target: Path, *, progress: bool = True) -> Path:
    """Return `target`, downloading it from `url` unless it is already there with the right hash.

    A failure leaves nothing behind, and its message says which file to put where.
    """
    target = Path(target)
    expected = sha256.lower().removeprefix("sha256:") if sha256 else None
    damaged = ""
    if target.is_file():
        if not (fault := _fault(target, expected)):
            return target
        damaged = f" The copy at {target} is {fault}."
    if urlsplit(url).scheme not in ("http", "https"):
        raise InputError(f"Expected an http or https address, found {url!r}.")
    try:
        with _files.atomic_path(target) as scratch:
            with scratch.open("wb") as file:
                _download(url, file, progress and sys.stderr is not None)
            if fault := _fault(scratch, expected):
                raise FileError(f"What arrived is {fault}.")
    except FileError as error:
        checksum = f" (SHA-256 {expected})" if expected else ""
        raise FileError(
            f"Could not download {target.name}. {error}{damaged} "
            f"Try again, or get {url}{checksum} another way and save it as {target}."
        ) from error
    return target


def is_web_page(start: bytes) -> bool:
    """Tell from its first bytes a page that a server sent in place of a file."""
    return _WEB_PAGE.match(start) is not None


def _fault(path: Path, expected: str | None) -> str:
    """Say what is wrong with a file, or return ""."""
    with path.open("rb") as file:
        start = file.read(1024)
    if is_web_page(start):
        return "a web page, such as a login or error page, and not the file"
    if expected and (found := _files.sha256(path)) != expected:
        return f"corrupt: it has the wrong SHA-256, {found}"
    return "" if start else "empty"


def _download(url: str, file: BinaryIO, show: bool) -> None:
    import requests

    if show:
        print(f"Downloading {url}", file=sys.stderr)
    transfer, failures, furthest = _Transfer(url, file, show), 0, 0
    while True:
        try:
            return transfer.carry_on()
        except requests.RequestException as error:
            failures = 1 if file.tell() > furthest else failures + 1
            furthest = max(furthest, file.tell())
            wait = RETRY_SECONDS * failures
            if error.response is None:
                hopeless, cause = False, f"The connection failed ({type(error).__name__})."
            else:
                status = error.response.status_code
                cause = f"The server answered with status {status}."
                if asked := _retry_after(error.response.headers.get("Retry-After", "")):
                    wait, cause = asked, f"{cause} It asks for a wait of {asked:.0f} s."
                hopeless = wait > LONGEST_WAIT or (status < 500 and status not in (408, 416, 429))
            if hopeless or failures >= ATTEMPTS:
                raise FileError(cause) from error
            if show:
                print(f"{cause} Trying again.", file=sys.stderr)
            time.sleep(wait)


def _retry_after(header: str) -> float:
    """Return the seconds that a Retry-After header asks for, as a number or a date; 0 if it is neither."""
    if header.strip().isdecimal():
        return float(header)
    try:
        return max(0.0, (parsedate_to_datetime(header) - datetime.now(UTC)).total_seconds())
    except (TypeError, ValueError):
        return 0.0


class _Transfer:
    """One file's download, over as many requests as it takes."""

    def __init__(self, url: str, file: BinaryIO, show: bool) -> None:
        self.url, self.file, self.show = url, file, show
        self.size: int | None = None  # of the whole file, if what we have of it can be continued
        self.version: str | None = None  # its ETag or date

    def carry_on(self) -> None:
        """Ask for what is still missing and write it, or raise a `RequestException`."""
        import requests

        headers = {"User-Agent": f"eegzoo/{__version__}", "Accept-Encoding": "identity"}
        if self.size and self.file.tell():
            headers["Range"] = f"bytes={self.file.tell()}-"
            headers |= {"If-Range": self.version} if self.version else {}
        with requests.get(self.url, headers=headers, stream=True, timeout=30) as response:
            if response.status_code == 416:
                self.size = None
            response.raise_for_status()
            if response.status_code != 206:
                self._start_over(response.headers)
            elif not re.fullmatch(
                rf"bytes {self.file.tell()}-\d+/{self.size}", response.headers.get("Content-Range", "")
            ):
                self.size = None
                raise requests.ConnectionError("The server sent another part than the one asked for.")
            with _progress.bar(
                total=self.size, initial=self.file.tell(), unit="B", unit_scale=True, show=self.show
            ) as bar:
                for chunk in response.iter_content(2**16):
                    bar.update(self.file.write(chunk))
        if self.size and self.file.tell() < self.size:
            raise requests.ConnectionError("The transfer ended early.")

    def _start_over(self, headers: Any) -> None:
        self.file.seek(0)
        self.file.truncate()
        length, tag = headers.get("Content-Length", ""), headers.get("ETag", "W/")
        plain = headers.get("Content-Encoding", "identity") == "identity"
        self.size = int(length) if plain and length.isdecimal() else None
        self.version = headers.get("Last-Modified") if tag.startswith("W/") else tag
