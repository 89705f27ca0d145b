"""Where each PyTorch original keeps the weights of each of our layers.

PyTorch's kernels are (outputs, inputs, ...) and ours (..., inputs, outputs). The originals flatten map by
map and we step by step, so a head after a flatten has its rows reordered.
"""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

Layers = Iterator[tuple[str, list[np.ndarray]]]


class State:
    """A state dict that remembers what was read, and gives its entries in our layout."""

    def __init__(self, arrays: dict[str, np.ndarray]) -> None:
        self.arrays, self.unread = arrays, set(arrays)
        self.recent: dict[str, None] = {}

    def __getitem__(self, key: str) -> np.ndarray:
        array = self.arrays[key]
        self.unread.discard(key)
        self.recent[key] = None
        return array

    def count(self, pattern: str) -> int:
        """Return how many numbers from 0 make a key of `pattern`."""
        return next(i for i in itertools.count() if pattern.format(i) not in self.arrays)

    def conv(self, layer: str) -> np.ndarray:
        """Return a kernel along one axis as (taps, inputs, outputs)."""
        kernel = self[f"{layer}.weight"]
        return kernel.reshape(*kernel.shape[:2], -1).T

    def dense(self, layer: str) -> np.ndarray:
        """Return a dense or 1 x 1 kernel as (inputs, outputs)."""
        return self.conv(layer).squeeze(0)

    def bank(self, layer: str) -> np.ndarray:
        """Return filters of one input map each as (taps, filters)."""
        return self.conv(layer).squeeze(1)

    def bias(self, layer: str) -> np.ndarray:
        return self[f"{layer}.bias"]

    def affine(self, layer: str) -> list[np.ndarray]:
        return [self.dense(layer), self.bias(layer)]

    def norm(self, layer: str, maps: slice = slice(None)) -> list[np.ndarray]:
        return [self[f"{layer}.{part}"][maps] for part in ("weight", "bias", "running_mean", "running_var")]

    def separable(self, layer: str) -> list[np.ndarray]:
        return [self.bank(f"{layer}.depthwise")[:, :, None], self.dense(f"{layer}.pointwise")]

    def folded(self, temporal: str, spatial: str) -> list[np.ndarray]:
        return [self.bank(temporal), self.bias(temporal), self.conv(spatial)]

    def head(self, layer: str, maps: int) -> list[np.ndarray]:
        """Return a dense layer or convolution over all steps of `maps` maps."""
        kernel = self[f"{layer}.weight"]
        return [kernel.reshape(len(kernel), maps, -1).T.reshape(-1, len(kernel)), self.bias(layer)]


def _bounded(kernel: np.ndarray, bound: float, axis: int) -> np.ndarray:
    """Apply a max-norm that the original applies as it runs, so that its stored weights may exceed it."""
    return kernel * bound / np.maximum(np.linalg.norm(kernel, axis=axis, keepdims=True), bound)


def _mi_eegnet(s: State) -> Layers:
    spatial = s.bank("stem.depthwise1")
    kernels = [s.bank("stem.conv1"), spatial.reshape(1, len(spatial), -1, 4)]
    yield "stem", [*kernels, *s.norm("stem.batchnorm1"), *s.norm("stem.batchnorm2")]
    for name, branch in (("scale_a", "inception.branch1"), ("scale_b", "inception.branch2")):
        yield f"{name}_conv", [s.dense(f"{branch}.conv1")]
        yield f"{name}_separable0", s.separable(f"{branch}.separable_block1")
        yield f"{name}_norm", s.norm(f"{branch}.batchnorm1")
        yield f"{name}_separable1", s.separable(f"{branch}.separable_block2")
    yield "scale_c_conv", [s.dense("inception.conv3_1")]
    yield "scale_d_conv", [s.dense("inception.conv4_1")]
    yield "prediction_norm", s.norm("prediction.batchnorm1")
    yield "separable", s.separable("prediction.separable_block")
    yield "separable_norm", s.norm("prediction.batchnorm2")
    yield "head", s.affine("prediction.dense")


def _frnet(s: State) -> Layers:
    yield "reduce", [s.dense("inception.conv5")]
    module = "inception.sknet"
    yield "first_conv", [s.conv(f"{module}.conv2")]
    yield "first_norm", s.norm(f"{module}.bn2")
    yield "second_conv", [s.dense(f"{module}.conv1")]
    yield "second_norm", s.norm(f"{module}.bn1")
    unpooled_first = np.roll(s.dense(f"{module}.spatialSE.conv3"), 32, axis=0)
    yield "temporal_score", [s.dense(f"{module}.spatialSE.conv1"), unpooled_first]
    parts = ("fc1_1", "fc1_2", "fc1_3", "fc1_4", "fc2", "fc3")
    yield "channel_score", [array for part in parts for array in s.affine(f"{module}.channelSE.{part}")]
    yield from _mi_eegnet(s)


