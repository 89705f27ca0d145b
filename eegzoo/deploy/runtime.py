"""Run an exported model. LiteRT and ONNX need no TensorFlow."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

import numpy as np

from eegzoo._extras import require
from eegzoo._files import PathLike
from eegzoo.data import Signature, Trials, input_checks
from eegzoo.data.dead_channels import Watch
from eegzoo.data.reading import as_trials
from eegzoo.deploy import manifest
from eegzoo.errors import InputError

Runner = Callable[[np.ndarray], np.ndarray]
_CHUNK = 32


class ExportedModel:
    """A model as `load` returns it; `eegzoo.evaluate`, `read(like=)` and `Decoder` take it too.

    Use one instance in one thread at a time.

    Attributes:
        signature: Its channels, rate, window and classes.
        format: "litert", "onnx" or "savedmodel".
    """

    def __init__(self, path: Path, format: str, signature: Signature, threads: int = 1) -> None:
        self.signature, self.format = signature, format
        self._run = _OPENERS[format](path, threads)

    def predict(self, x: Trials | np.ndarray) -> np.ndarray:
        """Return probabilities, (trials, classes), for `Trials` or (trials, channels, samples) microvolts."""
        signature = self.signature
        x = given = as_trials(x, signature)
        x = x.conform(signature, classes=False).x if isinstance(x, Trials) else input_checks.as_signal(x)
        input_checks.check_shape(x, len(signature.channels))
        if x.shape[2] != signature.n_samples:
            raise InputError(
                f"The model expects {signature.n_samples} samples at {signature.sfreq:g} Hz, found "
                f"{x.shape[2]}. Pass eegzoo.Trials to have rate and window matched."
            )
        input_checks.check_finite(x, signature.channels)
        Watch(signature, self.predict).remark(given)
        answers = np.empty((len(x), len(signature.classes)), "float32")
        for start in range(0, len(x), _CHUNK):
            answers[start : start + _CHUNK] = self._run(np.ascontiguousarray(x[start : start + _CHUNK]))
        return answers


def load(path: PathLike, *, threads: int = 1) -> ExportedModel:
    """Open what `export` wrote. Its signature file must be beside it.

    Args:
        path: A `.tflite` or `.onnx` file, or a SavedModel's folder.
        threads: The threads that LiteRT or ONNX Runtime may use.
    """
    if not isinstance(threads, int) or threads < 1:
        raise InputError(f"Expected threads to be a whole number of at least 1, found {threads!r}.")
    model = Path(path).expanduser().absolute()
    return ExportedModel(model, *manifest.read(model), threads)


def _litert(path: Path, threads: int) -> Runner:
    litert = require("ai_edge_litert.interpreter", "export", "Running a LiteRT model")
    interpreter = litert.Interpreter(model_content=path.read_bytes(), num_threads=threads)
    interpreter.allocate_tensors()
    source, result = interpreter.get_input_details()[0]["index"], interpreter.get_output_details()[0]["index"]

    def run_one(trial: np.ndarray) -> np.ndarray:
        interpreter.set_tensor(source, trial[None])
        interpreter.invoke()
        return interpreter.get_tensor(result)

    return lambda x: np.concatenate([run_one(trial) for trial in x])


def _onnx(path: Path, threads: int) -> Runner:
    onnxruntime = require("onnxruntime", "export", "Running an ONNX model")
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads, options.log_severity_level = threads, 3
    session = onnxruntime.InferenceSession(path.read_bytes(), options, providers=["CPUExecutionProvider"])
    return lambda x: session.run(None, {manifest.INPUT: x})[0]


def _savedmodel(path: Path, threads: int) -> Runner:
    import tensorflow as tf

    module = tf.saved_model.load(str(path))
    return lambda x: module.serve(x)[manifest.OUTPUT].numpy()


_OPENERS = {"litert": _litert, "onnx": _onnx, "savedmodel": _savedmodel}
