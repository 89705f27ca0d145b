"""An approximation of CP-MixedNet (Li et al. 2019)."""

from __future__ import annotations

import keras

from eegzoo.layers.base import Tensor
from eegzoo.layers.convolution import Conv1D
from eegzoo.layers.dropout import Dropout
from eegzoo.layers.electrodes import SpatialConv, TemporalConv
from eegzoo.layers.normalization import BatchNorm
from eegzoo.layers.temporal import MaxPool
from eegzoo.models import blocks


def CPMixedNet(n_channels: int, n_samples: int, n_classes: int, *, dropout: float = 0.5) -> keras.Model:
    """Build an approximation of CP-MixedNet, with the sizes of a third party's implementation.

    Our choices: no convolution has a bias, each has its own batch norm, and the logits have none.
    """
    inputs = blocks.eeg_input("CP-MixedNet", n_channels, n_samples, n_classes, minimum=127)

    def unit(x: Tensor, layer: keras.Layer) -> Tensor:
        x = layer(Dropout(dropout, name=f"{layer.name}_dropout")(x))
        return blocks.norm_act(x, layer.name, torch=True)

    x = keras.layers.Permute((2, 1), name="time_first")(inputs)
    for name in ("projection0", "projection1"):
        x = blocks.norm_act(blocks.pointwise(x, 35, name), name, torch=True)
    x = unit(keras.layers.Permute((2, 1), name="channels_first")(x), TemporalConv(25, 11, name="temporal"))
    primary = MaxPool(3, name="spatial_pool")(unit(x, SpatialConv(25, name="spatial")))
    x = unit(primary, keras.layers.Dense(100, use_bias=False, name="widen"))
    same = {"padding": "same", "use_bias": False, "data_format": "channels_last"}
    scales = [unit(x, Conv1D(100, 11, dilation_rate=d, name=f"scale{d}", **same)) for d in (1, 2)]
    x = BatchNorm(name="mixed_norm", **blocks.TORCH_NORM)(
        keras.layers.Concatenate(name="mixed")([primary, *scales])
    )
    x = blocks.conv_pool(MaxPool(3, name="mixed_pool")(x), 225, 11, dropout, "last")
    return blocks.classifier("cp-mixednet", inputs, blocks.flatten(x), blocks.dense_head(n_classes))