def _convnet(s: State, filters: tuple[int, ...]) -> Layers:
    yield "front", s.folded("conv_time_spat.conv_time", "conv_time_spat.conv_spat")
    yield "front_norm", s.norm("bnorm")
    for i in range(len(filters) - 1):
        yield f"block{i}_conv", [s.conv(f"conv_{i + 2}")]
        yield f"block{i}_norm", s.norm(f"bnorm_{i + 2}")
    yield "head", s.head("final_layer.conv_classifier", filters[-1])


def _ts_seffnet(s: State) -> Layers:
    yield "front", s.folded("conv_time", "conv_spatial")
    yield "front_norm", s.norm("bn0")
    for i in range(3):
        yield f"block{i}_conv", [s.conv(f"conv{i + 1}")]
        yield f"block{i}_norm", s.norm(f"bn{i + 1}")
    yield "spectral_input", s.affine("conv_spectral")
    yield "wavelets", [s.bank("WaveletTransform.conv").reshape(8, -1, 2).transpose(2, 0, 1)]
    fast_first = np.arange(50).reshape(5, 10)[::-1].ravel()
    yield "spectral_gate", [s.dense("SElayer1.fc.0")[fast_first], s.dense("SElayer1.fc.2")[:, fast_first]]
    yield "spectral_conv", [s.conv("SEconv1")[:, fast_first], s.bias("SEconv1")]
    yield "spectral_norm", s.norm("SEbn1")
    yield "temporal_gate", [s.dense("SElayer2.fc.0"), s.dense("SElayer2.fc.2")]
    yield "temporal_conv", [s.conv("SEconv2")[1:-1], s.bias("SEconv2")]  # the outer taps meet only padding
    yield "temporal_norm", s.norm("SEbn2")
    yield "head", s.head("conv_classifier", 100)


def _lmda(s: State) -> Layers:
    table = s["channel_weight"].squeeze(1).T
    yield "front", [s.bank("time_conv.2"), table, s.dense("time_conv.0"), *s.norm("time_conv.1")]
    yield "front_norm", s.norm("time_conv.3")
    yield "depth_attention", [s.bank("depthAttention.conv"), s.bias("depthAttention.conv")]
    yield "reduce", [s.dense("chanel_conv.0")]
    yield "reduce_norm", s.norm("chanel_conv.1")
    yield "spatial", [s.bank("chanel_conv.2").T[:, :, None]]
    yield "spatial_norm", s.norm("chanel_conv.3")
    yield "head", s.head("classifier", 9)


def _fbcnet(s: State) -> Layers:
    spatial = _bounded(s.bank("scb.0"), 2, axis=0)
    yield "spatial", [spatial.reshape(len(spatial), 9, -1).swapaxes(0, 1), s.bias("scb.0")]
    yield "spatial_norm", s.norm("scb.1")
    kernel, bias = s.head("lastLayer.0", 288)
    yield "head", [_bounded(kernel, 0.5, axis=0), bias]


def _tcformer(s: State) -> Layers:
    for i in range(3):
        yield from _tcformer_branch(s, i)
    yield "mix", [s.dense("mix.0")]
    yield "mix_norm", s.norm("mix.1")
    for i in range(s.count("transformer.{}.norm1.weight")):
        name, block = f"encoder{i}", f"transformer.{i}"
        for part, norm in (("attention", "norm1"), ("dense", "norm2")):
            yield f"{name}_{part}_norm", [s[f"{block}.{norm}.weight"], s.bias(f"{block}.{norm}")]
        shared = s.dense(f"{block}.attn.key_value_proj").reshape(48, -1, 2, 12)  # key, then value, by head
        query, output = s.dense(f"{block}.attn.query_proj"), s.dense(f"{block}.attn.out_proj")
        yield f"{name}_attention", [query, *(shared[:, :, j].reshape(48, -1) for j in (0, 1)), output]
        yield f"{name}_widen", s.affine(f"{block}.mlp.0")
        yield f"{name}_narrow", s.affine(f"{block}.mlp.2")
    yield "reduce", [s.dense("reduce.1")]
    yield "reduce_norm", s.norm("reduce.2")
    for i, j in itertools.product(range(2), repeat=2):
        conv = f"tcn.blocks.{i}.conv{j + 1}"
        yield f"tcn{i}_{j}_conv", _groups(s.conv(conv), s.bias(conv))
        yield f"tcn{i}_{j}_norm", _groups(*s.norm(f"tcn.blocks.{i}.bn{j + 1}"))
    kernel = _bounded(s["final_layer.conv.parametrizations.weight.original"].squeeze(2).T, 0.25, axis=0)
    yield "head", _groups(kernel, s.bias("final_layer.conv"))


