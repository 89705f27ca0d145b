"""The ATCNet authors' per-subject models for BCI IV-2a, made complete on the user's machine."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

import keras

from eegzoo import _download, _files, datasets
from eegzoo.assembly import chain
from eegzoo.data import Signature, Trials
from eegzoo.data.preprocessing import Preprocessing
from eegzoo.data.reading import arguments
from eegzoo.errors import FileError
from eegzoo.presets.original import convert_atcnet


def cached_path(card: dict[str, Any]) -> Path:
    """Return where the model is kept once it has the scaler of session T."""
    return _files.cache_dir() / "presets" / f"{card['name']}-{card['sha256'][:12]}.keras"


def build(card: dict[str, Any], scaler: Trials | None, data_path: _files.PathLike | None) -> keras.Model:
    """Fetch and convert the weights, and fit the scaler that their file lacks."""
    mirror = os.environ.get("EEGZOO_MIRROR")
    url = f"{mirror.rstrip('/')}/{card['file']}" if mirror else card["url"]
    path = _download.fetch(url, card["sha256"], _files.cache_dir() / "presets" / card["file"])
    signature = Signature.from_dict(card["signature"])
    if scaler is None:
        try:
            scaler = datasets.load("bci2a", card["subject"], sessions="T", path=data_path, like=signature)
        except FileError as error:
            raise FileError(
                f"{card['name']} needs the subject's session T to fit its scaler. {error} "
                "Or pass trials to fit it on: load_model(name, scaler=trials)."
            ) from error
    scaler = arguments.check_trials(scaler, "The scaler", signature)
    steps = Preprocessing(detrend=None, standardize="sample")
    model = chain.build(
        "atcnet", signature, steps, {}, 0, preset=card["name"], recipe="atcnet", simulated=False
    )
    model.get_layer("network").set_weights(convert_atcnet(path).get_weights())
    chain.preprocess(model, scaler.conform(signature, classes=False), fit="all")
    return model
