"""`export`: convert, check against Keras, and only then put the files in place."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from eegzoo import _internals
from eegzoo._extras import require
from eegzoo._files import PathLike, atomic_path, check_writable, move, scratch_folder
from eegzoo.data import Signature, Trials, signature_of
from eegzoo.data.reading import as_trials
from eegzoo.data.signature import advising_adapt, signature_layer
from eegzoo.deploy import manifest
from eegzoo.deploy.runtime import ExportedModel
from eegzoo.errors import EEGZooError, FileError, InputError, first_line

TOLERANCE = 1e-4
_RUNTIMES = {"litert": ["ai_edge_litert"], "onnx": ["onnxruntime", "tf2onnx"], "savedmodel": []}


@dataclass(frozen=True, kw_only=True)
class ExportReport:
    """What `export` wrote, and how it compared with Keras.

    Attributes:
        path, signature_path: The model and its signature file.
        format: "litert", "onnx" or "savedmodel".
        quantized: Whether the network's weights are 8-bit integers.
        size: The model's size in bytes.
        checked_on, n_trials: "trials", "simulated trials" or "noise", and how many.
        max_difference: The largest difference in any probability.
        agreement: The share of trials that get the same class.
    """

    path: Path
    signature_path: Path
    format: str
    quantized: bool
    size: int
    checked_on: str
    n_trials: int
    max_difference: float
    agreement: float

    def to_dict(self) -> dict[str, Any]:
        """Return the fields as plain values, ready for JSON."""
        return {**asdict(self), "path": str(self.path), "signature_path": str(self.signature_path)}

    def __str__(self) -> str:
        inputs = "windows of noise" if self.checked_on == "noise" else self.checked_on
        return (
            f"Wrote {self.path} ({self.format}, {'8-bit weights' if self.quantized else 'float32'}, "
            f"{self.size / 1e3:,.0f} kB) and {self.signature_path.name}.\n"
            f"Against Keras on {self.n_trials} {inputs}: the same class for {self.agreement:.1%}, "
            f"probabilities within {self.max_difference:.1e}."
        )


def export(
    model: Any,
    path: PathLike,
    *,
    trials: Trials | None = None,
    quantize: bool = False,
    min_agreement: float = 0.95,
) -> ExportReport:
    """Write a model, preprocessing included, for use without Keras, and its signature file beside it.

    The result is run and compared with Keras first. If it differs, an error is raised and nothing is written.

    Args:
        model: A complete network, from `train` or `load_model`.
        path: Ends in `.tflite` for LiteRT or `.onnx` for ONNX; without a suffix, a SavedModel's folder.
        trials: The trials to compare on; they need no labels. By default, seeded noise. In float32 every
            probability must be within 1e-4.
        quantize: Store the network's large kernels as 8-bit integers (LiteRT only). Needs `trials`.
        min_agreement: The share of `trials` on which a quantised model must give Keras' class.
    """
    target = Path(path).expanduser()
    kind = check_request(target, quantize, trials is not None, min_agreement)
    signature = signature_of(model)
    if not hasattr(model, "get_layer"):
        raise InputError(
            f"Only Keras networks can be exported, found {type(model).__name__}. A classical pipeline "
            "already runs without TensorFlow, and streams from its .npz file."
        )
    trials = as_trials(trials, model)
    if trials is not None and not (isinstance(trials, Trials) and len(trials)):
        raise InputError("Expected eegzoo.Trials with at least one trial to check the export on.")
    checked_on = "noise" if trials is None else "simulated trials" if trials.simulated else "trials"
    with advising_adapt(model):
        probe = _noise(model, signature) if trials is None else trials.conform(signature, classes=False)

    model, expected = _reference(model, probe)
    if not np.isfinite(expected).all():
        raise InputError("The model gives NaN in Keras itself: its training diverged. Train it again.")
    beside = manifest.path_beside(target)
    place = _atomic_folder if kind == "savedmodel" else atomic_path
    with atomic_path(beside) as scratch_beside, place(target) as scratch:
        found = _convert_and_run(model, kind, scratch, quantize, probe)
        check: dict[str, Any] = {
            "checked_on": checked_on,
            "n_trials": len(probe),
            "max_difference": float(np.abs(found - expected).max()),
            "agreement": float(np.mean(found.argmax(axis=1) == expected.argmax(axis=1))),
        }
        _judge(check["max_difference"], check["agreement"], min_agreement if quantize else None)
        about = signature_layer(model).about
        text = manifest.compose(scratch, signature, format=kind, quantized=quantize, check=check, about=about)
        scratch_beside.write_text(text, encoding="utf-8")
    size = sum(file.stat().st_size for file in (target, *target.glob("**/*")) if file.is_file())
    return ExportReport(
        path=target, signature_path=beside, format=kind, quantized=quantize, size=size, **check
    )


def check_request(target: Path, quantize: bool, has_trials: bool, min_agreement: float) -> str:
    """Return the format that `target` asks for, refusing what cannot be done before any work starts."""
    kind = manifest.SUFFIXES.get(target.suffix.lower())
    if kind is None or target.name in ("", ".."):
        raise InputError(
            "Expected a name that ends in .tflite (LiteRT) or .onnx, or a folder's name without a suffix "
            f"(SavedModel); found {target}."
        )
    if quantize and kind != "litert":
        raise InputError(f"Only LiteRT models are quantised: use a name that ends in .tflite, not {target}.")
    if quantize and not has_trials:
        raise InputError(
            "A quantised model is checked on real EEG. Pass trials= (on the command line, a recording or a "
            "data set after the model); they need no labels."
        )
    if not 0 <= min_agreement <= 1:
        raise InputError(f"Expected min_agreement from 0 to 1, found {min_agreement}.")
    if kind != "savedmodel":
        free = not target.is_dir()
    elif target.is_dir():
        ours = manifest.path_beside(target).is_file() and (target / "saved_model.pb").is_file()
        free = ours or not any(target.iterdir())
    else:
        free = not target.exists()
    if not free:
        raise FileError(f"{target} exists and is not an earlier export, so it is kept. Choose another name.")
    check_writable(target, folder=kind == "savedmodel")
    check_writable(manifest.path_beside(target))
    return kind


def _reference(model: Any, probe: Trials) -> tuple[Any, np.ndarray]:
    """Return the model in float32, and its answers on the CPU: a GPU's TF32 rounds more than we allow."""
    import keras

    from eegzoo.assembly import cloning
    from eegzoo.training import predict

    with keras.device("cpu:0"):
        model = cloning.clone(model, float32=True)
        return model, predict(model, probe)


