"""Look inside a complete model: its layers' outputs on trials, and their times."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import keras
import numpy as np

from eegzoo.assembly import chain
from eegzoo.calibration.kinds import kind_of
from eegzoo.data import Trials, signature_of
from eegzoo.data.reading import as_trials
from eegzoo.errors import InputError
from eegzoo.layers.base import Tensor
from eegzoo.layers.stem import Stem
from eegzoo.layers.temporal import AveragePool, SeparableConv
from eegzoo.training import predict

CHUNK = 32


class NotApplicable(InputError):
    """The model or the trials lack what an explanation reads."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Explanation:
    """What the explanations of trials share.

    Attributes:
        classes: The model's classes that occur in the trials, in the order of each class axis.
        caption: The number of trials, and whether they are simulated or grouped by predicted class.
    """

    classes: list[str]
    caption: str


def network_of(model: Any) -> keras.Model:
    """Return the network inside a complete Keras model."""
    signature_of(model)
    if not hasattr(model, "get_layer"):
        raise NotApplicable(
            f"This explanation reads the layers of a Keras network, found {type(model).__name__}."
        )
    if not chain.is_complete(model):
        raise NotApplicable("This model wraps a complete one. Pass that one, whose layers can be explained.")
    if not kind_of(model).sees_signal:
        raise NotApplicable(f"This explanation reads a network's view of the signal; {model.name} has none.")
    return model.get_layer("network")


def layers_of(model: Any, kind: type, what: str) -> list[Any]:
    """Return the network's layers of one type; `what` names them and says which models have them."""
    found = [layer for layer in network_of(model).layers if isinstance(layer, kind)]
    if not found:
        raise NotApplicable(f"This {model.name} model has no {what}.")
    return found


class Probe:
    """Trials as a model's network sees them, grouped by their labels or else by the predicted class."""

    def __init__(self, model: keras.Model, trials: Trials) -> None:
        self.network, self.signature = network_of(model), chain.network_view(model)
        trials = as_trials(trials, model)
        if not isinstance(trials, Trials) or not len(trials):
            raise InputError("Expected eegzoo.Trials, as eegzoo.read gives them, with at least one trial.")
        self.trials = trials.conform(model)
        self.x, self.sfreq = chain.preprocess(model, self.trials), self.signature.sfreq
        labels = predict(model, self.trials).argmax(axis=1) if self.trials.y is None else self.trials.y
        self.present, self.groups = np.unique(labels, return_inverse=True)
        self.common: dict[str, Any] = {
            "classes": [self.signature.classes[index] for index in self.present],
            "caption": f"{len(trials)} {'simulated ' * trials.simulated}trials"
            + ", by predicted class" * (trials.y is None),
        }

    def chunks(self) -> Iterator[slice]:
        """Cut the trials into runs that bound the memory of a pass."""
        return (slice(start, start + CHUNK) for start in range(0, len(self.x), CHUNK))

    def run(
        self, tensors: Sequence[Tensor], then: Callable[..., Sequence[Tensor]] | None = None
    ) -> list[np.ndarray]:
        """Return the network's `tensors` for every trial, or what `then` makes of them, trials first."""
        inner, parts = keras.Model(self.network.input, list(tensors)), []
        for rows in self.chunks():
            values = keras.tree.flatten(inner(self.x[rows], training=False))
            parts.append([keras.ops.convert_to_numpy(value) for value in (then(*values) if then else values)])
        return [np.concatenate(column) for column in zip(*parts, strict=True)]

    def by_class(self, values: np.ndarray) -> np.ndarray:
        """Average (trials, ...) into (classes, ...)."""
        return np.stack([values[self.groups == i].mean(axis=0) for i in range(len(self.present))])

    def sources(self, layer: keras.Layer) -> list[keras.Layer]:
        """Return the layers that feed `layer`."""
        inputs = [id(tensor) for tensor in keras.tree.flatten(layer.input)]
        return [other for other in self.network.layers if id(other.output) in inputs]

    def times(self, layer: keras.Layer) -> np.ndarray:
        """Return the middle of each step of a layer's (trials, time, maps), in seconds from the cue."""
        steps, length, stride = layer.output.shape[1], self.x.shape[2], 1
        while not isinstance(layer, keras.layers.InputLayer):
            if isinstance(layer, Stem | SeparableConv | AveragePool):
                stride *= layer.size if isinstance(layer, AveragePool) else layer.pool
            layer = self.sources(layer)[0]
        samples = stride if length // stride == steps else length / steps
        return self.signature.tmin + (np.arange(steps) + 0.5) * samples / self.sfreq
