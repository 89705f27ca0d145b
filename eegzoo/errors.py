"""The errors that bad input raises, and the warning that carries notices."""

from __future__ import annotations

import difflib
import warnings
from collections.abc import Iterable

__all__ = ["EEGZooError", "EEGZooWarning", "FileError", "InputError", "MissingExtraError"]


class EEGZooError(Exception):
    """Base of every error that eegzoo raises on purpose."""


class InputError(EEGZooError, ValueError):
    """An array, name or option is not what was expected."""


class FileError(EEGZooError, OSError):
    """A file is missing or damaged, or cannot be fetched or written."""


class MissingExtraError(EEGZooError, ImportError):
    """An optional dependency is not installed."""


class EEGZooWarning(UserWarning):
    """Something was corrected, dropped or assumed, and the user should know."""


def notify(message: str) -> None:
    """Tell the user something; the command line prints it as a note on standard error."""
    warnings.warn(message, EEGZooWarning, stacklevel=3)


def unknown_name(kind: str, name: object, choices: Iterable[str]) -> InputError:
    """Build the error for a name outside `choices`, offering the nearest ones."""
    known = list(choices)
    near = difflib.get_close_matches(str(name).lower(), known, n=3)
    hint = f" Did you mean {' or '.join(map(repr, near))}?" if near else ""
    listed = ", ".join(known[:30]) + (f" and {len(known) - 30} more" if len(known) > 30 else "")
    return InputError(f"Unknown {kind} {name!r}.{hint} Choose from: {listed}.")


def first_line(error: BaseException) -> str:
    """Return the start of another library's error, to quote in one of ours."""
    return (str(error).strip().splitlines() or [type(error).__name__])[0][:300]
