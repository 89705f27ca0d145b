"""MBEEGNet (Altuwaijri and Muhammad 2022)."""

from __future__ import annotations

import keras

from eegzoo.layers.base import Tensor
from eegzoo.models import blocks


def MBEEGNet(n_channels: int, n_samples: int, n_classes: int) -> keras.Model:
    """Build MBEEGNet: three EEGNet branches with temporal kernels of 16, 32 and 64 samples."""
    inputs = blocks.eeg_input("MBEEGNet", n_channels, n_samples, n_classes, minimum=64)
    features = blocks.flatten(*branches(inputs))
    return blocks.classifier("mbeegnet", inputs, features, blocks.dense_head(n_classes, 0.25))


def branches(inputs: Tensor) -> list[Tensor]:
    """Return the three branches' maps, each (trials, samples // 64, maps)."""
    sizes = ((4, 16, 0.0), (8, 32, 0.1), (16, 64, 0.2))
    return [blocks.eegnet_block(inputs, *size, prefix=f"branch{i}_") for i, size in enumerate(sizes)]
