"""Reading a model file's configuration without TensorFlow, and refusing one that holds code."""

from __future__ import annotations

import json
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from eegzoo._version import MODEL_FORMAT
from eegzoo.errors import FileError

_CODE = {"Lambda", "__lambda__", "TFSMLayer", "TorchModuleWrapper", "JaxLayer", "FlaxLayer"}


def inspect(path: Path) -> dict[str, Any] | None:
    """Check a model file, and return its "signature" and "about", or None for a bare network."""
    if not path.is_file():
        raise FileError(f"There is no model file {path}. Check the path; `eegzoo list` shows the presets.")
    try:
        config = _config(path)
    except (OSError, ValueError, KeyError, zipfile.BadZipFile, zlib.error) as error:
        raise FileError(
            f"Expected a Keras 3 model in {path}, but it is truncated or something else ({error}). Copy it "
            "again. A file of weights alone goes to model.load_weights, and one of the original ATCNet code "
            "to eegzoo.presets.convert_atcnet."
        ) from error
    record = None
    for node in objects(config):
        if node["class_name"] in _CODE:
            raise FileError(
                f"{path} holds a {node['class_name']} layer, which would run code from the file. "
                "Save the model with registered layers only."
            )
        if _is_signature(node):
            record = node["config"]
    if record and record["format_version"] > MODEL_FORMAT:
        raise FileError(
            f"{path} has format version {record['format_version']}, and this eegzoo reads up to "
            f"{MODEL_FORMAT}. Upgrade eegzoo to open it."
        )
    if record and not _ends_in_its_network(config):
        record["signature"]["classes"] = []  # they were those of another head
    return record and {"signature": record["signature"], "about": record["about"]}


def is_h5(path: Path) -> bool:
    """Return whether Keras takes a file for its older format."""
    return path.suffix in (".h5", ".hdf5")


def _config(path: Path) -> dict[str, Any]:
    if is_h5(path):
        import h5py

        with h5py.File(path) as file:
            if "SignatureLayer" not in (text := str(file.attrs.get("model_config", ""))):
                raise ValueError("it holds no complete model")
        return json.loads(text)
    with zipfile.ZipFile(path) as archive:
        config = json.loads(archive.read("config.json"))
        if damaged := archive.testzip():
            raise ValueError(f"{damaged} fails its checksum")
    return config


def is_complete(config: dict[str, Any]) -> bool:
    """Return whether a model's configuration is a chain from a signature to a network."""
    layers = config["config"].get("layers", [])
    chain = len(layers) > 2 and _is_signature(layers[1]) and layers[-1].get("name") == "network"
    return chain and config["class_name"] in ("Functional", "CompleteModel")


def _is_signature(node: dict[str, Any]) -> bool:
    return node["class_name"] in ("SignatureLayer", "eegzoo>SignatureLayer")  # a .h5 file has the latter


def _ends_in_its_network(config: dict[str, Any]) -> bool:
    layers = config["config"].get("layers")
    return bool(layers) and (is_complete(config) or _ends_in_its_network(layers[-1]))


def objects(node: Any) -> Iterator[dict[str, Any]]:
    """Yield every serialised Keras object in a configuration."""
    if isinstance(node, dict):
        if isinstance(node.get("class_name"), str):
            yield node
        node = list(node.values())
    if isinstance(node, list):
        for child in node:
            yield from objects(child)
