"""Checks on what Keras' own methods are given. They run outside the compiled step, where XLA has none."""

from __future__ import annotations

from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any

import keras
import numpy as np

from eegzoo.assembly import labels
from eegzoo.data import Trials, unit_guard
from eegzoo.data.balance import uneven
from eegzoo.data.channels import listing
from eegzoo.data.class_names import match_classes
from eegzoo.data.dead_channels import Watch
from eegzoo.data.input_checks import check_finite
from eegzoo.data.reading import as_trials
from eegzoo.data.signature import advising_adapt, without_extra_axis
from eegzoo.errors import InputError, notify


class Feed:
    """Brings the arguments of one call of `fit`, `evaluate` or `predict` into the form that a step takes."""

    def __init__(self, model: keras.Model) -> None:
        self.model, self.layer = model, model.get_layer("signature")
        self.signature = self.layer.signature
        self.watch = Watch(self.signature, lambda x: as_array(model(x)))
        self._told_of_nan = False

    def signal(self, x: Any, *, finite: bool = True, watch: bool = True) -> Any:
        """Check trials, an array or one batch; return anything else, such as a dataset, as it is."""
        if isinstance(x := as_trials(x, self.model), Trials):
            with advising_adapt(self.model):
                matched = x.conform(self.signature, classes=False)
            self.watch.remark(x)
            x = matched.x
        if isinstance(x, list | tuple | dict) and len(parts := keras.tree.flatten(x)) == 1:
            x = parts[0]
        if is_array(x):
            with advising_adapt(self.model):
                x = without_extra_axis(x, self.signature)
            values = as_array(x)
            try:
                check_finite(values, self.signature.channels)
            except InputError as error:
                if finite:
                    raise
                if not self._told_of_nan:  # else these are the batches of an array that was checked whole
                    notify(f"{error} Their answers mean nothing.")
                self._told_of_nan = True
            if self.layer.checks_unit:
                unit_guard.check_unit(values)
            if watch:
                self.watch.remark(values)
        return x

    def labelled(
        self, x: Any, y: Any = None, weight: Any = None, *, watch: bool = True
    ) -> tuple[Any, Any, Any]:
        """Check a signal with its labels and the weight of each trial."""
        ours = isinstance(x := as_trials(x, self.model), Trials) and y is None
        if isinstance(x, Trials):
            y = self._labels_of(x, y)
        x = self.signal(x, watch=watch)
        if isinstance(y, dict) and len(y) == 1:
            (y,) = y.values()
        if is_array(x) and y is None and labels.loss_of(self.model) is not None:
            raise InputError(
                "These trials have no labels. Pass y, or read them with events=; eegzoo.adapt needs none."
            )
        if y is not None and labels.loss_reads_one_hot(self.model) is not None:
            y = labels.checked(self.model, as_array(y), self.signature.classes, ours=ours)
        if is_array(x) and weight is not None and not isinstance(weight, dict):
            _check_weights(as_array(weight), len(x))
        return x, y, weight

    def _labels_of(self, trials: Trials, given: Any) -> Any:
        """Return the trials' labels as the model numbers them, or those that were given beside them."""
        if trials.y is None:
            return given
        classes = self.signature.classes
        if given is None:
            return trials._with_classes(classes).y
        known = np.array([-1 if i is None else i for i in match_classes(trials.classes, classes)])[trials.y]
        if np.array_equal(given, trials.y) and ((known >= 0) & (known != trials.y)).any():
            raise InputError(
                f"These labels mean {labels.meaning(trials.classes)}, but the model has "
                f"{labels.meaning(classes)}. Leave y out, and the classes are matched by name."
            )
        return given

    def class_weight(self, weights: Any, source: Any) -> dict[int, float] | None:
        """Return a weight for each of the model's classes, from a dictionary by name or by index.

        `source` is what the labels come from: `Trials` and MNE Epochs number their classes themselves.
        """
        classes = self.signature.classes
        if weights is None:
            return None
        mend = f"Key it by name, as in class_weight={{{classes[0]!r}: 2.0}}."
        if not isinstance(weights, Mapping):
            raise InputError(f"Expected class_weight as a dictionary, found {weights!r}. {mend}")
        own = {code: name for name, code in getattr(source, "event_id", {}).items()}
        own = dict(enumerate(source.classes)) if isinstance(source, Trials) else own
        by_index = dict(enumerate(classes))
        theirs = list(own.values()) or [key for key in weights if isinstance(key, str)]
        alias = {
            name: classes[i]
            for name, i in zip(theirs, match_classes(theirs, classes), strict=True)
            if i is not None
        }
        numbers: list[Any] = [key for key in weights if isinstance(key, Real)]
        if set(numbers) <= set(own) and any(alias.get(own[key]) != by_index.get(key) for key in numbers):
            found = listing(f"{code} for {name}" for code, name in own.items())
            raise InputError(
                f"The numbers in class_weight are ambiguous: these trials have {found}, and the model has "
                f"{labels.meaning(classes)}. {mend}"
            )
        named = {by_index.get(key, alias.get(key, key)): value for key, value in weights.items()}
        if not set(named) <= set(classes) or len(named) < len(weights):
            raise InputError(
                f"Expected class_weight to have at most one entry for each class, {labels.meaning(classes)}; "
                f"found {listing(weights)}. {mend}"
            )
        if not all(isinstance(value, Real) and 0 <= float(value) < np.inf for value in named.values()):
            raise InputError(f"Expected finite weights of at least 0 in class_weight, found {weights}.")
        return {i: float(named.get(name, 1)) for i, name in enumerate(classes)}

    def for_fit(self, given: dict[str, Any]) -> dict[str, Any]:
        """Check the arguments of `fit`, by their names."""
        source, held = given.get("x"), as_trials(given.get("validation_data"), self.model)
        x, y, weight = self.labelled(source, given.get("y"), given.get("sample_weight"))
        checked = {**given, "x": x, "y": y}
        by_class = self.class_weight(given.get("class_weight"), source if given.get("y") is None else None)
        if isinstance(held, Trials | tuple | list):
            held = self.labelled(*(held if isinstance(held, tuple | list) else [held]))
            checked["validation_data"] = held[:2] if held[2] is None else held
        if isinstance(y, np.ndarray) and labels.loss_reads_one_hot(self.model) is not None:
            indices = y.argmax(axis=1) if labels.is_one_hot(y) else y.ravel()
            if (
                by_class is None
                and weight is None
                and (counts := uneven(indices[indices >= 0], self.signature.classes))
            ):
                notify(f"{counts} Pass class_weight= to fit, or use eegzoo.finetune, which weights them.")
            if held is None and 0 < (share := given.get("validation_split") or 0) < 1:
                _remark_on_split(indices, int(len(y) * (1 - share)), source)
        return {**checked, "class_weight": by_class}


