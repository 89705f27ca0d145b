"""Classical pipelines by name, as complete models that are saved without pickle."""

from __future__ import annotations

import inspect
import json
import zipfile
import zlib
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from eegzoo._files import PathLike, atomic_path
from eegzoo.classical.base import Pipeline
from eegzoo.classical.csp import CSPLDA
from eegzoo.classical.fbcsp import FBCSP
from eegzoo.classical.tangent import TangentSpace
from eegzoo.classical.wavelet import WaveletCSP, WaveletCSPPLV
from eegzoo.data import Trials
from eegzoo.data.dead_channels import Watch, mostly_dead
from eegzoo.data.signature import Signature
from eegzoo.data.unit_guard import trusted
from eegzoo.errors import FileError, InputError, notify, unknown_name

_PIPELINES: dict[str, type[Pipeline]] = {
    "csp-lda": CSPLDA,
    "fbcsp": FBCSP,
    "tangent-space": TangentSpace,
    "w-csp": WaveletCSP,
    "w-csp-plv": WaveletCSPPLV,
}
NAMES = tuple(_PIPELINES)
"""The names of the pipelines that `fit` and `eegzoo.train` take."""

_FORMAT, _VERSION = "eegzoo-classical", 1
_MAX_BYTES = 2**30


class ClassicalModel:
    """A fitted pipeline with its signature, used like a complete Keras model.

    Attributes:
        name: The pipeline's name.
        estimator: The fitted scikit-learn estimator.
        signature: The channels, rate, window and classes that it expects.
    """

    _reading: dict[str, Any] | None = None  # how its trials were read

    def __init__(self, name: str, estimator: Pipeline, signature: Signature) -> None:
        self.name = name
        self.estimator = estimator
        self.signature = signature

    def predict(self, x: ArrayLike | Trials, *, verbose: object = 0) -> np.ndarray:
        """Turn microvolts shaped (trials, channels, samples) into probabilities (trials, classes).

        `verbose` is ignored; it lets code written for a Keras model run unchanged.
        """
        known = self.estimator.predict_proba(
            x.conform(self.signature, classes=False).x if isinstance(x, Trials) else x
        )
        Watch(self.signature, self.predict).remark(x)
        probabilities = np.zeros((len(known), len(self.signature.classes)), dtype=np.float32)
        probabilities[:, self.estimator.classes_] = known
        return probabilities

    def count_params(self) -> int:
        """Count the fitted spatial filters and linear weights; FBCSP's stored examples are not counted."""
        names = ("filters_", "reference_", "coef_", "intercept_")
        return sum(np.size(getattr(self.estimator, name, ())) for name in names)

    def save(self, path: PathLike) -> None:
        """Write the model to an .npz file of plain arrays, atomically."""
        if Path(path).suffix != ".npz":
            raise InputError(f"{self.name} is saved as .npz; use {Path(path).with_suffix('.npz')}.")
        header = {
            "format": _FORMAT,
            "version": _VERSION,
            "name": self.name,
            "options": self.estimator.get_params(),
            "signature": self.signature.to_dict(),
            "reading": self._reading,
        }
        state = {key: value for key, value in vars(self.estimator).items() if _is_fitted(key)}
        with atomic_path(path) as scratch:
            np.savez(scratch, header=json.dumps(header, default=lambda value: value.tolist()), **state)

    def __repr__(self) -> str:
        return f"ClassicalModel({self.name!r}, classes={list(self.signature.classes)})"


def create(name: str, *, sfreq: float, tmin: float = 0.0, **options: Any) -> Pipeline:
    """Return the unfitted scikit-learn estimator of that name, for trials that start at `tmin` seconds."""
    if name not in _PIPELINES:
        raise unknown_name("classical pipeline", name, NAMES)
    known = [key for key in inspect.signature(_PIPELINES[name]).parameters if key not in ("sfreq", "tmin")]
    for key in options:
        if key not in known:
            raise unknown_name(f"{name} option", key, known)
    return _PIPELINES[name](sfreq=sfreq, tmin=tmin, **options)


def fit(name: str, trials: Trials, *, seed: int = 0, **options: Any) -> ClassicalModel:
    """Fit a classical pipeline on labelled trials.

    Args:
        name: One of `NAMES`.
        trials: The training trials.
        seed: Accepted as for a network; these pipelines draw no random numbers.
        **options: The estimator's own, such as `band=(8, 30)`.
    """
    if not isinstance(trials, Trials) or trials.y is None:
        raise InputError("Training needs labelled Trials. Read them with events={...}.")
    if "sfreq" in options or "tmin" in options:
        raise InputError("sfreq and tmin come from the trials; resample or crop those instead.")
    estimator = create(name, sfreq=trials.sfreq, tmin=trials.tmin, **options).fit(trials.x, trials.y)
    if absent := [label for k, label in enumerate(trials.classes) if k not in estimator.classes_]:
        notify(f"There are no training trials of {', '.join(absent)}, so {name} will never answer that.")
    model = ClassicalModel(name, estimator, replace(trials.signature, flat=mostly_dead(trials)))
    model._reading = trials._provenance.reading
    return model


def load(path: PathLike) -> ClassicalModel:
    """Open a file written by `ClassicalModel.save`. No code in the file is run."""
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > _MAX_BYTES:
                raise ValueError("it unpacks to more than 1 GiB")
        with np.load(path, allow_pickle=False) as arrays:
            header = json.loads(str(arrays["header"]))
            if header["format"] != _FORMAT:
                raise ValueError(f"its format is {header['format']!r}")
            if header["version"] > _VERSION:
                raise FileError(
                    f"{path} is a classical model of format {header['version']}, and this eegzoo reads "
                    f"up to {_VERSION}. Upgrade eegzoo."
                )
            estimator = create(header["name"], **header["options"])
            for key in filter(_is_fitted, arrays.files):
                setattr(estimator, key, arrays[key])
        signature = Signature.from_dict(header["signature"])
        model = ClassicalModel(header["name"], estimator, signature)
        model._reading = header.get("reading")
        with trusted():
            model.predict(np.zeros((1, *estimator.shape_)))  # fails here if an array is missing
    except FileError:
        raise
    except OSError as error:
        raise FileError(f"Could not open {path}: {error.strerror or error}.") from error
    except (
        ValueError,
        LookupError,
        TypeError,
        AttributeError,
        EOFError,
        zipfile.BadZipFile,
        zlib.error,
    ) as error:
        raise FileError(
            f"{path} is damaged, or is not a classical eegzoo model ({error}). Save or copy it again."
        ) from error
    return model


def _is_fitted(attribute: str) -> bool:
    return attribute.endswith("_") and not attribute.startswith("_")
