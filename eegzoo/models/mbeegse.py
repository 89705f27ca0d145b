"""MBEEGSE (Altuwaijri, Muhammad, Altaheri and Alsulaiman 2022)."""

from __future__ import annotations

from collections.abc import Sequence

import keras

from eegzoo.errors import InputError
from eegzoo.layers.gates import SqueezeExcite
from eegzoo.models import blocks
from eegzoo.models.mbeegnet import branches


def MBEEGSE(
    n_channels: int, n_samples: int, n_classes: int, *, ratios: Sequence[int] = (4, 4, 2)
) -> keras.Model:
    """Build MBEEGSE: three EEGNet branches, each ending in a squeeze-and-excitation gate.

    It computes the same function, loss and gradients as the TensorFlow code of the ATCNet authors.
    `ratios` are the reduction ratios of the three gates.
    """
    if not isinstance(ratios, Sequence) or len(ratios) != 3:
        raise InputError(f"MBEEGSE expects three ratios, one for each branch, found {ratios!r}.")
    blocks.check_counts("MBEEGSE", **{f"ratios[{i}]": ratio for i, ratio in enumerate(ratios)})
    inputs = blocks.eeg_input("MBEEGSE", n_channels, n_samples, n_classes, minimum=64)
    gated = [
        SqueezeExcite(ratio, use_bias=True, initializer="he_normal", name=f"branch{i}_gate")(x)
        for i, (x, ratio) in enumerate(zip(branches(inputs), ratios, strict=True))
    ]
    return blocks.classifier("mbeegse", inputs, blocks.flatten(*gated), blocks.dense_head(n_classes, 0.25))
