"""One training run of a complete model: split, calibrate, fit, checkpoint, restore."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import keras
import numpy as np
import tensorflow as tf

from eegzoo import _files, _internals
from eegzoo.assembly import architectures, chain, cloning
from eegzoo.data import Trials, signature_of
from eegzoo.data.balance import class_weights, notice_of_uneven
from eegzoo.errors import FileError, InputError, notify
from eegzoo.fitting import batching, callbacks, checkpoints, fingerprints, schedules
from eegzoo.fitting.augmentation import Augmenter
from eegzoo.fitting.checkpoints import RunState
from eegzoo.fitting.epoch_loop import run_epochs
from eegzoo.fitting.recipes import Recipe
from eegzoo.fitting.worker import Worker

Labelled = tuple[np.ndarray, np.ndarray]


@dataclass(kw_only=True)
class Trainer:
    """Trains one complete model, or copies of it in turn, which then share a worker and its traced steps.

    `fresh` says that the network is untrained, `calibrate` that alignment and scaling are to be fitted.
    """

    seed: int
    fresh: bool
    validation: Trials | None = None
    calibrate: bool = True
    frozen: Sequence[int] = ()
    balance: bool = True
    _worker: Worker | None = field(default=None, init=False)

    def fit(
        self,
        model: keras.Model,
        trials: Trials,
        recipe: Recipe,
        *,
        checkpoint_dir: _files.PathLike | None = None,
        progress: bool = False,
        hooks: Sequence[keras.callbacks.Callback] = (),
    ) -> None:
        """Train `model` in place on trials that match its signature."""
        network = model.get_layer("network")
        uneven = notice_of_uneven(trials.y, trials.classes, self.balance)
        with _momentum(network, recipe.momentum, keep=self.fresh):
            fingerprint = self._fingerprint(model, trials, recipe, uneven)
            state, folder = checkpoints.find(
                checkpoint_dir, fingerprint, fingerprints.of_code(network, hooks)
            )
            training, held = self._prepare(model, trials, recipe)
            epochs = range(state.epochs, recipe.epochs_for(len(training[0])))
            if state.epochs:
                notify(f"Resuming after epoch {state.epochs} of {epochs.stop}, from {folder}.{state.caveat}")
            if epochs and not schedules.should_stop(recipe, state.history.get("val_loss", [])):
                worker = self._started(network, recipe, state)
                saver = _Saver(model, state, folder, chosen=bool(checkpoint_dir))
                hooks = [callbacks.Relay(list(hooks), _around(worker.model, model), state)] if hooks else []
                hooks.append(callbacks.Supervisor(recipe, epochs.stop, state, saver))
                hooks += [callbacks.WarmStatistics()] if self.fresh and not state.epochs else []
                hooks += [callbacks.Progress(f"{model.name} on {_device()}", epochs)] if progress else []
                weights = class_weights(training[1], len(trials.classes)) if uneven and self.balance else None
                augmenter = Augmenter(*training, recipe.augmentation, chain.network_view(model))
                run_epochs(
                    worker.steps,
                    batching.training_batches(augmenter, recipe.batch_size, epochs, self.seed, weights),
                    held and batching.validation_batches(*held, recipe.batch_size, weights is not None),
                    epochs,
                    math.ceil(len(training[0]) / recipe.batch_size),
                    hooks,
                )
        network.set_weights(state.kept)
        if not checkpoint_dir:
            checkpoints.discard(folder)
        model.history = keras.callbacks.History()
        model.history.history, model.history.epoch = state.history, list(range(state.epochs))

    def _started(self, network: keras.Model, recipe: Recipe, state: RunState) -> Worker:
        worker = self._worker = self._worker or Worker(network, recipe, self.frozen)
        worker.start(network.get_weights(), self.seed)
        if state.epochs:
            for variable, value in zip(callbacks.run_variables(worker.model), state.variables, strict=True):
                variable.assign(value)
        return worker

    def _fingerprint(self, model: keras.Model, trials: Trials, recipe: Recipe, uneven: bool) -> str:
        record, network = chain.about(model), model.get_layer("network")
        signature = dataclasses.replace(signature_of(model), cap=(), flat=())
        facts: list[object] = [
            record["model"],
            record["options"],
            signature.to_dict(),
            dataclasses.asdict(recipe),
        ]
        facts += [self.seed, self.calibrate, list(self.frozen)]
        facts += [architectures.digest(network)] if record.get("own_network") else []
        facts += ["unweighted"] if uneven and not self.balance else []
        if not all(flags := [layer.trainable for layer in _internals.sublayers(network)]):
            facts.append(flags)
        return fingerprints.of_data(facts, [] if self.fresh else model.get_weights(), trials, self.validation)

    def _prepare(
        self, model: keras.Model, trials: Trials, recipe: Recipe
    ) -> tuple[Labelled, Labelled | None]:
        """Return the network's input and labels for training and, if there is any, for validation."""
        x = chain.preprocess(model, trials, fit="all" if self.calibrate else None)
        if self.validation is not None:
            # Validation subjects get their own alignment.
            held = chain.preprocess_apart(model, self.validation, fit="alignment" if self.calibrate else None)
            return (x, trials.y), (held, self.validation.y)
        if not recipe.validation:
            if recipe.needs_validation:
                raise InputError(
                    "This recipe decides by validation trials but holds none out. "
                    'Give it a validation share above 0, or keep="last" with a cosine or constant schedule.'
                )
            return (x, trials.y), None
        mask = batching.validation_mask(trials, recipe.validation, self.seed)
        return (x[~mask], trials.y[~mask]), (x[mask], trials.y[mask])


