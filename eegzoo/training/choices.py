"""What stands where a model is named: an architecture, a builder, or a trained model to fine-tune."""

from __future__ import annotations

import importlib
import os
import re
import sys
from pathlib import Path
from typing import Any

from eegzoo.data.signature import signature_of, signatures_in
from eegzoo.errors import InputError, unknown_name
from eegzoo.models.registry import is_trained, list_models
from eegzoo.presets import list_presets, load_model

BUILDER = re.compile(r"(?P<module>.+\.py|[^\W\d][\w.]*):(?P<function>[^\W\d]\w*)(?=:|$)")


def resolve(model: Any) -> Any:
    """Return the name of one of the zoo's architectures, a builder function, or a trained Keras model."""
    if isinstance(model, str) and model in list_models("all"):
        return model
    if isinstance(model, str | os.PathLike):
        text = os.fspath(model)
        if (match := BUILDER.fullmatch(text)) and match["module"] not in list_models("all"):
            return _imported(match["module"], match["function"])
        if text not in list_presets() and not re.search(r"[./\\]", text):
            raise unknown_name("model", text, [*list_models("all"), *list_presets()])
        model = load_model(model)
    if is_trained(model):
        if not signatures_in(model):
            raise InputError(
                "Expected a function of (n_channels, n_samples, n_classes) that builds the network, so that "
                "each run starts afresh; found a built one. To go on from its weights, pass "
                "eegzoo.complete_model(network, trials)."
            )
        signature_of(model)
    elif not callable(model):
        raise InputError(
            "Expected a model's name, a function that builds a network, or a trained network; found "
            f"{type(model).__name__}. A classical pipeline is trained anew, by its name."
        )
    return model


def opened(model: Any) -> Any:
    """Return a trained model, loading it if it is given as a preset's name, a file or an address."""
    return load_model(model) if isinstance(model, str | os.PathLike) else model


def _imported(module: str, function: str) -> Any:
    """Import a builder from an installed module, from one in the current folder, or from a .py file."""
    file = Path(module).expanduser() if module.endswith(".py") else None
    folder, name = str(file.parent.absolute() if file else Path.cwd()), file.stem if file else module
    sys.path.insert(0, folder)
    try:
        importlib.invalidate_caches()
        imported = importlib.import_module(name)
    except ImportError as error:
        raise InputError(
            f"Could not import {module} for the model {module}:{function}: {error}. Run in the module's "
            f"folder, or give its file, as in folder/nets.py:{function}."
        ) from error
    finally:
        sys.path.remove(folder)
    if file and Path(imported.__file__ or "").resolve() != file.resolve():
        raise InputError(f"Expected {file}, but Python has another module called {name}. Rename the file.")
    if not callable(found := getattr(imported, function, None)):
        public = [key for key, value in vars(imported).items() if callable(value) and key[0] != "_"]
        raise unknown_name(f"function of {module}", function, public)
    return found
