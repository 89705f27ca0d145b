"""Checkpoints of the PyTorch originals, as bare networks. PyTorch itself is not needed."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from eegzoo._files import PathLike
from eegzoo.data.channels import listing
from eegzoo.errors import InputError, first_line, unknown_name
from eegzoo.models.registry import as_original, create_model
from eegzoo.presets import checkpoint_files
from eegzoo.presets.layouts import LAYOUTS, State

if TYPE_CHECKING:
    import keras

# What earlier releases of braindecode called the layers of its two ConvNets.
_RENAMED = {
    "conv_time": "conv_time_spat.conv_time",
    "conv_spat": "conv_time_spat.conv_spat",
    "conv_classifier": "final_layer.conv_classifier",
}


def convert_state_dict(
    name: str,
    state: Mapping[str, Any] | PathLike,
    *,
    n_channels: int,
    n_samples: int,
    n_classes: int,
    **options: Any,
) -> keras.Model:
    """Return a bare network with the weights of a PyTorch original.

    The network expects trials that are filtered and scaled as in its training; `eegzoo.complete_model`
    adds that.

    Args:
        name: "frnet", "mi-eegnet", "ts-seffnet", "lmda", "fbcnet" or "basenet", from their authors' code; or
            "shallow-convnet", "deep-convnet" or "tcformer", from braindecode.
        state: The original's parameter names, each with its array or tensor. The names may share a prefix
            such as "module.", and the mapping may lie inside a larger checkpoint. Or the path of a
            `.pt`, `.pth` or `.ckpt` file, which is read as data: no code in it runs.
        n_channels, n_samples, n_classes: The sizes that the original was built for.
        **options: The architecture's own, where the original was built with others than the defaults:
            `pool` for LMDA, `sfreq` for FBCNet, `sliding` for BaseNet, or
            `factor=2` for FRNet's code for the ASU data.
    """
    if name not in LAYOUTS:
        raise unknown_name("model with a PyTorch original", name, LAYOUTS)
    if isinstance(state, str | os.PathLike):
        state = checkpoint_files.read_torch(Path(state).expanduser())
    if not isinstance(state, Mapping):
        raise InputError(
            f"Expected a mapping of parameter names to arrays, found {type(state).__name__}. Pass "
            "the file's path, model.state_dict(), or what torch.load or numpy.load returns."
        )
    layout = LAYOUTS[name]
    source = State(_arrays(name, dict(_flattened(state))))
    options = {**layout.options(source), **options}
    network = create_model(name, n_channels, n_samples, n_classes, **as_original(name, options))
    sizes = f"{name} with {n_channels} channels, {n_samples} samples and {n_classes} classes"
    filled = set()
    try:
        for layer_name, values in layout.layers(source):
            _fill(network.get_layer(layer_name), values)
            filled.add(layer_name)
            source.recent.clear()
    except KeyError as error:
        raise _not_this(name, f"it lacks {error}") from None
    except (ValueError, IndexError):
        found = ", ".join(f"{key} shaped {source.arrays[key].shape}" for key in list(source.recent)[:3])
        raise InputError(
            f"Expected the weights of {sizes}, but these do not fit it: {found}. Give the sizes and options "
            "that the original was built with; it must have its default filters."
        ) from None
    if source.unread:
        raise _not_this(name, f"it also has {listing(sorted(source.unread), 4)}")
    if empty := [layer.name for layer in network.layers if layer.weights and layer.name not in filled]:
        raise _not_this(name, f"it has nothing for {listing(empty, 4)}")
    return network


def _fill(layer: keras.Layer, values: list[np.ndarray]) -> None:
    if [value.shape for value in values] != [tuple(weight.shape) for weight in layer.weights]:
        raise ValueError(layer.name)
    layer.set_weights(values)


def _flattened(state: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in state.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def _arrays(name: str, entries: dict[str, Any]) -> dict[str, np.ndarray]:
    """Return the model's own entries, without their prefix and the batch counters."""
    landmarks = LAYOUTS[name].landmarks.split()
    prefixes = [key.removesuffix(mark) for key in entries for mark in landmarks if key.endswith(mark)]
    prefixes = [prefix for prefix in prefixes if prefix[-1:] in ("", ".", "/")]
    if not prefixes:
        raise _not_this(name, f"it lacks {landmarks[0]!r} and has {listing(entries, 4) or 'no entries'}")
    if len(prefixes) > 1:
        raise InputError(f"Expected one {name}, found several, under {prefixes}. Pass the entries of one.")
    arrays = {}
    for key, value in entries.items():
        if key.startswith(prefixes[0]) and not key.endswith("num_batches_tracked"):
            key = key.removeprefix(prefixes[0])
            layer, dot, rest = key.partition(".")
            if name.endswith("-convnet"):
                key = _RENAMED.get(layer, layer) + dot + rest
            arrays[key] = _array(key, value)
    return arrays


def _array(key: str, value: Any) -> np.ndarray:
    try:
        plain = value.detach().cpu().float().numpy() if hasattr(value, "detach") else value
        array = np.asarray(plain, "float32")
    except (TypeError, ValueError) as error:
        raise InputError(f"Expected numbers under {key!r}: {first_line(error)}") from None
    if not np.isfinite(array).all():
        raise InputError(f"{key!r} holds values that are not finite. Its training probably diverged.")
    return array


def _not_this(name: str, reason: str) -> InputError:
    return InputError(
        f"Expected the state dict of {LAYOUTS[name].source}, but {reason}. Check the model's name, and that "
        "the checkpoint is of that code with its default layers."
    )
