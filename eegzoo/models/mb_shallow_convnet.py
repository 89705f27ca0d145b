"""An approximation of MBShallowConvNet (Altuwaijri and Muhammad 2022)."""

from __future__ import annotations

import keras

from eegzoo.models import blocks
from eegzoo.models.shallow_convnet import band_power


def MBShallowConvNet(n_channels: int, n_samples: int, n_classes: int, *, dropout: float = 0.5) -> keras.Model:
    """Build an approximation of MBShallowConvNet; we found no list of its layers.

    Our choices: three ShallowConvNet branches of 40 filters, with temporal kernels of 5, 15 and 20 samples.
    """
    inputs = blocks.eeg_input("MBShallowConvNet", n_channels, n_samples, n_classes, minimum=94)
    branches = [band_power(inputs, size, dropout, f"branch{i}_") for i, size in enumerate((5, 15, 20))]
    return blocks.classifier(
        "mb-shallow-convnet", inputs, blocks.flatten(*branches), blocks.dense_head(n_classes)
    )
