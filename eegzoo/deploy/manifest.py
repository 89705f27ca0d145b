"""The signature file that stands beside an exported model."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

from eegzoo._files import sha256
from eegzoo._version import __version__
from eegzoo.data.signature import Signature
from eegzoo.errors import FileError

VERSION = 1
INPUT, OUTPUT = "microvolts", "probabilities"
SUFFIXES = {".tflite": "litert", ".onnx": "onnx", "": "savedmodel"}


def path_beside(model: Path) -> Path:
    """Return the path of a model's signature file."""
    return model.with_name(f"{model.name}.signature.json")


def digest(model: Path) -> str:
    """Return the SHA-256 of a model's file, or of a SavedModel's graph, which holds its weights too."""
    return sha256(model / "saved_model.pb" if model.is_dir() else model)


def compose(model: Path, signature: Signature, **fields: Any) -> str:
    """Return the text of the signature file for the exported `model`."""
    content = {
        "version": VERSION,
        "eegzoo": __version__,
        "sha256": digest(model),
        "input": {"name": INPUT, "unit": "uV", "dtype": "float32", "axes": ["trials", "channels", "samples"]},
        "output": {"name": OUTPUT, "axes": ["trials", "classes"]},
        "signature": signature.to_dict(),
        **fields,
    }
    return json.dumps(content, indent=2) + "\n"


def read(model: Path) -> tuple[str, Signature]:
    """Return the format and signature of an exported model, having checked that its two files match."""
    path = path_beside(model)
    if not model.exists():
        raise FileError(f"There is no exported model at {model}. Write one with `eegzoo export`.")
    if not path.is_file():
        raise FileError(
            f"{model} needs its signature file, {path.name}, beside it. Copy both, or export the model again."
        )
    try:
        content = json.loads(path.read_text(encoding="utf-8-sig"))
        if (version := content["version"]) <= VERSION:
            kind, signature = content["format"], Signature.from_dict(content["signature"])
            if kind not in SUFFIXES.values():
                raise ValueError(f"unknown format {kind!r}")
            belongs = digest(model) == content["sha256"]
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise FileError(
            f"Could not read {model} by {path.name} ({type(error).__name__}: {error}). "
            "Export the model again."
        ) from error
    if version > VERSION:
        raise FileError(
            f"{path} has format version {version}, newer than {VERSION}. Upgrade eegzoo to open it."
        )
    if not belongs:
        raise FileError(
            f"{model} is not the model that {path.name} describes: it is damaged, or from another export. "
            "Copy both files again, or export the model again."
        )
    return kind, signature
