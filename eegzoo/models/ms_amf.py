"""An approximation of MS-AMF, the attention multi-scale fusion CNN (Li et al. 2020)."""

from __future__ import annotations

from collections.abc import Sequence

import keras

from eegzoo.layers.base import Tensor
from eegzoo.layers.convolution import Conv1D
from eegzoo.layers.gates import SqueezeExcite
from eegzoo.layers.montage import RegionConv
from eegzoo.layers.temporal import AveragePool
from eegzoo.models import blocks

_PARIETAL_ROWS = ("CP", "TP", "P", "O", "I")


def MSAMF(
    n_channels: int,
    n_samples: int,
    n_classes: int,
    *,
    channels: Sequence[str] | None = None,
    filters: int = 128,
) -> keras.Model:
    """Build an approximation of MS-AMF, with the sizes of a third party's implementation.

    Our choice: each region's spatial filters are learned, where that code first applies common spatial
    patterns. On a CPU this is the slowest network.

    Args:
        n_channels, n_samples, n_classes: Sizes of the input and output.
        channels: The electrodes' 10-05 names, which `train` gives. One region is those from the CP row
            backwards, and the other the rest. Without names, or with one region empty, both have them all.
        filters: Maps that each temporal convolution adds; each region has twice as many.
    """
    blocks.check_counts("MS-AMF", filters=filters)
    inputs = blocks.eeg_input("MS-AMF", n_channels, n_samples, n_classes, minimum=125)
    names = blocks.placed("MS-AMF", channels, n_channels, "both its regions take every channel")
    regions = [
        [i for i, name in enumerate(names) if name.startswith(_PARIETAL_ROWS) == back]
        for back in (False, True)
    ]
    if not all(regions):
        regions = [list(range(n_channels))] * 2
    x = RegionConv(regions, 2 * filters, name="regions")(inputs)
    for name, size, pool in (("dense0", 25, 25), ("dense1", 3, 5)):
        for i in range(2):
            x = _multi_scale(x, filters, size, f"{name}_{i}")
        x = AveragePool(pool, name=f"{name}_pool")(SqueezeExcite(4, name=f"{name}_gate")(x))
    features = blocks.flatten(blocks.norm_act(x, "last", "relu", torch=True))
    return blocks.classifier("ms-amf", inputs, features, blocks.dense_head(n_classes))


def _multi_scale(x: Tensor, filters: int, size: int, name: str) -> Tensor:
    """Add the gated maps of a plain and a dilated convolution to those of `x`."""
    y, added = blocks.norm_act(x, name, "relu", torch=True), []
    for part, taps, dilation in (("plain", size, 1), ("dilated", 3, 2)):
        options = {"padding": "same", "data_format": "channels_last", "dilation_rate": dilation}
        maps = Conv1D(filters, taps, name=f"{name}_{part}", **options)(y)
        added.append(SqueezeExcite(4, name=f"{name}_{part}_gate")(maps))
    return keras.layers.Concatenate(name=f"{name}_joined")([*added, x])
