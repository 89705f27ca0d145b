"""TCFormer (Altaheri, Karray and Karimi 2025)."""

from __future__ import annotations

import keras

from eegzoo.layers.base import Tensor
from eegzoo.layers.branches import BranchGate
from eegzoo.layers.dropout import Dropout
from eegzoo.layers.normalization import BatchNorm
from eegzoo.layers.stem import Stem
from eegzoo.layers.tcn import tcn
from eegzoo.layers.temporal import AveragePool
from eegzoo.layers.transformer import RotaryAttention
from eegzoo.layers.windows import AveragedDense, Groups, LastSteps
from eegzoo.models import blocks


def TCFormer(
    n_channels: int, n_samples: int, n_classes: int, *, n_layers: int = 2, dropout: float = 0.4
) -> keras.Model:
    """Build TCFormer: three convolutional branches, a transformer, and a TCN on each of the four.

    `n_layers` is the number of encoder layers: 2 in the model of 77,800 parameters, 5 in the authors'
    configuration file. The TCN keeps ATCNet's initialisation and batch-norm settings.
    """
    blocks.check_counts("TCFormer", n_layers=n_layers)
    inputs = blocks.eeg_input("TCFormer", n_channels, n_samples, n_classes, minimum=56)
    branches = [_branch(inputs, size, dropout, f"branch{i}") for i, size in enumerate((20, 32, 64))]
    joined = keras.layers.Concatenate(name="branches")(branches)
    x = blocks.norm_act(blocks.pointwise(joined, 48, "mix"), "mix", "silu", torch=True)
    for i in range(n_layers):
        x = _encoder(x, dropout, 0.25 * (i / max(1, n_layers - 1)) ** 2, f"encoder{i}")
    x = blocks.norm_act(blocks.pointwise(x, 16, "reduce"), "reduce", "silu", torch=True)
    x = tcn(Groups(4, name="groups")(keras.layers.Concatenate(name="fusion")([joined, x])), 16)
    head = AveragedDense(int(n_classes), 4, max_norm=0.25, name="head")
    return blocks.classifier("tcformer", inputs, LastSteps(name="features")(x), head)


def _branch(inputs: Tensor, kernel_size: int, dropout: float, name: str) -> Tensor:
    x = Stem(32, kernel_size, name=f"{name}_stem", **blocks.TORCH_NORM)(inputs)
    x = blocks.pointwise(Dropout(dropout, name=f"{name}_stem_dropout")(x), 16, f"{name}_reduce")
    x = BatchNorm(name=f"{name}_reduce_norm", **blocks.TORCH_NORM)(x)
    x = blocks.norm_act(blocks.conv(x, 16, 16, f"{name}_conv", padding="same"), name, torch=True)
    x = AveragePool(7, name=f"{name}_pool")(BranchGate(name=f"{name}_gate")(x))
    return Dropout(dropout, name=f"{name}_dropout")(x)


def _encoder(x: Tensor, dropout: float, skip_rate: float, name: str) -> Tensor:
    """Apply attention and a feed-forward block; training leaves each out for a share of the trials."""

    def normed(x: Tensor, part: str) -> Tensor:
        return keras.layers.LayerNormalization(epsilon=1e-5, name=f"{name}_{part}_norm")(x)

    def added(x: Tensor, update: Tensor, part: str) -> Tensor:
        update = keras.layers.Dropout(skip_rate, (None, 1, 1), name=f"{name}_{part}_skip")(update)
        return keras.layers.Add(name=f"{name}_{part}_add")([x, update])

    x = added(
        x, RotaryAttention(dropout=dropout, name=f"{name}_attention")(normed(x, "attention")), "attention"
    )
    update = keras.layers.Dense(96, "gelu", name=f"{name}_widen")(normed(x, "dense"))
    update = keras.layers.Dense(48, name=f"{name}_narrow")(update)
    return added(x, Dropout(dropout, name=f"{name}_dropout")(update), "dense")
