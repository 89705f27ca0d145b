"""Labels as indices or one-hot, and which of the two a model's loss and metrics read."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import keras
import numpy as np

from eegzoo import _internals
from eegzoo.data.channels import listing
from eegzoo.errors import InputError

METRICS = ("metrics", "weighted_metrics")  # the arguments of `compile`
_READS_ONE_HOT = {
    "sparse_categorical_crossentropy": False,
    "categorical_crossentropy": True,
    "categorical_focal_crossentropy": True,
}
_FOLLOW_THE_LABELS = ("accuracy", "acc")  # Keras picks these by the labels' shape
_EITHER = 'Use sparse metrics or one-hot ones; "accuracy" goes with both.'


def loss_of(model: keras.Model) -> Any:
    """Return a model's one loss, also if it was given in a list or a dictionary."""
    return next(iter(keras.tree.flatten(getattr(model, "loss", None))), None)


def loss_reads_one_hot(model: keras.Model) -> bool | None:
    """Return the form of labels that the loss takes; None for a loss that is not known."""
    loss = getattr(loss := loss_of(model), "fn", loss)
    return _READS_ONE_HOT.get(getattr(loss, "__name__", str(loss)))


def is_one_hot(y: Any) -> bool:
    """Return whether labels have a column for each class."""
    return len(y.shape) == 2 and y.shape[1] != 1


def for_loss(model: keras.Model, y: Any) -> Any:
    """Return checked labels in the form of the loss, which may not be that of the metrics."""
    wanted = loss_reads_one_hot(model)
    if wanted is None or wanted == is_one_hot(y):
        return y
    if not wanted:
        return keras.ops.argmax(y, axis=1)
    return keras.ops.one_hot(keras.ops.cast(keras.ops.reshape(y, (-1,)), "int32"), model.output_shape[-1])


def checked(model: keras.Model, y: np.ndarray, classes: Sequence[str], *, ours: bool) -> np.ndarray:
    """Return labels in the form that the metrics read. `ours` says that they came from `Trials`."""
    if (loss := loss_reads_one_hot(model)) is None:
        return y
    if y.dtype.kind not in "biuf":
        raise InputError(
            f"Expected labels as indices of {listing(classes)}, found {listing(np.unique(y), 8)}. "
            "eegzoo.Trials(x, y, classes=..., ...) turns names into indices."
        )
    one_hot = _form_of_metrics(model, loss, loss if ours else is_one_hot(y))
    if is_one_hot(y):
        _check_rows(y, classes, soft=loss and one_hot)
        return y if one_hot else y.argmax(axis=1)
    _check_indices(y, classes, None if one_hot else _ignored_class(model))
    return np.eye(len(classes), dtype="float32")[y.ravel().astype(int)] if one_hot else y


def _form_of_metrics(model: keras.Model, loss: bool, given: bool) -> bool:
    arguments = _internals.compile_arguments(model)
    forms: dict[bool | None, str] = {}
    for metric in keras.tree.flatten([arguments.get(key) for key in METRICS]):
        if metric is not None and not (isinstance(metric, str) and metric.lower() in _FOLLOW_THE_LABELS):
            name = metric if isinstance(metric, str) else getattr(metric, "__name__", type(metric).__name__)
            forms[_reads_one_hot(metric, name)] = name
    if True in forms and False in forms:
        raise InputError(f"{forms[True]} reads one-hot labels and {forms[False]} reads indices. {_EITHER}")
    form = True if True in forms else False if False in forms else loss
    if None in forms and form != given:
        found, other = ("one-hot", "indices") if given else ("indices", "one-hot")
        raise InputError(
            f"These labels are {found}, but the loss or another metric reads them as {other}, and nothing "
            f"tells which {forms[None]} needs. Pass them as {other}, or compile with "
            f'loss="{"sparse_" * (not given)}categorical_crossentropy" and metrics to match.'
        )
    return form


def _reads_one_hot(metric: Any, name: str) -> bool | None:
    """Keras' metrics compare labels and answers element by element, unless they are called sparse."""
    stock = isinstance(metric, str) or str(getattr(metric, "__module__", "")).startswith("keras.")
    if not stock or name == "MeanMetricWrapper" or name.endswith("IoU"):
        return None
    return not name.lower().startswith("sparse")


def _check_rows(y: np.ndarray, classes: Sequence[str], soft: bool) -> None:
    if y.shape[1] != len(classes):
        raise InputError(
            f"Expected one-hot labels with {len(classes)} columns, for {listing(classes)}; found "
            f"{y.shape[1]}. Count the labels from 0 before encoding them, or give the model other classes "
            "with new_head."
        )
    if not (np.isfinite(y).all() if soft else np.isin(y, (0, 1)).all() and (y.sum(axis=1) == 1).all()):
        raise InputError(
            "Expected one-hot labels with a single 1 in each row. For soft labels, compile the model "
            'with loss="categorical_crossentropy" and no sparse metric.'
        )


def _check_indices(y: np.ndarray, classes: Sequence[str], ignored: int | None) -> None:
    if y.shape[1:] not in ((), (1,)):
        raise InputError(f"Expected one label for each trial, found labels shaped {y.shape}.")
    found, n = np.unique(y if ignored is None else y[y != ignored]), len(classes)
    if not np.isin(found, np.arange(n)).all():
        mend = "Map your event codes to those numbers, or give the model other classes with new_head."
        if np.isin(found, np.arange(1, n + 1)).all():
            mend = "They seem to count from 1: pass y - 1, if that order of classes is right."
        raise InputError(f"Expected the labels {meaning(classes)}; found {listing(found, 12)}. {mend}")


def meaning(classes: Sequence[str]) -> str:
    """Say which index is which class."""
    return listing(f"{i} for {name}" for i, name in enumerate(classes))


def _ignored_class(model: keras.Model) -> int | None:
    loss = loss_of(model)
    return loss.get_config().get("ignore_class") if isinstance(loss, keras.Loss) else None
