"""Weights of the original TensorFlow code (Altaheri/EEG-ATCNet), moved into our layers."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from eegzoo._files import PathLike
from eegzoo.errors import FileError, InputError
from eegzoo.models import create_model
from eegzoo.models.registry import NETWORKS

if TYPE_CHECKING:
    import keras

Stock = Mapping[str, list[list[np.ndarray]]]  # kind of stock layer -> each layer's weights, in creation order


def convert_atcnet(path: PathLike, *, n_samples: int = 1125) -> keras.Model:
    """Read a weight file of the original ATCNet code as a bare network.

    Keras 2 files (weights or a whole model) and Keras 3 `.weights.h5` files are read. Channels, classes,
    windows, heads and the way windows are fused come from the weights' shapes; the attention must be "mha"
    or none. The file does not say how long the trials were, so give `n_samples` unless they had 1125.
    The network expects trials that are standardised as in its training; `eegzoo.complete_model` adds that.
    """
    stock = _read(Path(path))
    try:
        options = _atcnet_options(stock)
        channels, classes = stock["depthwise_conv2d"][0][0].shape[1], stock["dense"][0][1].shape[0]
        weights = atcnet_weights(stock, options["n_windows"])
    except (LookupError, ValueError) as error:
        raise _not_this("atcnet", path, stock) from error
    return _filled(create_model("atcnet", channels, n_samples, classes, **options), weights, path, stock)


def convert_mbeegse(path: PathLike, *, n_samples: int = 1125) -> keras.Model:
    """Read a weight file of the original code's MBEEGSE as a bare network; see `convert_atcnet`."""
    return _convert("mbeegse", path, n_samples)


def convert_eegnet(path: PathLike, *, n_samples: int = 1125) -> keras.Model:
    """Read a weight file of the original code's EEGNet as a bare network; see `convert_atcnet`."""
    return _convert("eegnet", path, n_samples)


def convert_eeg_tcnet(path: PathLike, *, n_samples: int = 1125) -> keras.Model:
    """Read a weight file of the original code's EEG-TCNet as a bare network; see `convert_atcnet`."""
    return _convert("eeg-tcnet", path, n_samples)


def convert_tcnet_fusion(path: PathLike, *, n_samples: int = 1125) -> keras.Model:
    """Read a weight file of the original code's TCNet-Fusion as a bare network; see `convert_atcnet`."""
    return _convert("tcnet-fusion", path, n_samples)


def _convert(name: str, path: PathLike, n_samples: int) -> keras.Model:
    """Convert one of the models that begin with EEGNet blocks."""
    stock = _read(Path(path))
    try:
        # The head has a name of its own in the original, so the numbering does not place it.
        dense = [layer for layers in stock.values() for layer in layers if layer[0].ndim == 2]
        head = max(dense, key=lambda layer: (layer[0].shape[0], -layer[0].shape[1]))
        layers = _block_layers(stock, [layer for layer in dense if layer is not head])
        options: dict[str, Any] = {}
        if name == "eegnet":
            options = dict(zip(("kernel_size", "filters"), layers["stem"][0].shape, strict=True))
        if name == "mbeegse":
            options["ratios"] = [round(np.divide(*layers[f"branch{i}_gate"][0].shape)) for i in range(3)]
        channels = stock["depthwise_conv2d"][0][0].shape[1]
    except (LookupError, ValueError) as error:
        raise _not_this(name, path, stock) from error
    network = create_model(name, channels, n_samples, head[0].shape[1], **options)
    layers["head"] = head
    if set(layers) != {layer.name for layer in network.layers if layer.weights}:
        raise _not_this(name, path, stock)
    if (found := head[0].shape[0]) != (expected := network.get_layer("head").kernel.shape[0]):
        raise InputError(
            f"The head in {path} takes {found} features, but {name} has {expected} for trials of {n_samples} "
            "samples. Give the length that it was trained on with n_samples=."
        )
    weights = [weight for layer in network.layers for weight in layers.get(layer.name, ())]
    return _filled(network, weights, path, stock)


def _block_layers(stock: Stock, gates: list[list[np.ndarray]]) -> dict[str, list[np.ndarray]]:
    """Return the weights of the EEGNet blocks, their gates and a TCN, by the names of our layers."""
    norms, layers = iter(stock["batch_normalization"]), {}
    blocks = list(zip(stock["conv2d"], stock["depthwise_conv2d"], stock["separable_conv2d"], strict=True))
    for i, ((temporal,), spatial, (depthwise, pointwise)) in enumerate(blocks):
        prefix = f"branch{i}_" if len(blocks) > 1 else ""
        layers[f"{prefix}stem"] = [temporal[:, 0, 0], *spatial, *next(norms, []), *next(norms, [])]
        layers[f"{prefix}separable"] = [depthwise[:, 0], pointwise[0, 0]]
        layers[f"{prefix}separable_norm"] = next(norms, [])
        if gates:
            layers[f"{prefix}gate"] = [*gates[2 * i], *gates[2 * i + 1]]
    convs = stock.get("conv1d", [])
    if skips := [conv for conv in convs if len(conv[0]) == 1]:
        layers["tcn_skip"] = [*_stacked(skips)]
    for i, (conv, norm) in enumerate(zip((conv for conv in convs if len(conv[0]) > 1), norms, strict=True)):
        layers[f"tcn{i // 2}_{i % 2}_conv"] = [*_stacked([conv])]
        layers[f"tcn{i // 2}_{i % 2}_norm"] = [*_stacked([norm])]
    return layers


