"""Where a data set's files are: in the user's own folder, or downloaded into the cache."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path

from eegzoo import _download
from eegzoo._files import PathLike, cache_dir
from eegzoo.data.formats.contents import Contents
from eegzoo.errors import FileError, InputError

Opener = partial[Contents]  # its first argument is the path of the file that it opens


class NotInFolderError(FileError):
    """The user's folder lacks a file."""


class Store:
    """Finds files anywhere below `path`, which is never written to; without a path, downloads them."""

    def __init__(self, dataset: str, path: PathLike | None, progress: bool) -> None:
        self.local, self.progress = path is not None, progress
        self.folder = cache_dir() / "datasets" / dataset if path is None else Path(path).expanduser()
        if self.local and not self.folder.is_dir():
            raise FileError(
                f"There is no folder {self.folder}. Leave out path= (--path) to download the data."
            )

    @cached_property
    def _files(self) -> list[Path]:
        found = []
        for folder, below, names in os.walk(self.folder, followlinks=True):
            # A link back to a folder above would go round for ever.
            here = Path(folder).resolve()
            below[:] = sorted(name for name in below if not here.is_relative_to((here / name).resolve()))
            found += [Path(folder, name) for name in sorted(names)]
        return found

    def find(self, pattern: str) -> list[Path]:
        """Return the files in the user's folder whose path ends in `pattern`."""
        return [path for path in self._files if path.match(pattern)] if self.local else []

    def get(self, relative: str, url: str, sha256: str | None = None, *, pattern: str = "") -> Path:
        """Return one file. In the user's folder, any path that ends in `pattern` will do."""
        target = self.folder / relative
        if not self.local:
            return _download.fetch(url, sha256, target, progress=self.progress)
        if found := [target] if target.is_file() else self.find(pattern or relative):
            return found[0]
        raise self.missing(relative, url)

    def open(self, opener: Opener) -> Contents:
        """Open a file; if it is bad, say where it is, since the user did not name it."""
        try:
            return opener()
        except (FileError, InputError) as error:
            advice = "" if self.local else "; delete it to download it again"
            raise type(error)(f"{error} The file is {opener.args[0]}{advice}.") from error

    def missing(self, relative: str, url: str) -> NotInFolderError:
        """Build the error for a file that the user's folder lacks."""
        return NotInFolderError(
            f"{relative} is not in {self.folder}. Get {url} and save it as {self.folder / relative}, "
            "or leave out path= (--path) to download it."
        )


@dataclass(frozen=True)
class Dataset:
    """What there is in a public data set, and how its files are found.

    `locate(store, subject, sessions, runs)` makes sure of one subject's files and returns a function for
    each that opens it, with `cues`, `fields` and channel names settled.
    """

    locate: Callable[[Store, int, Sequence[str], Sequence[int]], list[Opener]]
    n_subjects: int
    classes: tuple[str, ...]
    window: tuple[float, float]
    sessions: tuple[str, ...] = ("1",)
    n_runs: int = 1
    tasks: dict[str, tuple[int, ...]] | None = None  # named choices of runs; the first is the default
    channels: tuple[str, ...] | None = None  # the default choice
    sfreq: float | None = None  # the rate that all files are brought to
    faulty: tuple[int, ...] = ()  # subjects that are left out unless asked for
    on_request: tuple[str, ...] = ()  # classes that are left out unless asked for
