"""Opening a `.keras` file of any format version, whichever Keras wrote it."""

from __future__ import annotations

import importlib.metadata
import inspect
import json
import shutil
import tempfile
import zipfile
from pathlib import Path
from typing import Any

import keras
import numpy as np

from eegzoo.assembly.model import CompleteModel
from eegzoo.presets import archive

_MOST_GAIN = 1e3  # scaling that amplifies more than this was not fitted to microvolts


def open_model(path: Path) -> keras.Model:
    """Load a model. The file stays as it is; any change to its configuration is made in a scratch copy."""
    if archive.is_h5(path):
        return keras.saving.load_model(path, safe_mode=True)
    with zipfile.ZipFile(path) as stored, tempfile.TemporaryDirectory() as folder:
        config = json.loads(text := stored.read("config.json"))
        version_1 = config["class_name"] == "Functional" and archive.is_complete(config)
        if version_1:
            registered = keras.saving.get_registered_name(CompleteModel)
            config |= {"module": CompleteModel.__module__, "class_name": "CompleteModel"}
            config["registered_name"] = registered
        for node in archive.objects(config):
            _drop_unknown_defaults(node)
        if config != json.loads(text):
            path = Path(folder) / "model.keras"
            with zipfile.ZipFile(path, "w") as migrated:
                migrated.writestr("config.json", json.dumps(config))
                for name in set(stored.namelist()) - {"config.json"}:
                    with stored.open(name) as source, migrated.open(name, "w", force_zip64=True) as target:
                        shutil.copyfileobj(source, target)
        model = keras.saving.load_model(path, safe_mode=True)
    if version_1:
        fitted = [w for layer in model.layers[:-1] for w in layer.weights if w.name in ("matrix", "scale")]
        if np.prod([np.abs(weight.numpy()).max(axis=1).mean() for weight in fitted]) > _MOST_GAIN:
            model.get_layer("signature").record(own_scale=True)
    return model


def stale_keras() -> str:
    """Return advice if Keras was upgraded after this process imported it, as happens in notebooks."""
    installed = importlib.metadata.version("keras")
    if installed == keras.__version__:
        return ""
    return f"Keras {keras.__version__} is running but {installed} is installed: restart Python. "


def _drop_unknown_defaults(node: dict[str, Any]) -> None:
    """Remove the arguments that a later Keras added to one of its classes, where they are unset."""
    module, settings = str(node.get("module")).split("."), node.get("config")
    if len(module) != 2 or module[0] != "keras" or not isinstance(settings, dict):
        return
    kind = getattr(getattr(keras, module[1], None), node["class_name"], None)
    if isinstance(kind, type):
        makers = [vars(base)["__init__"] for base in kind.__mro__ if "__init__" in vars(base)]
        known = {name for maker in makers for name in inspect.signature(maker).parameters}
        for name in [name for name, value in settings.items() if name not in known and value is None]:
            del settings[name]