class _Saver:
    """Writes a run's state. A folder that the user has `chosen` gets the model too, and must be writable."""

    def __init__(self, model: keras.Model, state: RunState, folder: Path, chosen: bool) -> None:
        self.model, self.state, self.folder, self.chosen = model, state, folder, chosen
        self.on_disk: object = None
        self.unwritable = False

    def __call__(self) -> None:
        if self.chosen and self.on_disk is not self.state.kept:
            self.model.get_layer("network").set_weights(self.state.kept)
            with _files.atomic_path(self.folder / checkpoints.BEST_FILE) as scratch:
                self.model.save(scratch)
            self.on_disk = self.state.kept
        try:
            self.state.save(self.folder)
        except FileError as error:
            if self.chosen:
                raise
            if not self.unwritable:
                notify(f"Training goes on, but could not be resumed if interrupted. {error}")
            self.unwritable = True


def _around(worker: keras.Model, model: keras.Model) -> keras.Model:
    """Return a complete model that shares the worker's layers and optimiser."""
    steps = [cloning.clone_layer(layer) for layer in chain.steps_of(model)]
    network = keras.Model(worker.inputs[0], worker.outputs[0])  # uncompiled, so the optimiser is saved once
    whole = chain.assemble(signature_of(model), steps, network, chain.about(model))
    whole.compile(worker.optimizer, worker.loss, metrics=["accuracy"], auto_scale_loss=False)
    return whole


def _device() -> str:
    """Name what the steps run on."""
    if (replicas := tf.distribute.get_strategy().num_replicas_in_sync) > 1:
        return f"{replicas} devices"
    gpus = tf.config.get_visible_devices("GPU")
    name = gpus and tf.config.experimental.get_device_details(gpus[0]).get("device_name", "unnamed")
    return f"GPU ({name})" if gpus else "CPU"


@contextmanager
def _momentum(network: keras.Model, momentum: float | None, keep: bool) -> Iterator[None]:
    """Give the batch norms, and the layers that make them, a recipe's momentum: for the run, or to `keep`."""
    layers = [layer for layer in _internals.sublayers(network) if hasattr(layer, "momentum")]
    before = [layer.momentum for layer in layers]
    for layer in layers if momentum is not None else ():
        layer.momentum = momentum
    yield
    for layer, own in zip(layers, before, strict=True):
        layer.momentum = layer.momentum if keep else own
