"""What `import eegzoo` arranges for the moment Keras is loaded, without loading it."""

from __future__ import annotations

import importlib
import sys
from importlib.machinery import ModuleSpec
from typing import Any, cast


def prepare() -> None:
    """See that Keras will know our layers and the class of our models."""
    if "keras" in sys.modules:
        importlib.import_module("eegzoo.assembly")
    else:
        sys.meta_path.insert(0, _RegisterLayers())


class _RegisterLayers:
    """An import hook that imports `eegzoo.assembly` right after Keras, and then removes itself.

    `keras.saving.load_model` opens our models only once their layers are registered, and Keras has no
    plug-in point for that. The alternative is to load TensorFlow with every `import eegzoo`.
    """

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if name != "keras":
            return None
        others = [
            finder
            for finder in sys.meta_path
            if hasattr(finder, "find_spec") and not isinstance(finder, _RegisterLayers)
        ]
        spec = next(filter(None, (finder.find_spec(name, path, target) for finder in others)), None)
        if spec and spec.loader:
            spec.loader = cast(Any, _ThenLayers(spec.loader))
        return spec


class _ThenLayers:
    """Stands in for Keras' loader until Keras is run."""

    def __init__(self, loader: Any) -> None:
        self.loader = loader

    def __getattr__(self, name: str) -> Any:
        return getattr(self.loader, name)

    def exec_module(self, module: Any) -> None:
        module.__loader__ = module.__spec__.loader = self.loader
        self.loader.exec_module(module)
        sys.meta_path[:] = [finder for finder in sys.meta_path if not isinstance(finder, _RegisterLayers)]
        importlib.import_module("eegzoo.assembly")
