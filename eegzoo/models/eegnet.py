"""EEGNet (Lawhern et al. 2018)."""

from __future__ import annotations

import keras

from eegzoo.models import blocks


def EEGNet(
    n_channels: int,
    n_samples: int,
    n_classes: int,
    *,
    filters: int = 8,
    kernel_size: int = 64,
    dropout: float = 0.25,
) -> keras.Model:
    """Build EEGNet-8,2 as the ATCNet authors' code has it, with two pools of 8.

    `filters` temporal filters of `kernel_size` samples feed two spatial filters each.
    """
    blocks.check_counts("EEGNet", filters=filters, kernel_size=kernel_size)
    inputs = blocks.eeg_input("EEGNet", n_channels, n_samples, n_classes, minimum=64)
    x = blocks.eegnet_block(inputs, filters, kernel_size, dropout)
    return blocks.classifier("eegnet", inputs, blocks.flatten(x), blocks.dense_head(n_classes, 0.25))
