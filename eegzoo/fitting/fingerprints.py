"""Hashes of what decides a run's result, so that only the same run is resumed."""

from __future__ import annotations

import dis
import functools
import hashlib
import inspect
import json
import os
from collections.abc import Mapping, Sequence
from numbers import Number
from pathlib import Path
from types import CodeType
from typing import Any

import keras
import numpy as np

from eegzoo.assembly import architectures, cloning, settings
from eegzoo.data import Trials

_ONLY_WATCH = ("CSVLogger", "History", "ModelCheckpoint", "ProgbarLogger", "RemoteMonitor", "TensorBoard")
_KERAS_OWN = {"model", "_model", "params", "validation_data"}  # what `fit` puts on any callback
_DEEPEST = 12
_LIBRARIES = (
    "<frozen",
    *(f"{folder}{os.sep}" for folder in (Path(os.__file__).parent, Path(__file__).parents[1])),
)


def of_data(facts: list[object], weights: list[np.ndarray], *sets: Trials | None) -> str:
    """Hash a run's settings, starting weights and trials. Stored checkpoints fix how this is done."""
    arrays = list(weights)
    for trials in sets:
        if trials is not None:
            people = trials.subject.astype(str), trials.session.astype(str)
            arrays += [trials.x, trials.y, trials.origin, *people]
    digest = hashlib.sha256(json.dumps(facts, sort_keys=True, default=str).encode())
    for array in arrays:
        digest.update(np.ascontiguousarray(array).view(np.uint8).data)
    return digest.hexdigest()


def of_code(network: keras.Model, hooks: Sequence[keras.callbacks.Callback] = ()) -> str:
    """Hash a network's layers with all their settings, and callbacks with their code and its variables."""
    acting = [hook for hook in hooks if cloning.is_own(hook) or type(hook).__name__ not in _ONLY_WATCH]
    rules = [(weight.constraint, weight.regularizer) for weight in network.weights]
    code = [part for part in cloning.own_parts(network) if not isinstance(part, keras.Layer)]
    facts = [
        architectures.digest(network),
        settings.settings_of(network),
        _described([rules, code, acting], ()),
    ]
    return hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).hexdigest()


def _described(value: Any, within: tuple[int, ...]) -> Any:
    """Return JSON that is the same for an equal object in another process."""
    if isinstance(value, str | bytes | Number | range | os.PathLike | None):
        return repr(value)
    if id(value) in within or len(within) > _DEEPEST or isinstance(value, keras.Layer):
        return type(value).__name__
    inner = functools.partial(_described, within=(*within, id(value)))
    if isinstance(value, np.ndarray | keras.Variable) or keras.ops.is_tensor(value):
        return hashlib.sha256(np.asarray(value).tobytes()).hexdigest()
    if isinstance(value, Mapping):
        return {str(key): inner(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [inner(item) for item in value]
    if isinstance(value, set | frozenset):
        return sorted(map(str, map(inner, value)))
    if inspect.ismodule(value):
        return value.__name__
    return inner(_contents(value))


def _contents(value: Any) -> Any:
    """Return what a function, a class or another object is made of."""
    if isinstance(value, functools.partial):
        return value.func, value.args, value.keywords
    if inspect.ismethod(value):
        return value.__func__, value.__self__
    if isinstance(value, CodeType):
        return value.co_code, value.co_names, value.co_consts
    if inspect.isfunction(value) and not _is_installed(value):
        cells = [cell.cell_contents for cell in value.__closure__ or () if " empty" not in repr(cell)]
        used = {name: value.__globals__[name] for name in _names(value.__code__) & set(value.__globals__)}
        return value.__code__, value.__defaults__, value.__kwdefaults__, cells, used
    if inspect.isclass(value) and cloning.is_own(value) and value.__module__ != "builtins":
        return value.__bases__, {
            k: v for k, v in vars(value).items() if k[:2] != "__" or inspect.isfunction(v)
        }
    if inspect.isroutine(value) or inspect.isclass(value):
        return value.__qualname__
    kind, state = type(value), getattr(value, "__dict__", {})
    if isinstance(value, keras.callbacks.Callback):
        state = {name: item for name, item in state.items() if name not in _KERAS_OWN}
        if not cloning.is_own(value):  # its arguments, without what it counts during a run
            arguments = inspect.signature(kind).parameters
            state = {k: v for k, v in state.items() if k in arguments or inspect.isfunction(v)}
    elif not any(inspect.isfunction(part) and not _is_installed(part) for part in vars(kind).values()):
        return kind.__qualname__, {name: item for name, item in state.items() if name[0] != "_"}
    return kind, state


def _is_installed(function: Any) -> bool:
    """Return whether a function is a library's. Its file tells, whatever `functools.wraps` has named it."""
    file = function.__code__.co_filename
    return "-packages" in file or file.startswith(_LIBRARIES)


def _names(code: CodeType) -> set[str]:
    """Return the global variables that some code reads."""
    own = {step.argval for step in dis.get_instructions(code) if step.opname == "LOAD_GLOBAL"}
    return own.union(*(_names(part) for part in code.co_consts if isinstance(part, CodeType)))
