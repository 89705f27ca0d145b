"""The table of architectures, which drives lookup, listings and tests. It does not load TensorFlow."""

from __future__ import annotations

import importlib
import inspect
import os
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from eegzoo.errors import InputError, unknown_name

if TYPE_CHECKING:
    import keras


class Architecture(NamedTuple):
    """A builder's name in the module named after the model, and one line about it.

    `has_exact` says that it takes the option `exact`. `learning_rate` replaces that of our own recipes.
    """

    builder: str
    summary: str
    has_exact: bool = False
    learning_rate: float | None = None


NETWORKS = {
    "atcnet": Architecture("ATCNet", "Attention and a TCN on sliding windows (Altaheri 2023)"),
    "mbeegse": Architecture("MBEEGSE", "Three EEGNet branches with SE gates (Altuwaijri 2022)"),
    "frnet": Architecture(
        "FRNet", "Multi-scale features, reweighted in time and by map (Lotey 2023)", has_exact=True
    ),
    "se-eegnet": Architecture("SEEEGNet", "EEGNet with electrode and feature-map ranking (Parashiva)"),
    "eegnet": Architecture("EEGNet", "Compact depthwise network (Lawhern 2018)"),
    "mbeegnet": Architecture("MBEEGNet", "Three EEGNet branches (Altuwaijri 2022)"),
    "mi-eegnet": Architecture("MIEEGNet", "Wide stem and an inception block (Riyad 2021)", has_exact=True),
    "shallow-convnet": Architecture("ShallowConvNet", "Log band power, learned (Schirrmeister 2017)"),
    "deep-convnet": Architecture("DeepConvNet", "Four convolution and pooling blocks (Schirrmeister 2017)"),
    "eeg-tcnet": Architecture("EEGTCNet", "EEGNet and a TCN (Ingolfsson 2020)"),
    "tcnet-fusion": Architecture("TCNetFusion", "EEG-TCNet with fused features (Musallam 2021)"),
    "mb-shallow-convnet": Architecture("MBShallowConvNet", "Three shallow branches (approximation)"),
    "eegnet-fusion": Architecture("EEGNetFusion", "Three wide EEGNet branches (Roots 2020)"),
    "ts-seffnet": Architecture(
        "TSSEFFNet", "Temporal and wavelet paths with SE gates (Li 2021)", has_exact=True
    ),
    "basenet": Architecture("BaseNet", "Shallow stem and a separable convolution (Wimpff 2024)"),
    "lmda": Architecture("LMDA", "Channel and depth attention (Miao 2023)"),
    "fbcnet": Architecture("FBCNet", "Filter bank and log variance (Mane 2021)"),
    "cp-mixednet": Architecture("CPMixedNet", "Channel projection and mixed scales (approximation)"),
    "inception-bilstm": Architecture("InceptionBiLSTM", "Attention-inception and a BiLSTM (approximation)"),
    "tcformer": Architecture(
        "TCFormer", "Multi-kernel CNN, transformer and TCN (Altaheri 2025)", has_exact=True
    ),
    "g-cram": Architecture(
        "GCRAM", "Electrode graph, CNN, BiLSTM and attention (Zhang 2020)", learning_rate=3e-4
    ),
    "mcnn": Architecture("MCNN", "Four CNNs of different depths, fused (approximation)"),
    "ms-amf": Architecture("MSAMF", "Scalp regions, dense multi-scale blocks, SE gates (approximation)"),
}


def list_models(kind: str = "networks") -> list[str]:
    """Return the names of the "networks", of the "classical" pipelines, or of "all"."""
    if kind not in ("networks", "classical", "all"):
        raise unknown_name("kind of model", kind, ("networks", "classical", "all"))
    if kind == "networks":
        return list(NETWORKS)
    from eegzoo.classical import NAMES

    return [*(NETWORKS if kind == "all" else ()), *NAMES]


def builder(name: str) -> Callable[..., keras.Model]:
    """Return the function that builds the network called `name`."""
    if name not in NETWORKS:
        if name in list_models("classical"):
            raise InputError(
                f"{name!r} is a classical pipeline, not a network: use eegzoo.train({name!r}, ...)."
            )
        raise unknown_name("model", name, NETWORKS)
    module = importlib.import_module(f"eegzoo.models.{name.replace('-', '_')}")
    return getattr(module, NETWORKS[name].builder)


def model_options(name: str) -> dict[str, Any]:
    """Return the options of a network, with their defaults."""
    parameters = inspect.signature(builder(name)).parameters.values()
    return {p.name: p.default for p in parameters if p.kind is p.KEYWORD_ONLY}


def as_original(name: str, options: Mapping[str, Any]) -> dict[str, Any]:
    """Return `options`, and `exact=True` for a network that has this option, unless they set it."""
    return {"exact": True, **options} if name in NETWORKS and NETWORKS[name].has_exact else dict(options)


def create_model(name: str, n_channels: int, n_samples: int, n_classes: int, **options: Any) -> keras.Model:
    """Build a bare, uncompiled network that maps (trials, channels, samples) to class probabilities.

    `options` are the architecture's own; see `eegzoo.models.ATCNet` and its siblings.

    >>> create_model("atcnet", n_channels=22, n_samples=1125, n_classes=4).count_params()
    115172
    """
    known = model_options(name)
    for option in options:
        if option not in known:
            raise unknown_name(f"{name} option", option, known or ["(it has none)"])
    if not isinstance(options.get("exact", False), bool):
        raise InputError(f"{name} expects exact to be True or False, found {options['exact']!r}.")
    dropout = options.get("dropout", 0)
    if not isinstance(dropout, int | float) or not 0 <= dropout < 1:
        raise InputError(f"{name} expects a dropout rate from 0 to below 1, found {dropout!r}.")
    return builder(name)(n_channels, n_samples, n_classes, **options)


def is_trained(model: Any) -> bool:
    """Return whether this is a Keras model, rather than a name or a builder."""
    return hasattr(model, "get_layer") and not isinstance(model, type)


def name_of(model: Any) -> str:
    """Return what results and messages call a model."""
    if isinstance(model, str | os.PathLike):
        return os.fspath(model)
    if is_trained(model):
        return model.name
    return getattr(getattr(model, "func", model), "__name__", type(model).__name__).strip("<>")