def _tcformer_branch(s: State, i: int) -> Layers:
    def own(maps: int) -> slice:
        return slice(i * maps, (i + 1) * maps)

    name, temporal = f"branch{i}", f"conv_block.temporal_convs.{i}"
    spatial = s.bank("conv_block.channel_dw_conv.0")[:, own(64)]
    kernels = [s.bank(f"{temporal}.1"), spatial.reshape(1, len(spatial), -1, 2)]
    norms = [*s.norm(f"{temporal}.2"), *s.norm("conv_block.channel_dw_conv.1", own(64))]
    yield f"{name}_stem", [*kernels, *norms]
    yield f"{name}_reduce", [s.dense("conv_block.channel_reduction.0")[:, own(16)]]
    yield f"{name}_reduce_norm", s.norm("conv_block.channel_reduction.1", own(16))
    yield f"{name}_conv", [s.conv("conv_block.temporal_conv_2.0")[:, :, own(16)]]
    yield f"{name}_norm", s.norm("conv_block.temporal_conv_2.1", own(16))
    gate = "conv_block.group_attn"
    yield f"{name}_gate", [s.dense(f"{gate}.att_fc1")[:, own(4)], s.dense(f"{gate}.att_fc2")[:, own(1)]]


# The layers of BaseNet in the authors' three repositories, in order, and how each of them slides.
_BASENETS = {
    "input_block.temporal_conv": (
        "input_block.intermediate_bn input_block.spatial_conv input_block.bn channel_expansion.0 "
        "channel_expansion.1 channel_attention_block.conv.0 channel_attention_block.conv.1 "
        "channel_attention_block.conv.2 classifier.1",
        None,
    ),
    "input_block.1": (
        "input_block.2 input_block.3 input_block.4 channel_expansion.0 channel_expansion.1 fe.0 fe.1 fe.2 "
        "classifier.0",
        [8, 32, 2],
    ),
    "input_block.temp_cov": (
        "input_block.bn1 input_block.spat_conv input_block.bn2 channel_expansion.conv channel_expansion.bn "
        "fe.conv1 fe.conv2 fe.bn classifier",
        [5, 50, 2],
    ),
}


def _basenet_form(s: State) -> tuple[list[str], list[int] | None]:
    first = next(name for name in _BASENETS if f"{name}.weight" in s.arrays)
    return [first, *_BASENETS[first][0].split()], _BASENETS[first][1]


def _basenet(s: State) -> Layers:
    temporal, norm1, spatial, norm2, expansion, norm3, depthwise, pointwise, norm4, head = _basenet_form(s)[0]
    yield "stem", [s.bank(temporal), s.bank(spatial)[None, :, :, None], *s.norm(norm1), *s.norm(norm2)]
    yield "expansion", [s.dense(expansion)]
    yield "expansion_norm", s.norm(norm3)
    yield "separable", [s.bank(depthwise)[:, :, None], s.dense(pointwise)]
    yield "separable_norm", s.norm(norm4)
    weights = s.head(head, 16)
    # One logit and a sigmoid are two opposite halves and a softmax.
    yield "head", [weight * [-0.5, 0.5] for weight in weights] if len(weights[1]) == 1 else weights


def _groups(*arrays: np.ndarray) -> list[np.ndarray]:
    """Stack the four groups of each array's outputs on a leading axis."""
    return [np.stack(np.split(array, 4, axis=-1)) for array in arrays]


class Layout(NamedTuple):
    """Whose code it is, keys that tell its entries from others, and the weights for each of our layers.

    `options` gives those of the architecture that the entries show.
    """

    source: str
    landmarks: str
    layers: Callable[[State], Layers]
    options: Callable[[State], dict[str, Any]] = lambda state: {}


LAYOUTS = {
    "frnet": Layout("Taveena/Feature_reweighting's EEGNet_fgnet", "stem.conv1.weight", _frnet),
    "mi-eegnet": Layout("Taveena/Feature_reweighting's MI_EEGNet", "stem.conv1.weight", _mi_eegnet),
    "shallow-convnet": Layout(
        "braindecode's ShallowFBCSPNet", "bnorm.weight", functools.partial(_convnet, filters=(40,))
    ),
    "deep-convnet": Layout(
        "braindecode's Deep4Net", "bnorm_4.weight", functools.partial(_convnet, filters=(25, 50, 100, 200))
    ),
    "ts-seffnet": Layout("LianghuiGuo/TS-SEFFNet", "SEconv1.weight", _ts_seffnet),
    "lmda": Layout("MiaoZhengQing/LMDA-Code", "channel_weight", _lmda),
    "fbcnet": Layout("ravikiran-mane/FBCNet", "scb.0.weight", _fbcnet),
    "tcformer": Layout(
        "braindecode's TCFormer",
        "conv_block.channel_dw_conv.0.weight",
        _tcformer,
        lambda s: {"n_layers": s.count("transformer.{}.norm1.weight") or 1},
    ),
    "basenet": Layout(
        "Martin Wimpff's BaseNet",
        " ".join(f"{name}.weight" for name in _BASENETS),
        _basenet,
        lambda s: {"sliding": _basenet_form(s)[1]},
    ),
}
