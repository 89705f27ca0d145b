"""Fetching another lab's published weights, and making a complete model of them."""

from __future__ import annotations

import dataclasses
import os
from pathlib import Path
from urllib.parse import quote

import keras
import numpy as np

from eegzoo import _download, _files, datasets
from eegzoo.assembly import chain, heads, placed_steps
from eegzoo.data import Signature, Trials
from eegzoo.data.channels import HEAD_CENTRE, positions
from eegzoo.data.reading import arguments
from eegzoo.errors import FileError
from eegzoo.presets import checkpoint_files, original, published
from eegzoo.presets.pytorch import convert_state_dict

_ONLY_BY_NAME = "Altaheri/EEG-ATCNet"  # whose files a mirror may also serve without their folders
_USUAL_MICROVOLTS, _USUAL_DEGREES = 8.0, 100.0


def build(name: str, scaler: Trials | None, data_path: _files.PathLike | None) -> keras.Model:
    """Return an uncompiled preset. `scaler` or `data_path` serve for one whose files lack their scaler."""
    source, subject = published.PRESETS[name]
    weights, *scalers = (_fetched(source, path) for path in source.paths(subject))
    signature, record = source.signature, {"preset": name, "simulated": False, **source.credit()}
    record |= {key: value for key in ("recipe", "original") if (value := getattr(source, key))}
    view = (
        dataclasses.replace(signature, tmin=source.view[0], n_samples=source.view[1])
        if source.view
        else signature
    )
    model = chain.build(source.model, view, source.steps, dict(source.options), 0, **record)
    network = model.get_layer("network")
    network.set_weights(_converted(source, weights, view).get_weights())
    if source.outputs:
        head, columns = heads.head_of(network), [source.outputs.index(own) for own in signature.classes]
        head.set_weights([weight[..., columns] for weight in head.get_weights()])
    if source.view:
        model = _for_any_cap(model, signature)
    if source.steps.align:
        model.get_layer("align").matrix.assign(_usual_whitening(signature))
    if scalers:
        mean, scale = checkpoint_files.read_scalers(scalers[0], len(signature.channels))
        model.get_layer("standardize").set_weights([mean, 1 / scale])
    elif source.lacks_scaler:
        scaler = _session_t(name, data_path) if scaler is None else scaler
        scaler = arguments.check_trials(scaler, "The scaler", signature)
        chain.preprocess(model, scaler.conform(signature, classes=False), fit="all")
    return model


def _fetched(source: published.Source, path: str) -> Path:
    digest, name = published.hashes()[path], path.rpartition("/")[2]
    by_name = source.repository == _ONLY_BY_NAME
    target = _files.cache_dir() / "presets" / (name if by_name else f"{digest[:12]}-{name}")
    if not (mirror := os.environ.get("EEGZOO_MIRROR", "").rstrip("/")):
        return _download.fetch(source.address(path), digest, target)
    failures = []
    for place in [name] * by_name + [path]:
        try:
            return _download.fetch(f"{mirror}/{quote(place, safe='/=')}", digest, target)
        except FileError as error:
            failures.append(error)
    raise next((error for error in failures if "status 404" not in str(error)), failures[-1])


def _converted(source: published.Source, path: Path, view: Signature) -> keras.Model:
    if path.suffix == ".h5":
        return getattr(original, f"convert_{source.model.replace('-', '_')}")(path, n_samples=view.n_samples)
    sizes = {"n_channels": len(view.channels), "n_samples": view.n_samples, "n_classes": len(view.classes)}
    return convert_state_dict(source.model, path, **sizes, **source.options)


def _for_any_cap(model: keras.Model, signature: Signature) -> keras.Model:
    record, view = chain.about(model), chain.network_view(model)
    record |= {
        "placed": {**dataclasses.replace(view, classes=()).to_dict(), "native_rate": view.sfreq},
        "any_cap": True,
    }
    steps = placed_steps.on_its_own_cap(signature, view, record, view.tmin - signature.tmin)
    return chain.assemble(signature, steps, model.get_layer("network"), record)


def _usual_whitening(signature: Signature) -> np.ndarray:
    """No file holds an alignment. Until `adapt` fits one, near electrodes are taken to be alike."""
    directions = positions(signature.channels) - HEAD_CENTRE
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    degrees = np.degrees(np.arccos(np.clip(directions @ directions.T, -1, 1)))
    values, vectors = np.linalg.eigh(_USUAL_MICROVOLTS**2 * np.exp(-degrees / _USUAL_DEGREES))
    return (vectors / np.sqrt(values)) @ vectors.T


def _session_t(name: str, data_path: _files.PathLike | None) -> Trials:
    source, subject = published.PRESETS[name]
    try:
        return datasets.load("bci2a", subject, sessions="T", path=data_path, like=source.signature)
    except FileError as error:
        raise FileError(
            f"{name} needs the subject's session T to fit its scaler. {error} "
            "Or pass trials to fit it on: load_model(name, scaler=trials)."
        ) from error
