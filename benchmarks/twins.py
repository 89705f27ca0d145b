"""The models in stock Keras layers, laid out as the original code lays them out.

They are the oracle of the tests and the baseline of the speed benchmarks. Each stock layer is recorded with
the weights of ours that it stands for, so that weights can be carried over and compared.
"""

from __future__ import annotations

import functools
from collections import defaultdict
from typing import Any

import keras
import numpy as np
from keras import layers, ops

Tensor = Any
TORCH = {"momentum": 0.9, "epsilon": 1e-5}


class Twin:
    """A stock-layer `model`, and its weighted layers as `links` in the order of their creation."""

    def __init__(self, name: str, n_channels: int, n_samples: int, n_classes: int, **options: Any) -> None:
        self.links: list[tuple[str, keras.Layer]] = []
        self.n_classes = n_classes
        inputs = keras.Input((n_channels, n_samples))
        x = ops.expand_dims(layers.Permute((2, 1))(inputs), -1)  # (trials, time, electrodes, 1)
        self.model = keras.Model(
            inputs, layers.Softmax()(getattr(self, name.replace("-", "_"))(x, **options))
        )

    def link(self, target: str, layer: keras.Layer) -> keras.Layer:
        """Record that `layer` holds our "layer", "layer.sublayer" or "layer.weight,weight"."""
        self.links.append((target, layer))
        return layer

    def pairs(self, network: keras.Model) -> list[tuple[keras.Variable, np.ndarray]]:
        """Return each weight of our `network` with the twin's value for it."""
        found = defaultdict(list)
        for target, layer in self.links:
            values = layer.get_weights()
            if isinstance(layer, layers.MultiHeadAttention):
                values = [np.stack(values[0:6:2], axis=1), np.stack(values[1:6:2]), *values[6:]]
            found[target].append(values)
        pairs = []
        for target, windows in found.items():
            name, *path = target.split(".")
            owner = functools.reduce(_child, path[:-1], network.get_layer(name))
            parts = [_child(owner, last) for last in path[-1].split(",")] if path else [owner]
            weights = [weight for part in parts for weight in getattr(part, "weights", [part])]
            for weight, *values in zip(weights, *windows, strict=True):
                pairs.append((weight, np.stack(values).reshape(weight.shape)))
        return pairs

    def norm(self, x: Tensor, target: str, **options: Any) -> Tensor:
        return self.link(target, layers.BatchNormalization(**options))(x)

    def norm_elu(self, x: Tensor, target: str, **options: Any) -> Tensor:
        return layers.Activation("elu")(self.norm(x, target, **options))

    def dense(
        self, x: Tensor, target: str, units: int, activation: str | None = None, **options: Any
    ) -> Tensor:
        return self.link(target, layers.Dense(units, activation, **options))(x)

    def conv(self, x: Tensor, target: str, filters: int, size: int, **options: Any) -> Tensor:
        return self.link(
            target, layers.Conv2D(filters, (size, 1), padding="same", use_bias=False, **options)
        )(x)

    def separable(self, x: Tensor, target: str, filters: int, size: int) -> Tensor:
        return self.link(target, layers.SeparableConv2D(filters, (size, 1), padding="same", use_bias=False))(
            x
        )

    def spatial(self, x: Tensor, stem: str, depth: int, **options: Any) -> Tensor:
        layer = layers.DepthwiseConv2D((1, x.shape[2]), depth_multiplier=depth, use_bias=False, **options)
        return self.link(f"{stem}.spatial_kernel", layer)(x)

    def gate(self, target: str, size: int, ratio: int, **options: Any) -> keras.Model:
        """Return the two dense layers of a squeeze-and-excitation gate, which give logits."""
        parts = []
        for part, units, activation in (("reduce", max(1, size // ratio), "relu"), ("expand", size, None)):
            names = f"{part}_kernel" + (f",{part}_bias" if options.get("use_bias", True) else "")
            parts.append(self.link(f"{target}.{names}", layers.Dense(units, activation, **options)))
        return lambda x: parts[1](parts[0](x))

    def squeeze_excite(self, x: Tensor, target: str, ratio: int, **options: Any) -> Tensor:
        means = layers.GlobalAveragePooling2D(keepdims=True)(x)
        return x * ops.sigmoid(self.gate(target, x.shape[3], ratio, **options)(means))

    def block(self, x: Tensor, filters: int, size: int, rate: float, prefix: str = "") -> Tensor:
        stem = f"{prefix}stem"
        x = self.norm(self.conv(x, f"{stem}.temporal_kernel", filters, size), f"{stem}.temporal_norm")
        x = self.spatial(x, stem, 2, depthwise_constraint=keras.constraints.MaxNorm(1.0))
        x = _pool_drop(self.norm_elu(x, f"{stem}.spatial_norm"), 8, rate)
        x = self.separable(x, f"{prefix}separable", 2 * filters, 16)
        return _pool_drop(self.norm_elu(x, f"{prefix}separable_norm"), 8, rate)

    def head(self, *branches: Tensor) -> Tensor:
        x = ops.concatenate([layers.Flatten()(x) for x in branches], axis=1)
        return self.dense(x, "head", self.n_classes, kernel_constraint=keras.constraints.MaxNorm(0.25))

    def tcn(self, x: Tensor, filters: int, **options: Any) -> Tensor:
        for block in range(2):
            skip = x
            for i in range(2):
                conv = layers.Conv1D(filters, 4, padding="causal", dilation_rate=2**block, **options)
                x = self.norm_elu(self.link(f"tcn{block}_{i}_conv", conv)(x), f"tcn{block}_{i}_norm")
                x = layers.Dropout(0.3)(x)
            if skip.shape[2] != filters:
                skip = self.link("tcn_skip", layers.Conv1D(filters, 1))(skip)
            x = layers.Activation("elu")(x + skip)
        return x

    def eegnet(self, x: Tensor, kernel_size: int = 64) -> Tensor:
        return self.head(self.block(x, 8, kernel_size, 0.25))

    def mbeegse(self, x: Tensor) -> Tensor:
        branches = []
        for i, (filters, size, rate, ratio) in enumerate(
            ((4, 16, 0.0, 4), (8, 32, 0.1, 4), (16, 64, 0.2, 2))
        ):
            branch = self.block(x, filters, size, rate, f"branch{i}_")
            branches.append(self.squeeze_excite(branch, f"branch{i}_gate", ratio))
        return self.head(*branches)

    def eeg_tcnet(self, x: Tensor) -> Tensor:
        return self.head(self.tcn(self.block(x, 8, 32, 0.2)[:, :, 0], 12)[:, -1])

    def tcnet_fusion(self, x: Tensor) -> Tensor:
        x = self.block(x, 24, 32, 0.3)[:, :, 0]
        return self.head(ops.concatenate([x, self.tcn(x, 12)], axis=2), x)

    def atcnet(
        self,
        x: Tensor,
        attention: str | None = "mha",
        n_windows: int = 5,
        tcn: bool = True,
        fuse: str = "average",
    ) -> Tensor:
        def penalties(*axes: int, kind: str = "kernel") -> dict[str, Any]:
            bound = keras.constraints.MaxNorm(0.6, axis=list(axes))
            return {f"{kind}_regularizer": keras.regularizers.L2(0.009), f"{kind}_constraint": bound}

        def head(x: Tensor) -> Tensor:
            return self.dense(x, "head", self.n_classes, kernel_regularizer=keras.regularizers.L2(0.5))

        x = self.norm(
            self.conv(x, "stem.temporal_kernel", 16, 64, **penalties(0, 1, 2)), "stem.temporal_norm"
        )
        x = self.spatial(x, "stem", 2, **penalties(0, 1, 2, kind="depthwise"))
        x = _pool_drop(self.norm_elu(x, "stem.spatial_norm"), 8, 0.3)
        x = _pool_drop(self.norm_elu(self.conv(x, "conv", 32, 16, **penalties(0, 1, 2)), "conv_norm"), 7, 0.3)
        results = []
        for i in range(n_windows):
            window = x[:, i : i + x.shape[1] - n_windows + 1, 0]
            if attention:
                window = self.attention(window, attention)
            last = (self.tcn(window, 32, **penalties(0, 1)) if tcn else window)[:, -1]
            results.append(head(last) if fuse == "average" else last)
        return sum(results) / n_windows if fuse == "average" else head(ops.concatenate(results, axis=1))

    def attention(self, x: Tensor, kind: str) -> Tensor:
        if kind in ("mha", "mhla"):
            normed = self.link("attention.gamma,beta", layers.LayerNormalization(epsilon=1e-6))(x)
            target = "attention.input_kernel,input_bias,output_kernel,output_bias"
            attend = self.link(target, layers.MultiHeadAttention(2, 8, dropout=0.5))
            mask = ops.convert_to_tensor(~np.eye(x.shape[1], dtype=bool)[None]) if kind == "mhla" else None
            return x + layers.Dropout(0.3)(attend(normed, normed, attention_mask=mask))
        x = layers.Permute((2, 1))(x)  # the time steps are the channels to gate
        gate = self.gate("attention", x.shape[2], 8)
        logits = gate(ops.mean(x, axis=1, keepdims=True))
        if kind == "se":
            return layers.Permute((2, 1))(x * ops.sigmoid(logits))
        x = x * ops.sigmoid(logits + gate(ops.max(x, axis=1, keepdims=True)))
        conv = layers.Conv1D(1, 7, padding="same", activation="sigmoid", use_bias=False)
        summary = ops.stack([ops.mean(x, axis=2), ops.max(x, axis=2)], axis=2)
        return layers.Permute((2, 1))(x * self.link("attention.map_kernel", conv)(summary))

    def se_eegnet(self, x: Tensor, gate_bias: bool = True) -> Tensor:
        def rank_electrodes(x: Tensor, target: str) -> Tensor:
            means = ops.swapaxes(ops.mean(x, axis=1, keepdims=True), 2, 3)
            return x * ops.swapaxes(
                ops.sigmoid(self.gate(target, x.shape[2], 3, use_bias=gate_bias)(means)), 2, 3
            )

        x = self.conv(rank_electrodes(x, "stem.input_electrodes"), "stem.temporal_kernel", 8, 64)
        x = self.squeeze_excite(
            rank_electrodes(x, "stem.map_electrodes"), "stem.temporal_maps", 3, use_bias=gate_bias
        )
        x = self.spatial(self.norm(x, "stem.temporal_norm", **TORCH), "stem", 2)
        x = self.squeeze_excite(x, "stem.spatial_maps", 3, use_bias=gate_bias)
        x = self.separable(
            _pool_drop(self.norm_elu(x, "stem.spatial_norm", **TORCH), 4, 0.5), "separable", 16, 16
        )
        x = self.norm_elu(
            self.squeeze_excite(x, "separable_maps", 3, use_bias=gate_bias), "separable_norm", **TORCH
        )
        return self.dense(layers.Flatten()(_pool_drop(x, 8, 0.5)), "head", self.n_classes)

    def frnet(self, x: Tensor, beta: int = 4, gamma: int = 4, merge: str = "product") -> Tensor:
        x = self.norm(self.conv(x, "stem.temporal_kernel", 64, 16), "stem.temporal_norm", **TORCH)
        x = _pool_drop(self.norm_elu(self.spatial(x, "stem", 4), "stem.spatial_norm", **TORCH), 2, 0.25)
        length, branches = x.shape[1] // 2, []
        for name, size in (("scale_a", 7), ("scale_b", 9)):
            y = self.separable(self.conv(x, f"{name}_conv", 64, 1), f"{name}_separable0", 64, size)
            y = layers.Dropout(0.25)(self.norm_elu(y, f"{name}_norm", **TORCH))
            branches.append(
                layers.AveragePooling2D((2, 1))(self.separable(y, f"{name}_separable1", 64, size))
            )
        branches.append(self.conv(layers.AveragePooling2D((2, 1))(x), "scale_c_conv", 64, 1))
        branches.append(self.conv(x, "scale_d_conv", 64, 1, strides=(2, 1))[:, :length])
        x = self.conv(layers.Concatenate()(branches), "reduce", 128, 1, activation="elu")
        first = self.norm_elu(self.conv(x, "first_conv", 128, 3), "first_norm", **TORCH)
        second = self.norm_elu(self.conv(x, "second_conv", 128, 1), "second_norm", **TORCH)
        weight = ops.sigmoid(
            self.temporal_score(first + second, beta) - self.channel_score(first + second, gamma)
        )
        first, second = weight * first, (1 - weight) * second
        x = self.norm_elu(
            first * second if merge == "product" else first + second, "prediction_norm", **TORCH
        )
        x = self.norm_elu(self.separable(x, "separable", 128, 5), "separable_norm", **TORCH)
        return self.dense(layers.GlobalAveragePooling2D()(layers.Dropout(0.25)(x)), "head", self.n_classes)

    def temporal_score(self, x: Tensor, beta: int) -> Tensor:
        scales = [self.conv(x, "temporal_score.kernel", 32, 1, activation="elu")]
        for size in 2 ** np.arange(1, beta):
            whole = x.shape[1] // size * size
            pooled = layers.AveragePooling2D((int(size), 1))(scales[0])
            if whole < x.shape[1]:
                pooled = ops.concatenate(
                    [pooled, ops.mean(scales[0][:, whole:], axis=1, keepdims=True)], axis=1
                )
            scales.append(layers.UpSampling2D((int(size), 1))(pooled)[:, : x.shape[1]])
        return self.conv(layers.Concatenate()(scales), "temporal_score.score_kernel", 1, 1)

    def channel_score(self, x: Tensor, gamma: int) -> Tensor:
        means = layers.GlobalAveragePooling2D(keepdims=True)(x)
        groups = [
            self.dense(
                means[..., int(group[0]) : int(group[-1]) + 1], f"channel_score.groups.{i}", 16, "relu"
            )
            for i, group in enumerate(np.array_split(range(128), gamma))
        ]
        hidden = self.dense(layers.Concatenate()(groups), "channel_score.hidden", 16, "relu")
        return self.dense(hidden, "channel_score.score", 128)


def _child(owner: Any, name: str) -> Any:
    return owner[int(name)] if name.isdigit() else getattr(owner, name)


def _pool_drop(x: Tensor, pool: int, rate: float) -> Tensor:
    return layers.Dropout(rate)(layers.AveragePooling2D((pool, 1))(x))
