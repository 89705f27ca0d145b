"""Import of optional dependencies."""

from __future__ import annotations

import importlib
from types import ModuleType

from eegzoo.errors import MissingExtraError


def require(module: str, extra: str, purpose: str) -> ModuleType:
    """Import `module`, or say which extra brings it. `purpose` reads like "Reading XDF"."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f"{purpose} needs {module}, which could not be imported ({error}). "
            f'Install the {extra!r} extra: pip install ".[{extra}]" in the eegzoo source folder.'
        ) from error
