"""Independent copies of Keras models, with what `keras.models.clone_model` leaves behind."""

from __future__ import annotations

import inspect
import tempfile
from typing import Any

import keras
import numpy as np

from eegzoo import _internals
from eegzoo.assembly import settings
from eegzoo.data.unit_guard import trusted
from eegzoo.errors import InputError, first_line


def is_graph(layer: keras.Layer) -> bool:
    """Return whether a layer is a functional or sequential model."""
    return isinstance(layer, keras.Sequential) or _internals.is_functional(layer)


def is_own(part: Any) -> bool:
    """Return whether the user wrote a layer, constraint, penalty, loss or any other object or function."""
    if isinstance(part, str | int | float | None):
        return False
    owner = part if inspect.isroutine(part) or inspect.isclass(part) else type(part)
    return str(owner.__module__).partition(".")[0] not in ("keras", "eegzoo")


def own_parts(model: keras.Model, *settings: Any) -> list[Any]:
    """Return the user's own code in a model, and in these arguments of `compile`."""
    rules = [rule for weight in model.weights for rule in (weight.constraint, weight.regularizer) if rule]
    parts = [*_internals.sublayers(model), *rules, *keras.tree.flatten(settings)]
    parts += [part.inner_optimizer for part in parts if isinstance(part, keras.optimizers.LossScaleOptimizer)]
    held = [value for part in parts for value in getattr(part, "__dict__", {}).values() if callable(value)]
    return list(filter(is_own, (*parts, *held)))


def clone(model: keras.Model, *, float32: bool = False) -> keras.Model:
    """Return an uncompiled copy with the same weights, state and settings; layers need no registration."""
    made: dict[int, keras.Layer] = {}

    def again(layer: keras.Layer) -> keras.Layer:
        if id(layer) in made:
            return made[id(layer)]
        if is_graph(layer):
            new = keras.models.clone_model(layer, clone_function=again)
        elif isinstance(layer, keras.layers.Lambda):  # it has no state, and its config would hold code
            new = layer
        else:
            new = type(layer).from_config({**layer.get_config(), **({"dtype": "float32"} if float32 else {})})
        return made.setdefault(id(layer), new)

    own, policy = own_parts(model), keras.config.dtype_policy()
    try:
        keras.config.set_dtype_policy("float32" if float32 else policy)
        with keras.saving.custom_object_scope({type(part).__name__: type(part) for part in own}):
            copied = again(model)
        carry_weights(model, copied)
        carry_settings(model, copied)
    except (TypeError, ValueError, NotImplementedError) as error:
        reason = first_line(error)
        raise InputError(
            f"Could not copy the model {model.name!r}: {reason} Give each layer of your own a get_config "
            "that returns its arguments."
        ) from error
    finally:
        keras.config.set_dtype_policy(policy)
    if not float32 and any(isinstance(part, keras.Layer) for part in own):
        _check_equal(model, copied)
    return copied


def with_derived_state(model: keras.Model) -> list[keras.Layer]:
    """Return the layers, such as `Normalization`, that compute with something made from their weights."""
    return [layer for layer in _internals.leaves(model) if hasattr(layer, "finalize_state")]


def derive_state(model: keras.Model) -> None:
    """Bring those layers up to date after their weights were set."""
    for layer in with_derived_state(model):
        if layer.weights:
            layer.finalize_state()


def carry_weights(source: keras.Model, target: keras.Model) -> None:
    """Hand over the weights, and what else saving and loading would."""
    target.set_weights(source.get_weights())
    for old, new in zip(_internals.leaves(source), _internals.leaves(target), strict=True):
        if new is not old and (is_own(old) or hasattr(old, "finalize_state")):
            store: dict[str, Any] = {}
            old.save_own_variables(store)
            new.load_own_variables(store)
            if hasattr(old, "save_assets"):
                with tempfile.TemporaryDirectory() as folder:
                    old.save_assets(folder)
                    new.load_assets(folder)


def _check_equal(model: keras.Model, copied: keras.Model) -> None:
    """Refuse a copy that answers otherwise, as it does if a layer keeps state where Keras does not look."""
    shape = model.inputs[0].shape[1:]
    if len(model.inputs) > 1 or None in shape:
        return
    probe = np.random.default_rng(0).normal(size=(2, *shape)).astype("float32")
    with trusted():
        first, again, ours = (np.asarray(each(probe), "float32") for each in (model, model, copied))
    if np.allclose(first, again, atol=1e-6) and not np.allclose(first, ours, atol=1e-4):
        names = sorted({type(part).__name__ for part in own_parts(model) if isinstance(part, keras.Layer)})
        raise InputError(
            f"A copy of {model.name!r} gives other answers, so a layer of your own ({', '.join(names)}) "
            "keeps state that would be lost on saving too. Make it a weight, or return it from get_config."
        )


def clone_layer(layer: keras.Layer) -> keras.Layer:
    """Return a built copy of one layer that is part of no model."""
    new = type(layer).from_config(layer.get_config())
    if layer.weights:
        new.build_from_config(layer.get_build_config())
        new.set_weights(layer.get_weights())
    return new


def carry_settings(source: keras.Model, target: keras.Model) -> None:
    """Give `target` what was set on its like after building: flags, rates, activations and constraints."""
    settings.restore(target, settings.settings_of(source))
    for old, new in zip(_internals.leaves(source), _internals.leaves(target), strict=False):
        if type(old) is type(new) and inspect.isroutine(getattr(old, "activation", None)):
            new.activation = old.activation
    for old, new in zip(source.weights, target.weights, strict=True):
        new.constraint, new.regularizer = old.constraint, old.regularizer


def carry_compilation(source: keras.Model, target: keras.Model) -> None:
    """Compile `target` as `source` is, with a copy of its optimiser's state."""

    def own(item: Any) -> Any:
        stateful = isinstance(item, keras.Metric | keras.Optimizer)
        return type(item).from_config(item.get_config()) if stateful else item

    given = _internals.compile_arguments(source)
    chosen = {**given, "optimizer": source.optimizer, "auto_scale_loss": False}
    schedule = type(_internals.learning_schedule(source.optimizer))
    with keras.saving.custom_object_scope({schedule.__name__: schedule}):
        chosen = keras.tree.map_structure(own, chosen)
    target.compile(**{**chosen, "jit_compile": source.jit_compile, "run_eagerly": source.run_eagerly})
    if positions := _internals.optimized_weights(source):
        target.optimizer.build([target.weights[i] for i in positions])
        for old, new in zip(source.optimizer.variables, target.optimizer.variables, strict=True):
            new.assign(old)