def _convert_and_run(model: Any, kind: str, path: Path, quantize: bool, probe: Trials) -> np.ndarray:
    import keras

    if (backend := keras.backend.backend()) != "tensorflow":
        raise InputError(f"Exporting needs Keras' TensorFlow backend, not {backend}: unset KERAS_BACKEND.")
    for module in _RUNTIMES[kind]:
        require(module, "export", f"Exporting to {kind}")
    import tensorflow as tf

    from eegzoo.deploy import converters

    try:
        if kind == "litert":
            converters.write_litert(model, path, quantize=quantize)
        elif kind == "onnx":
            converters.write_onnx(model, path)
        else:
            converters.write_savedmodel(model, path)
        with tf.device("CPU:0"):
            return ExportedModel(path, kind, signature_of(model)).predict(probe)
    except (EEGZooError, OSError):
        raise
    except (tf.errors.ResourceExhaustedError, tf.errors.PermissionDeniedError) as error:
        raise OSError(error.message) from error
    except Exception as error:  # the converters' and runtimes' errors share no narrower base
        reason = first_line(error)
        raise InputError(
            f"This model could not be converted to {kind}: {reason} Try another format."
        ) from error


def _judge(difference: float, agreement: float, min_agreement: float | None) -> None:
    if min_agreement is None or np.isnan(difference):
        if not difference <= TOLERANCE:
            raise InputError(
                f"The exported model's probabilities differ from Keras' by {difference:.1e}; {TOLERANCE:.0e} "
                "is allowed, so nothing was written. Try another format, or check on trials like those that "
                "the model was trained on."
            )
    elif agreement < min_agreement:
        raise InputError(
            f"The quantised model gives Keras' class for {agreement:.1%} of the trials; {min_agreement:.1%} "
            "is required, so nothing was written. Export in float32, or lower min_agreement "
            "(--min-agreement)."
        )


def _noise(model: Any, signature: Signature) -> Trials:
    """Return correlated noise of 1 to 30 µV, so that some of it leaves the probabilities unsaturated."""
    random = np.random.default_rng(0)
    shape = (16, len(signature.channels), signature.n_samples)
    x = 0.3 * random.standard_normal(shape) + random.standard_normal((shape[0], 1, shape[2]))
    x *= np.geomspace(1, 30, shape[0])[:, None, None]
    if any(layer.name == "detrend" for layer in _internals.sublayers(model)):
        x[::2] += random.uniform(-2e6, 2e6, (shape[1], 1))  # as DC-coupled amplifiers give
    return Trials(x, sfreq=signature.sfreq, channels=signature.channels, tmin=signature.tmin, unit="uV")


@contextmanager
def _atomic_folder(target: Path) -> Iterator[Path]:
    """Yield a scratch path for a folder, which replaces `target` only if the block succeeds."""
    with scratch_folder(target.parent) as parent:
        new, old = Path(parent, "new"), Path(parent, "old")
        yield new
        try:
            if target.exists():
                move(target, old)
            move(new, target)
        finally:
            if old.exists() and not target.exists():
                move(old, target)
