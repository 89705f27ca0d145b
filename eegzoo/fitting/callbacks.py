"""The callbacks of a training run."""

from __future__ import annotations

import functools
import math
import time
from collections.abc import Callable, Iterable
from numbers import Real
from typing import Any

import keras
import numpy as np

from eegzoo import _internals, _progress
from eegzoo.errors import InputError
from eegzoo.fitting import schedules
from eegzoo.fitting.checkpoints import RunState
from eegzoo.fitting.recipes import Recipe
from eegzoo.layers.dropout import Dropout

SAVE_SECONDS = 2.0
Logs = dict[str, Any]


def checked(callbacks: Any) -> list[Any]:
    """Return Keras callbacks as a list."""
    given = list(callbacks) if isinstance(callbacks, Iterable) else [callbacks] * (callbacks is not None)
    for callback in given:
        if not isinstance(callback, keras.callbacks.Callback):
            raise InputError(f"Expected a list of Keras callbacks, found {callback!r}.")
    return given


def batch_norms(model: keras.Model) -> list[keras.layers.BatchNormalization]:
    """Return every batch norm of a model, nested ones too."""
    return [
        layer for layer in _internals.sublayers(model) if isinstance(layer, keras.layers.BatchNormalization)
    ]


def run_variables(model: keras.Model) -> list[keras.Variable]:
    """Return everything that a step changes and the next one reads; a dropout of 0 reads no seed."""
    idle = [layer for layer in _internals.leaves(model) if isinstance(layer, Dropout) and not layer.rate]
    unread = {id(variable) for layer in idle for variable in layer.variables}
    return [v for v in (*model.variables, *model.optimizer.variables) if id(v) not in unread]


class Supervisor(keras.callbacks.Callback):
    """Sets the rate, stops early, tracks the weights to keep, and saves the run's state.

    Keras' own callbacks for these jobs forget their best value and patience when a run is resumed, and do
    not write atomically. Here all of it follows from `state`, which `save` stores every few seconds.
    It runs after the user's callbacks: one that sets the rate takes it over, and one that stops is obeyed.
    """

    def __init__(self, recipe: Recipe, epochs: int, state: RunState, save: Callable[[], None]) -> None:
        super().__init__()
        self.recipe, self.epochs, self.state, self.save = recipe, epochs, state, save
        self.saved, self.scheduling = -math.inf, True

    def on_train_begin(self, logs: Logs | None = None) -> None:
        self.rate = self.recipe.learning_rate
        self.model.optimizer.learning_rate.assign(self.rate)

    def on_epoch_begin(self, epoch: int, logs: Logs | None = None) -> None:
        found = self.model.optimizer.learning_rate.numpy()
        self.scheduling = self.scheduling and found == np.float32(self.rate)
        losses = self.state.history.get("val_loss", [])
        planned = schedules.learning_rate(self.recipe, epoch, self.epochs, losses)
        self.rate = planned if self.scheduling else float(found)
        self.model.optimizer.learning_rate.assign(self.rate)

    def on_epoch_end(self, epoch: int, logs: Logs | None = None) -> None:
        logged = {**(logs or {}), "learning_rate": self.rate}.items()
        values = {name: float(value) for name, value in logged if isinstance(value, Real)}
        if not all(math.isfinite(values.get(name, 0)) for name in ("loss", "val_loss")):
            raise InputError(
                f"Training diverged in epoch {epoch + 1}: the loss is no longer finite. "
                "Lower the learning rate, or standardise the trials."
            )
        for name, value in values.items():
            self.state.history.setdefault(name, []).append(value)
        self.model.stop_training |= schedules.should_stop(self.recipe, self.state.history.get("val_loss", []))
        last = self.model.stop_training or epoch + 1 == self.epochs
        saving = last or time.monotonic() - self.saved >= SAVE_SECONDS
        self._keep(epoch, saving)
        if saving:
            self.state.variables = [variable.numpy() for variable in run_variables(self.model)]
            self.save()
            self.saved = time.monotonic()

    def _keep(self, epoch: int, saving: bool) -> None:
        keep, state = self.recipe.keep, self.state
        averaged = epoch - self.epochs * 2 // 3
        if keep == "average" and averaged < 0 and "val_crossentropy" in state.history:
            keep = "crossentropy"  # for a run that stops before there is anything to average
        if keep == "average" and averaged > 0:
            pairs = zip(state.kept, self.model.get_weights(), strict=True)
            state.kept = [mean + (new - mean) / (averaged + 1) for mean, new in pairs]
        elif keep in ("last", "average"):
            if saving or (keep == "average" and not averaged):  # else the next epoch's would replace them
                state.kept = self.model.get_weights()
        elif best_epoch(state.history, keep) == epoch:
            state.kept = self.model.get_weights()


def best_epoch(history: dict[str, list[float]], monitor: str) -> int:
    """Return the first epoch (from 0) with the best validation value of `monitor`."""
    values = history[f"val_{monitor}"]
    return int(np.argmax(values) if monitor == "accuracy" else np.argmin(values))


class Relay(keras.callbacks.Callback):
    """Runs the user's callbacks on `whole`, a complete model around the network that is being trained.

    What they save is then a complete model, and what they feed it is microvolts.
    """

    def __init__(self, hooks: list[keras.callbacks.Callback], whole: keras.Model, state: RunState) -> None:
        super().__init__()
        self.hooks, self.whole, self.state = keras.callbacks.CallbackList(hooks, model=whole), whole, state
        whole.stop_training = False
        events = [name for name in vars(keras.callbacks.Callback) if name.startswith(("on_epoch", "on_t"))]
        for event in set(events) - {"on_train_end"}:
            setattr(self, event, functools.partial(self._relay, event))

    def set_params(self, params: dict[str, Any]) -> None:
        self.hooks.set_params(params)

    def _relay(self, event: str, *args: Any, **kwargs: Any) -> None:
        getattr(self.hooks, event)(*args, **kwargs)
        self.model.stop_training |= self.whole.stop_training

    def on_train_end(self, logs: Logs | None = None) -> None:
        last = self.model.get_weights()
        self.hooks.on_train_end(logs)
        if not all(map(np.array_equal, last, chosen := self.model.get_weights())):  # as EarlyStopping may
            self.state.kept = chosen


class WarmStatistics(keras.callbacks.Callback):
    """Start the batch norms' moving averages from the first batch.

    They would otherwise remember their initial 0 and 1 for longer than a short run lasts.
    """

    def __init__(self) -> None:
        super().__init__()
        self.pending = True

    def on_train_batch_end(self, batch: int, logs: Logs | None = None) -> None:
        if self.pending:
            self.pending = False
            for norm in (norm for norm in batch_norms(self.model) if norm.trainable):
                share = 1 - norm.momentum
                norm.moving_mean.assign(norm.moving_mean.numpy() / share)
                norm.moving_variance.assign(
                    np.maximum(norm.moving_variance.numpy() - norm.momentum, 0) / share
                )


class Progress(keras.callbacks.Callback):
    """Show one bar for the whole run on standard error."""

    def __init__(self, name: str, epochs: range) -> None:
        super().__init__()
        self.bar = _progress.bar(desc=name, initial=epochs.start, total=epochs.stop, unit="epoch")

    def on_epoch_end(self, epoch: int, logs: Logs | None = None) -> None:
        shown = {name: f"{logs[name]:.3f}" for name in ("loss", "val_accuracy") if logs and name in logs}
        self.bar.set_postfix(shown, refresh=False)
        self.bar.update()

    def on_train_end(self, logs: Logs | None = None) -> None:
        self.bar.close()
