"""The preprocessing layers of a complete model: making them, fitting them and running them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import keras
import numpy as np

from eegzoo.data import Signature, Trials
from eegzoo.data.channels import listing
from eegzoo.data.preprocessing import Preprocessing
from eegzoo.errors import InputError, notify
from eegzoo.layers import calibration, originals, placing, preprocessing, tangent

_LONGEST_FILTERED = 8192  # the filter's matrix then takes 270 MB
_CHUNK = 128


def layers_for(
    steps: Preprocessing, signature: Signature, original: Mapping[str, Any] | None = None
) -> list[keras.Layer]:
    """Return new, unfitted layers for these steps. `original` says how a published model's differ."""
    original = original or {}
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
            originals.FirFilter(sfreq, band, name="filter")
            if original.get("fir")
            else preprocessing.TimeFilter(
                signature.sfreq, band, steps.order, steps.notch, resample, name="filter"
            )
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
        layers.append(originals.aligner(original))
    if steps.standardize == "trial":
        layers.append(preprocessing.TrialStandardize(name="standardize"))
    elif steps.standardize == "exponential":
        block = max(2, round(min(1, (signature.tmax - signature.tmin) / 2) * sfreq))
        layers.append(preprocessing.ExponentialStandardize(block, name="standardize"))
    elif steps.standardize:
        layers.append(calibration.Standardize(steps.standardize, name="standardize"))
    if "gain" in original:
        layers.append(originals.Gain(original["gain"], name="gain"))
    return layers


def output_shape(layers: Sequence[keras.Layer], signature: Signature) -> tuple[int, int]:
    """Return the channels and samples that leave these preprocessing layers."""
    shape = (None, len(signature.channels), signature.n_samples)
    for layer in layers:
        shape = layer.compute_output_shape(shape)
    return shape[1:]


def apply(layers: Sequence[keras.Layer], trials: Trials, fit: str | None) -> np.ndarray:
    """Pass trials through the layers, first fitting their "alignment", or "all" of alignment and scaling."""
    x = trials.x.copy()
    for layer in layers:
        if fit and isinstance(layer, calibration.Align):
            layer.fit(x, _sittings(trials))
            continue
        if fit and isinstance(layer, tangent.TangentSpace | placing.Placement):
            x, fit = layer.fit(x, _sittings(trials)), None  # later scaling is the network's, not the cap's
            continue
        if fit == "all" and isinstance(layer, calibration.Standardize):
            _fit_scale(layer, x, trials.channels)
        shape = layer.compute_output_shape(x.shape)
        result = x if shape == x.shape else np.empty(shape, "float32")
        for start in range(0, len(x), _CHUNK):
            result[start : start + _CHUNK] = keras.ops.convert_to_numpy(layer(x[start : start + _CHUNK]))
        x = result
    return x


def check_fitted(layers: Sequence[keras.Layer]) -> None:
    """Refuse preprocessing that lets no signal through, as that of a model made from a config alone."""
    if any(hasattr(layer, "mixing") and not layer.mixing.numpy().any() for layer in layers):
        raise InputError(
            "This model's preprocessing is empty, so every trial would get the same answer: it was made from "
            "a config alone. Load its weights, or call model = eegzoo.adapt(model, trials)."
        )


def _sittings(trials: Trials) -> list[np.ndarray]:
    """Return the rows of each subject and session."""
    keys = np.char.add(np.char.add(trials.subject.astype(str), "/"), trials.session.astype(str))
    return [np.flatnonzero(keys == key) for key in np.unique(keys)]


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
