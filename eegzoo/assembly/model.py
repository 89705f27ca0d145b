"""The class of complete models: a functional `keras.Model` that checks what it is given."""

from __future__ import annotations

import inspect
import itertools
import math
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import keras
import numpy as np

from eegzoo import _internals
from eegzoo._files import atomic_path
from eegzoo.assembly import cloning, features, labels, preprocessing_steps, settings, weight_files
from eegzoo.assembly.feeding import Feed, count_batches
from eegzoo.data.signature import advising_adapt, without_extra_axis
from eegzoo.data.unit_guard import trusted
from eegzoo.errors import InputError
from eegzoo.layers.base import Tensor, register


class _Untracked:
    """What a model keeps beside its layers. Keras would track, wrap and save a list or a dictionary."""

    def __init__(self, taps: list[keras.Layer]) -> None:
        self.taps = taps
        self.steps: Any = None
        self.feed: Feed | None = None  # of the call that is running
        self.trained_with: dict[str, Any] = {}


@register
class CompleteModel(keras.Model):
    """Signature, preprocessing and network. Shapes, units and labels are checked before every step."""

    optimizer: Any
    train_function: Any
    test_function: Any
    predict_function: Any

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._own = _Untracked(features.tap(*self.layers[-2:]))

    @property
    def layers(self) -> list[keras.Layer]:
        """The layers, with "features" as a side branch; the last two stay the network and what feeds it."""
        layers = super().layers
        return [*layers[:-2], *(self._own.taps if "_own" in vars(self) else []), *layers[-2:]]

    def __call__(self, inputs: Any, *args: Any, **kwargs: Any) -> Any:
        if getattr(inputs, "shape", None):
            with advising_adapt(self):
                inputs = without_extra_axis(inputs, self.get_layer("signature").signature)
        return super().__call__(inputs, *args, **kwargs)

    def compile(self, *args: Any, **kwargs: Any) -> None:
        """Keras' `compile`. Here `jit_compile="auto"` means XLA on a CPU too, where that is sure to help."""
        given = _by_name(keras.Model.compile, *args, **kwargs)
        if self.compiled and all(given.get(key) is None for key in labels.METRICS):
            # Keras would keep the earlier metrics as they were built, for labels of the earlier form.
            given |= {key: _internals.compile_arguments(self).get(key) for key in labels.METRICS}
        if given.get("jit_compile", "auto") == "auto" and self._on_one_device() and self._suits_xla(given):
            given["jit_compile"] = True
        super().compile(**given)

    def compute_loss(
        self,
        x: Any = None,
        y: Any = None,
        y_pred: Any = None,
        sample_weight: Any = None,
        training: bool = True,
    ) -> Tensor:
        """Keras' `compute_loss`, on labels that may have the form of the metrics."""
        y = labels.for_loss(self, y) if hasattr(y, "shape") else y
        return super().compute_loss(x, y, y_pred, sample_weight, training)

    def fit(self, x: Any = None, y: Any = None, *args: Any, **kwargs: Any) -> keras.callbacks.History:
        """Keras' `fit`. If it refuses a batch of the first epoch, the weights are as they were before."""
        if not self.compiled:
            return super().fit(x, y, *args, **kwargs)
        with self._feeding() as feed:
            given = feed.for_fit(_by_name(keras.Model.fit, x, y, *args, **kwargs))
            epochs = given.get("epochs", 1) - given.get("initial_epoch", 0)
            steps = given.get("steps_per_epoch") or count_batches(given["x"], given.get("batch_size"))
            self._expect("train", epochs * steps)
            if given.get("validation_split") or given.get("validation_data") is not None:
                self._expect("test", epochs)
            before = {id(v): v.numpy() for v in (*self.variables, *self.optimizer.variables)}
            self.history = None
            try:
                return super().fit(**given)
            except InputError:
                if not getattr(self.history, "epoch", None):
                    self._restore(before)
                raise

    def evaluate(self, x: Any = None, y: Any = None, *args: Any, **kwargs: Any) -> Any:
        given = _by_name(keras.Model.evaluate, x, y, *args, **kwargs)
        with self._feeding() as feed:
            if self.compiled:
                given["x"], given["y"], _ = feed.labelled(x, y, given.get("sample_weight"))
                self._expect("test", count_batches(given["x"], given.get("batch_size")))
            return super().evaluate(**given)

    def predict(self, x: Any, *args: Any, **kwargs: Any) -> np.ndarray:
        given = _by_name(keras.Model.predict, x, *args, **kwargs)
        with self._feeding() as feed:
            given["x"] = feed.signal(x, finite=False)
            self._expect("predict", count_batches(given["x"], given.get("batch_size")))
            return super().predict(**given)

    def train_on_batch(self, x: Any, y: Any = None, *args: Any, **kwargs: Any) -> Any:
        with self._feeding() as feed:
            given = _by_name(keras.Model.train_on_batch, x, y, *args, **kwargs)
            given["x"], given["y"], _ = feed.labelled(x, y, given.get("sample_weight"))
            given["class_weight"] = feed.class_weight(given.get("class_weight"), x if y is None else None)
            return super().train_on_batch(**given)

    def test_on_batch(self, x: Any, y: Any = None, *args: Any, **kwargs: Any) -> Any:
        with self._feeding() as feed:
            return super().test_on_batch(*feed.labelled(x, y)[:2], *args, **kwargs)

    def predict_on_batch(self, x: Any) -> np.ndarray:
        """Keras' `predict_on_batch`. It is meant for loops, so it compiles in its first call."""
        self._expect("predict", math.inf)
        return super().predict_on_batch(x)

    def save(self, filepath: Any, overwrite: bool = True, *args: Any, **kwargs: Any) -> None:
        """Keras' `save`; a local file is replaced only by a whole one."""
        path = _local(filepath, (".keras", ".h5", ".hdf5"))
        if path and path.suffix != ".keras" and (lost := cloning.with_derived_state(self)):
            raise InputError(f"A .h5 file would lose the state of the layer {lost[0].name}. Save as .keras.")
        if args or kwargs or not overwrite or not path:
            return super().save(filepath, overwrite, *args, **kwargs)
        with atomic_path(path) as scratch:
            super().save(scratch)
            if path.suffix != ".keras":
                weight_files.label(scratch, self.get_layer("signature").signature)

    def save_weights(self, filepath: Any, overwrite: bool = True, *args: Any, **kwargs: Any) -> None:
        """Keras' `save_weights`; a local file is replaced only by a whole one, which names its signature."""
        if args or kwargs or not overwrite or not (path := _local(filepath, (".weights.h5",))):
            return super().save_weights(filepath, overwrite, *args, **kwargs)
        with atomic_path(path, suffix=".weights.h5") as scratch:
            super().save_weights(scratch)
            weight_files.label(scratch, self.get_layer("signature").signature)

    def load_weights(self, filepath: Any, *args: Any, **kwargs: Any) -> None:
        """Keras' `load_weights`. Weights that do not fit leave the model as it was."""
        state = [*self.variables, *getattr(getattr(self, "optimizer", None), "variables", ())]
        before = [variable.numpy() for variable in state]
        try:
            super().load_weights(filepath, *args, **kwargs)
        except ValueError as error:
            for variable, value in zip(state, before, strict=True):
                variable.assign(value)
            if not Path(filepath).is_file():
                raise
            raise weight_files.misfit(filepath, error) from error
        finally:
            cloning.derive_state(self)
        weight_files.compare(filepath, self.get_layer("signature").signature)

    def get_config(self) -> dict[str, Any]:
        return {**super().get_config(), "settings": settings.settings_of(self)}

    @classmethod
    def from_config(cls, config: dict[str, Any], custom_objects: Any = None) -> CompleteModel:
        model = super().from_config({k: v for k, v in config.items() if k != "settings"}, custom_objects)
        if "settings" in config:
            settings.restore(model, config["settings"])
        return model

    def get_compile_config(self) -> dict[str, Any]:
        """Add which weights the optimiser has a state for: layers may have been frozen since it was built."""
        if not (config := super().get_compile_config()) or self.optimizer is None:
            return config
        optimizer = keras.saving.serialize_keras_object(self.optimizer)
        return {**config, "optimizer": optimizer, "optimized_weights": _internals.optimized_weights(self)}

    def compile_from_config(self, config: dict[str, Any]) -> None:
        given = keras.saving.deserialize_keras_object(dict(config))
        trainable = [i for i, weight in enumerate(self.weights) if weight.trainable]
        positions = given.pop("optimized_weights", trainable)
        self.compile(**{**given, "auto_scale_loss": False})
        if positions and self.optimizer:
            self.optimizer.build([self.weights[i] for i in positions])

    def make_train_function(self, force: bool = False) -> None:
        """Keras' function, made anew if a layer was frozen or a rate was set since the last."""
        if force or self.train_function is None or settings.settings_of(self) != self._own.trained_with:
            known = _internals.optimized_weights(self)
            if not known and self.optimizer.built:  # for no weights at all, as Keras opens a .h5 file
                self.optimizer = type(self.optimizer).from_config(self.optimizer.get_config())
            if known and any(w.trainable and i not in known for i, w in enumerate(self.weights)):
                raise InputError(
                    "Layers were unfrozen after the optimiser was built. Compile the model again."
                )
            super().make_train_function(force=True)
            self.train_function = self._guarded("train", self.train_function)
            self._own.trained_with = settings.settings_of(self)

    def make_test_function(self, force: bool = False) -> None:
        if force or self.test_function is None:
            super().make_test_function(force=True)
            self.test_function = self._guarded("test", self.test_function)

    def make_predict_function(self, force: bool = False) -> None:
        if force or self.predict_function is None:
            super().make_predict_function(force=True)
            self.predict_function = self._guarded("predict", self.predict_function)

    def _guarded(self, job: str, stock: Callable[..., Any]) -> Callable[..., Any]:
        """Return Keras' function for a job, with each batch checked before its step."""
        if not self._on_one_device():
            return stock
        self._steps().renew(job, stock)

        def step(data: Any) -> Any:
            feed, (x, y, weight) = self._own.feed or Feed(self), keras.utils.unpack_x_y_sample_weight(data)
            if job == "predict":
                checked: tuple[Any, ...] = (feed.signal(x, finite=False),)
            else:  # in training, a dataset may zero channels on purpose
                checked = feed.labelled(x, y, weight, watch=job == "test")
            with trusted():
                return self._steps().run(job, checked)

        def predict(group: list[Any]) -> Tensor:
            answers = [step(data) for data in group]
            return answers[0] if len(answers) == 1 else keras.ops.concatenate(answers)

        def run(iterator: Iterator[Any]) -> Any:
            group = (next(iterator), *itertools.islice(iterator, self.steps_per_execution - 1))
            return [step(data) for data in group][-1]

        return predict if job == "predict" else run

    @contextmanager
    def _feeding(self) -> Iterator[Feed]:
        """Lend one `Feed` to a call and to its batches and validations, so that each notice comes once."""
        preprocessing_steps.check_fitted(self.layers)
        outer = self._own.feed
        self._own.feed = feed = outer or Feed(self)
        try:
            yield feed
        finally:
            self._own.feed = outer

    def _expect(self, job: str, steps: float) -> None:
        """Say how long a job is. Short predictions do not add up, so none stalls a later one."""
        if self._on_one_device():
            getattr(self, f"make_{job}_function")()
            self._steps().expect(job, steps, afresh=job == "predict")

    def _steps(self) -> Any:
        from eegzoo.assembly.steps.step import Steps  # which needs TensorFlow as the backend

        self._own.steps = self._own.steps or Steps(self, any_size=True)
        return self._own.steps

    def _on_one_device(self) -> bool:
        return keras.backend.backend() == "tensorflow" and self.distribute_strategy.num_replicas_in_sync == 1

    def _suits_xla(self, given: dict[str, Any]) -> bool:
        """Return whether XLA is sure to compile this model with these arguments of `compile`, and to help.

        Our layers are laid out for it, whereas a network of Keras' own convolutions is slower with it.
        """
        network = _internals.sublayers(self.layers[-1])
        ours = any(type(layer).__module__.startswith("eegzoo.") for layer in network)
        able = all(layer.supports_jit for layer in _internals.sublayers(self))
        wanted = not given.get("run_eagerly") and not _internals.ops_are_deterministic()
        return ours and able and wanted and not cloning.own_parts(self, given)

    def _restore(self, values: dict[int, np.ndarray]) -> None:
        for variable in (*self.variables, *self.optimizer.variables):
            if id(variable) in values:
                variable.assign(values[id(variable)])
        if any(id(variable) not in values for variable in self.optimizer.variables):  # built by this call
            self.optimizer = type(self.optimizer).from_config(self.optimizer.get_config())
            self.train_function = None


def _by_name(method: Callable[..., Any], *args: Any, **kwargs: Any) -> dict[str, Any]:
    """Return the arguments of a call of one of Keras' methods by their names."""
    _, *given = inspect.signature(method).bind(None, *args, **kwargs).arguments.items()
    return {name: value for name, value in given if name != "kwargs"} | dict(given).get("kwargs", {})


def _local(filepath: Any, endings: tuple[str, ...]) -> Path | None:
    name = os.fspath(filepath) if isinstance(filepath, str | os.PathLike) else ""
    return Path(os.path.realpath(name)) if "://" not in name and name.endswith(endings) else None