def _filled(network: keras.Model, weights: list[np.ndarray], path: PathLike, stock: Stock) -> keras.Model:
    if [weight.shape for weight in weights] != [tuple(weight.shape) for weight in network.weights]:
        raise _not_this(network.name, path, stock)
    network.set_weights(weights)
    network._original_scaling = True  # for complete_model
    return network


def by_kind(layers: Mapping[str, list[np.ndarray]]) -> Stock:
    """Group layers that have Keras' automatic names by their kind, in the order of their numbers."""
    numbered = defaultdict(list)
    for name, weights in layers.items():
        kind, number = re.fullmatch(r"(.*?)(?:_(\d+))?", name).groups("0")  # type: ignore[union-attr]
        if weights:
            numbered[kind].append((int(number), weights))
    return {kind: [w for _, w in sorted(found, key=lambda pair: pair[0])] for kind, found in numbered.items()}


def atcnet_weights(stock: Stock, windows: int) -> list[np.ndarray]:
    """Return the weights in the order of `ATCNet(...).weights`, those of the windows stacked."""
    (temporal,), (conv,) = stock["conv2d"]
    norms = stock["batch_normalization"]
    weights = [temporal[:, 0, 0], *stock["depthwise_conv2d"][0], *norms[0], *norms[1], conv[:, 0], *norms[2]]
    if "multi_head_attention" in stock:
        attention = list(_stacked(stock["multi_head_attention"]))
        weights += [*_stacked(stock["layer_normalization"])]
        weights += [np.stack(attention[0:6:2], axis=2), np.stack(attention[1:6:2], axis=1), *attention[6:]]
    per_window = len(stock.get("conv1d", ())) // windows
    for i in range(per_window):
        weights += [*_stacked(stock["conv1d"][i::per_window]), *_stacked(norms[3 + i :: per_window])]
    return [*weights, *_stacked(stock["dense"])]


def _stacked(layers: list[list[np.ndarray]]) -> Iterator[np.ndarray]:
    return map(np.stack, zip(*layers, strict=True))


def _atcnet_options(stock: Stock) -> dict[str, Any]:
    heads = stock["dense"]
    windows = len(heads) * heads[0][0].shape[0] // 32
    options: dict[str, Any] = {"n_windows": windows, "tcn": "conv1d" in stock, "attention": None}
    options["fuse"] = "average" if len(heads) == windows else "concat"
    if not windows:
        raise ValueError("no windows")
    if "multi_head_attention" in stock:
        _, n_heads, key_dim = stock["multi_head_attention"][0][0].shape
        options.update(attention="mha", n_heads=n_heads, key_dim=key_dim)
    return options


def _not_this(name: str, path: PathLike, stock: Stock) -> InputError:
    found = ", ".join(f"{len(layers)} {kind}" for kind, layers in stock.items()) or "no weights"
    attention = " and mha or no attention" * (name == "atcnet")
    return InputError(
        f"Expected the weights of {NETWORKS[name].builder} with the authors' filter sizes{attention} in "
        f"{path}, found {found}. Check that it is the right file; each model has a converter of its own."
    )


def _read(path: Path) -> Stock:
    import h5py

    try:
        with h5py.File(path, "r") as file:
            if "layers" in file:
                # The groups are numbered by depth in the graph; only the layers' own names tell the windows.
                groups = file["layers"].values()
                return by_kind({group["vars"].attrs["name"]: _keras3(group) for group in groups})
            root = file.get("model_weights", file)
            return by_kind(
                {
                    name: [group[weight][()] for weight in group.attrs.get("weight_names", ())]
                    for name, group in root.items()
                }
            )
    except (OSError, KeyError) as error:
        raise FileError(
            f"Expected a Keras weight file (.h5) at {path}, but could not read it: {error}"
        ) from error


def _keras3(group: Any) -> list[np.ndarray]:
    parts = [
        part for name in ("query", "key", "value", "output") for key, part in group.items() if name in key
    ]
    variables = [part["vars"] for part in parts or [group] if "vars" in part]
    return [found[str(i)][()] for found in variables for i in range(len(found))]
