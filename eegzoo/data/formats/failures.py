"""Turn whatever goes wrong inside another library's reader into one message."""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from types import MappingProxyType

from eegzoo._download import is_web_page
from eegzoo.errors import EEGZooError, EEGZooWarning, FileError, InputError, MissingExtraError, notify

# Warnings with which MNE carries on after the end of a file that was cut short.
_CUT_SHORT = re.compile(r"Invalid tag with only|tag directory missing")
_LOST_EVENTS = re.compile(r"Omitted (\d+) annotation")


class UnclearLayoutError(InputError):
    """A file was opened, but options must say how to read it. `found` describes each of its parts."""

    name, format = "", ""
    found: Mapping[str, str] = MappingProxyType({})


def unclear(message: str, name: str, form: str, found: Mapping[str, str]) -> UnclearLayoutError:
    """Build the error that `describe` turns into a list of what the file holds."""
    error = UnclearLayoutError(message)
    error.name, error.format, error.found = name, form, dict(found)
    return error


def check_file(path: Path) -> None:
    """Refuse a file that is missing, empty or only a placeholder."""
    try:
        if not path.is_file():
            raise FileError(f"There is no file {path}. Check its name and folder.")
        with path.open("rb") as file:
            start = file.read(1024)
    except FileError:
        raise
    except OSError as error:
        raise FileError(f"Could not open {path}: {error.strerror}.") from error
    if not start:
        raise FileError(f"{path.name} is empty. Copy or export it again.")
    if start.startswith((b"version https://git-lfs", b"/annex/objects/")):
        raise FileError(
            f"{path.name} is only a pointer to the data. Fetch it with git lfs pull or datalad get."
        )
    if is_web_page(start):
        raise FileError(f"{path.name} is a web page, not the data. Download the file itself.")


def truncated(name: str, detail: str) -> FileError:
    """Build the error for a file that ends too early."""
    return FileError(f"{name} is truncated: {detail}. Copy, download or export it again.")


def _missing_module(failure: Exception) -> str | None:
    if isinstance(failure, ModuleNotFoundError):
        return (failure.name or "").partition(".")[0]
    needed = re.search(r"the (?:module )?(\w+)\S*(?: module)? is needed", str(failure))  # as MNE says it
    return needed[1] if needed else None


@contextmanager
def reading(name: str) -> Iterator[None]:
    """Keep a reader quiet, and raise its failures as a `FileError` about the file `name`."""
    failure = None
    with warnings.catch_warnings(record=True) as caught, redirect_stdout(io.StringIO()):
        warnings.simplefilter("always")
        try:
            yield
        except EEGZooError:
            raise
        except Exception as error:  # damaged files make these libraries raise anything at all
            failure = error
    if any(_CUT_SHORT.search(str(warning.message)) for warning in caught):
        raise truncated(name, "it ends in the middle of its data") from failure
    if isinstance(failure, FileNotFoundError):
        raise FileError(f"{name} needs another file beside it, which is missing: {failure}") from failure
    if failure and (module := _missing_module(failure)):
        raise MissingExtraError(f"Reading {name} needs {module}: pip install {module}.") from failure
    if failure:
        said = str(failure).strip()
        said = said.rpartition("\n")[2] if 'File "' in said else said  # a traceback that MNE quotes
        cause = "".join(filter(str.isprintable, " ".join(said.split())))[:200] or type(failure).__name__
        raise FileError(
            f"Could not read {name}: it is damaged, truncated or not in the format that its ending "
            f"says ({cause})."
        ) from failure
    for warning in caught:
        if warning.category is EEGZooWarning:
            notify(str(warning.message))
        elif lost := _LOST_EVENTS.search(str(warning.message)):
            notify(f"{name}: dropped {lost[1]} events that lie outside the signal; it may be truncated.")
