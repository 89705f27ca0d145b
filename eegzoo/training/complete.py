"""Complete models: signature, preprocessing and network in one `keras.Model`."""

from __future__ import annotations

import dataclasses
import random
import threading
from typing import Any

import keras
import numpy as np

from eegzoo._version import __version__
from eegzoo.data import Signature, Trials, signature_of
from eegzoo.data.channels import listing
from eegzoo.errors import InputError, notify
from eegzoo.layers import calibration, preprocessing
from eegzoo.layers.signature import SignatureLayer
from eegzoo.models.registry import create_model, model_options
from eegzoo.training.recipes import Preprocessing

_LONGEST_FILTERED = 8192  # the filter's matrix then takes 270 MB
_CHUNK = 128
_seeding = threading.Lock()


def build(
    name: str, signature: Signature, steps: Preprocessing, options: dict[str, Any], seed: int, **about: Any
) -> keras.Model:
    """Return an untrained, uncompiled complete model; `about` is recorded in it."""
    if "sfreq" in model_options(name):
        options = {"sfreq": steps.resample or signature.sfreq, **options}
    about = {
        **about,
        "model": name,
        "options": options,
        "preprocessing": dataclasses.asdict(steps),
        "seed": int(seed),
        "versions": {"eegzoo": __version__, "keras": keras.__version__},
    }
    inputs = keras.Input((len(signature.channels), signature.n_samples), name="microvolts")
    x = SignatureLayer(signature.to_dict(), about, name="signature")(inputs)
    for layer in _preprocessing_layers(steps, signature):
        x = layer(x)
    # Keras seeds its initializers from Python's generator, which is lent and handed back as it was.
    with _seeding:
        state = random.getstate()
        random.seed(int(seed))
        try:
            network = create_model(name, x.shape[1], x.shape[2], len(signature.classes), **options)
        finally:
            random.setstate(state)
    network.name = "network"
    return keras.Model(inputs, network(x), name=name)


def copy(model: keras.Model, **about: Any) -> keras.Model:
    """Return an independent, uncompiled copy of a complete model, with `about` added to its record."""
    signature_of(model)
    config = model.get_config()
    for layer in config["layers"]:
        if layer["name"] == "signature":
            layer["config"]["about"].update(about)
    clone = keras.Model.from_config(config)
    clone.set_weights(model.get_weights())
    return clone


def compiled(model: keras.Model) -> keras.Model:
    """Compile a model for `fit` with integer labels, at a rate that suits fine-tuning."""
    strategy = getattr(model, "distribute_strategy", None)
    xla = strategy is None or strategy.num_replicas_in_sync == 1
    optimizer = keras.optimizers.Adam(3e-4, name="adam")
    model.compile(optimizer, "sparse_categorical_crossentropy", metrics=["accuracy"], jit_compile=xla)
    optimizer.build(model.trainable_variables)  # Keras warns on loading an optimiser that was saved unbuilt
    return model


def about(model: keras.Model) -> dict[str, Any]:
    """Return a complete model's record of its architecture, preprocessing and training."""
    signature_of(model)
    return model.get_layer("signature").about


def preprocess(model: keras.Model, trials: Trials, *, fit: str | None = None) -> np.ndarray:
    """Return what the network sees of trials that match the model's signature.

    `fit` first refits the "alignment", or "all" of alignment and scaling. Each subject and session is
    then aligned by its own matrix.
    """
    x = trials.x.copy()
    for layer in model.layers[2:-1]:
        if fit and isinstance(layer, calibration.Align):
            keys = np.char.add(np.char.add(trials.subject.astype(str), "/"), trials.session.astype(str))
            layer.fit(x, [np.flatnonzero(keys == key) for key in np.unique(keys)])
            continue
        if fit == "all" and isinstance(layer, calibration.Standardize):
            _fit_scale(layer, x, trials.channels)
        shape = layer.compute_output_shape(x.shape)
        result = x if shape == x.shape else np.empty(shape, "float32")
        for start in range(0, len(x), _CHUNK):
            result[start : start + _CHUNK] = keras.ops.convert_to_numpy(layer(x[start : start + _CHUNK]))
        x = result
    return x


def _fit_scale(layer: calibration.Standardize, x: np.ndarray, channels: list[str]) -> None:
    if layer.per == "sample" and len(x) < 10:
        raise InputError(
            f"This model scales each time point by its spread over trials, which takes at least 10 trials; "
            f"found {len(x)}."
        )
    flat = layer.fit(x)
    if flat.all():
        raise InputError("Every channel is flat after preprocessing. Check the recording and the reference.")
    if flat.any():
        notify(f"The model will ignore these flat channels: {listing(np.array(channels)[flat])}.")


def _preprocessing_layers(steps: Preprocessing, signature: Signature) -> list[keras.Layer]:
    sfreq = steps.resample or signature.sfreq
    layers: list[keras.Layer] = []
    if steps.detrend:
        layers.append(preprocessing.Detrend(steps.detrend == "linear", name="detrend"))
    if steps.reference:
        layers.append(preprocessing.CommonAverage(name="reference"))
    filtered = bool(steps.band or steps.notch or sfreq != signature.sfreq)
    if (filtered or steps.standardize == "exponential") and signature.n_samples > _LONGEST_FILTERED:
        raise InputError(
            f"A model filters trials of up to {_LONGEST_FILTERED} samples, found {signature.n_samples}. "
            "Resample when reading (resample=250), or cut a shorter window."
        )
    if filtered:
        band = steps.band or (None, None)
        for frequency in (*band, steps.notch):
            if frequency and not 0 < frequency < signature.sfreq / 2:
                raise InputError(
                    f"At {signature.sfreq:g} Hz a filter's frequencies must lie between 0 and "
                    f"{signature.sfreq / 2:g} Hz, found {frequency:g} Hz. Choose another band or notch."
                )
        resample = sfreq if sfreq != signature.sfreq else None
        layers.append(
            preprocessing.TimeFilter(signature.sfreq, band, steps.order, steps.notch, resample, name="filter")
        )
    if steps.baseline:
        start, stop = (round((time - signature.tmin) * sfreq) for time in steps.baseline)
        if not 0 <= start < stop <= round((signature.tmax - signature.tmin) * sfreq):
            raise InputError(
                f"The baseline {steps.baseline[0]:g} to {steps.baseline[1]:g} s must lie inside the trials, "
                f"which cover {signature.tmin:g} to {signature.tmax:g} s. Cut them with an earlier tmin."
            )
        layers.append(preprocessing.Baseline(start, stop, name="baseline"))
    if steps.align:
        layers.append(calibration.Align(name="align"))
    if steps.standardize == "trial":
        layers.append(preprocessing.TrialStandardize(name="standardize"))
    elif steps.standardize == "exponential":
        block = max(2, round(min(1, (signature.tmax - signature.tmin) / 2) * sfreq))
        layers.append(preprocessing.ExponentialStandardize(block, name="standardize"))
    elif steps.standardize:
        layers.append(calibration.Standardize(steps.standardize, name="standardize"))
    return layers
