"""Networks by name or from the user's own builder, and what is asked of the latter."""

from __future__ import annotations

import hashlib
import inspect
import json
import random
import re
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import keras
import numpy as np

from eegzoo import _internals
from eegzoo.assembly import cloning
from eegzoo.data.signature import signatures_in
from eegzoo.errors import InputError
from eegzoo.models.registry import builder, create_model, name_of

Architecture = str | Callable[..., keras.Model]
_seeding = threading.RLock()


@contextmanager
def seeded(seed: int) -> Iterator[None]:
    """Keras seeds its initializers from Python's generator, which is lent and handed back as it was."""
    with _seeding:
        state = random.getstate()
        random.seed(int(seed))
        try:
            yield
        finally:
            random.setstate(state)


def takes(model: Architecture, option: str) -> bool:
    """Return whether an architecture has an option of this name."""
    return option in inspect.signature(model if callable(model) else builder(model)).parameters


def create(
    model: Architecture, n_channels: int, n_samples: int, n_classes: int, options: dict[str, Any], seed: int
) -> keras.Model:
    """Return a new network."""
    with seeded(seed):
        if not callable(model):
            return create_model(model, n_channels, n_samples, n_classes, **options)
        sizes = {"n_channels": n_channels, "n_samples": n_samples, "n_classes": n_classes}
        by_name = all(takes(model, name) for name in sizes)
        args, kwargs = ((), {**sizes, **options}) if by_name else (tuple(sizes.values()), options)
        try:
            inspect.signature(model).bind(*args, **kwargs)
        except TypeError as error:
            raise InputError(
                f"Expected {name_of(model)} to take (n_channels, n_samples, n_classes) and the options "
                f"{options}, but it does not: {error}."
            ) from None
        network = model(*args, **kwargs)
        if getattr(network, "_handed_out", False):
            raise InputError(
                f"{name_of(model)} returned a model that it had returned before, which would carry one "
                "fold's training into the next. Make the layers inside the function."
            )
        adopted = adopt(network, n_channels, n_samples, n_classes)
        network._handed_out = True
        return adopted


def adopt(network: Any, n_channels: int, n_samples: int, n_classes: int) -> keras.Model:
    """Return a user's network as a functional model from (trials, channels, samples) to probabilities."""
    if not isinstance(network, keras.Model):
        raise InputError(f"Expected a keras.Model as the network, found {type(network).__name__}.")
    if signatures_in(network):
        raise InputError(
            "Expected a bare network, found one with preprocessing inside, which would then run twice. Pass "
            "the model itself, after eegzoo.complete_model(model, classes=[...]) if it has a new head."
        )
    size = (n_channels, n_samples)
    own = tuple(network.inputs[0].shape[1:]) if getattr(network, "inputs", None) else size
    if own != size or not _internals.is_functional(network):
        x = inputs = keras.Input(size, name="eeg")
        if len(own) == 3 and 1 in (own[0], own[2]):  # the two layouts of the original code
            x = keras.layers.Reshape((1, *size) if own[0] == 1 else (*size, 1), name="extra_axis")(x)
        if len(own) != len(x.shape) - 1 or any(
            a not in (b, None) for a, b in zip(own, x.shape[1:], strict=True)
        ):
            raise InputError(
                f"Expected a network for (trials, {n_channels} channels, {n_samples} samples), but it takes "
                f"{own}. Pick, crop or resample the trials; for time first, begin with Permute((2, 1))."
            )
        for layer in network.layers if isinstance(network, keras.Sequential) else [network]:
            x = layer(x)
        network = keras.Model(inputs, x)
    found = [tuple(tensor.shape[1:]) for tensor in network.outputs]
    probe = np.random.default_rng(0).normal(size=(2, *size)).astype("float32")
    answer = keras.ops.convert_to_numpy(network(probe)).astype("float32") if found == [(n_classes,)] else None
    if answer is None or answer.min() < 0 or not np.allclose(answer.sum(axis=1), 1, atol=0.02):
        what = f"outputs shaped {found}" if answer is None else "outputs that are no probabilities"
        raise InputError(
            f"Expected the network to give a probability for each of {n_classes} classes, found {what}. "
            f'End it with Dense({n_classes}, activation="softmax").'
        )
    return network


def digest(network: keras.Model) -> str:
    """Hash a network's layers, their settings and wiring, and the code of those that are the user's own."""
    parts: list[Any] = []
    numbers = {id(layer): i for i, layer in enumerate(_internals.sublayers(network))}
    for layer in _internals.sublayers(network):
        kind = type(layer)
        if isinstance(layer, keras.layers.Lambda):
            parts += [_code(layer.function), layer.arguments]
        elif _internals.is_functional(layer):
            for node in _internals.calls_in(layer):
                sources = [numbers.get(id(_internals.call_behind(x).operation)) for x in node.input_tensors]
                given = [a for a in keras.tree.flatten(node.arguments.args) if isinstance(a, int | float)]
                parts.append([type(node.operation).__name__, sources, given])
        elif not isinstance(layer, keras.Sequential):
            parts.append([kind.__name__, layer.get_config(), [weight.shape for weight in layer.weights]])
        if cloning.is_own(layer):
            parts += [_code(getattr(kind, method)) for method in ("__init__", "build", "call")]
    # Keras numbers the names that it makes, so they differ from one build to the next.
    text = re.sub(
        r'"(name|shared_object_id)": ("[^"]*"|\d+)', "", json.dumps(parts, default=lambda v: type(v).__name__)
    )
    return hashlib.sha256(text.encode()).hexdigest()


def _code(function: Any) -> str:
    with suppress(OSError, TypeError):
        return inspect.getsource(function)
    code = getattr(inspect.unwrap(function), "__code__", None)
    return repr(code and (code.co_code, code.co_names, [c for c in code.co_consts if not inspect.iscode(c)]))
