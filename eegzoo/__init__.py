"""A Keras 3 model zoo for motor-imagery EEG.

Names are imported on first use, so that `import eegzoo` does not load TensorFlow.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from eegzoo import _environment, _startup
from eegzoo._version import __version__
from eegzoo.errors import EEGZooError, EEGZooWarning

if TYPE_CHECKING:
    from eegzoo.data import Trials, read
    from eegzoo.evaluation import evaluate
    from eegzoo.models import create_model, list_models
    from eegzoo.presets import list_presets, load_model
    from eegzoo.training import (
        Learner,
        Preprocessing,
        adapt,
        complete_model,
        finetune,
        new_head,
        predict,
        train,
    )

__all__ = [
    "EEGZooError",
    "EEGZooWarning",
    "Learner",
    "Preprocessing",
    "Trials",
    "__version__",
    "adapt",
    "complete_model",
    "create_model",
    "evaluate",
    "finetune",
    "list_models",
    "list_presets",
    "load_model",
    "new_head",
    "predict",
    "read",
    "train",
]

_SUBPACKAGES = {
    "classical": (),
    "data": ("Trials", "read"),
    "datasets": (),
    "deploy": (),
    "evaluation": ("evaluate",),
    "explain": (),
    "layers": (),
    "models": ("create_model", "list_models"),
    "presets": ("list_presets", "load_model"),
    "report": (),
    "training": (
        "Learner",
        "Preprocessing",
        "adapt",
        "complete_model",
        "finetune",
        "new_head",
        "predict",
        "train",
    ),
}

_environment.prepare()
_startup.prepare()


def __getattr__(name: str) -> Any:
    for package, names in _SUBPACKAGES.items():
        if name == package or name in names:
            module = importlib.import_module(f"eegzoo.{package}")
            return module if name == package else getattr(module, name)
    raise AttributeError(f"module 'eegzoo' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*__all__, *_SUBPACKAGES])
