"""The architectures, one file each. Builders such as `ATCNet` load TensorFlow on first use."""

from __future__ import annotations

from typing import Any

from eegzoo.models import registry
from eegzoo.models.registry import create_model, list_models

_BUILDERS = {entry.builder: name for name, entry in registry.NETWORKS.items()}

__all__ = ["create_model", "list_models"]
__all__ += list(_BUILDERS)


def __getattr__(name: str) -> Any:
    if name in _BUILDERS:
        return registry.builder(_BUILDERS[name])
    raise AttributeError(f"module 'eegzoo.models' has no attribute {name!r}")