def _check_weights(weights: np.ndarray, n_trials: int) -> None:
    if (
        weights.shape[:1] != (n_trials,)
        or weights.dtype.kind not in "biuf"
        or not ((weights >= 0) & (weights < np.inf)).all()
    ):
        raise InputError(
            f"Expected sample_weight to hold a finite weight of at least 0 for each of {n_trials} trials, "
            f"found {weights.shape} with the values {listing(np.unique(weights), 6)}. For a weight for each "
            "class use class_weight."
        )


def _remark_on_split(y: np.ndarray, start: int, source: Any) -> None:
    """Keras validates on the last trials, whatever they are."""
    mend = "Pass validation_data, or use eegzoo.finetune, whose recipes hold out whole trials of each class."
    if set(y[:start].tolist()) != set(y[start:].tolist()):
        notify(f"validation_split takes the last trials, and leaves a class on one side only. {mend}")
    elif isinstance(source, Trials) and np.isin(source.origin[start:], source.origin[:start]).any():
        notify(f"validation_split puts pieces of one trial on both sides, which flatters the score. {mend}")


def count_batches(x: Any, batch_size: Any) -> float:
    """Return the number of batches in an array or a dataset; 1 if that is not known."""
    try:
        size = batch_size if isinstance(batch_size, Integral) and int(batch_size) > 0 else 32
        return np.ceil(len(x) / int(size)) if hasattr(x, "shape") else len(x)
    except (TypeError, ValueError, NotImplementedError):
        return 1


def is_array(x: Any) -> bool:
    """Return whether this is an array or a tensor, rather than a source of batches."""
    return isinstance(x, np.ndarray) or keras.ops.is_tensor(x)


def as_array(x: Any) -> np.ndarray:
    """Return a tensor of any backend, or a list, as an array."""
    return keras.ops.convert_to_numpy(x) if keras.ops.is_tensor(x) else np.asarray(x)
