"""EEG-TCNet (Ingolfsson et al. 2020)."""

from __future__ import annotations

import keras

from eegzoo.layers.tcn import tcn
from eegzoo.layers.windows import Groups, LastSteps
from eegzoo.models import blocks


def EEGTCNet(n_channels: int, n_samples: int, n_classes: int) -> keras.Model:
    """Build EEG-TCNet as the ATCNet authors' code has it: an EEGNet block and a TCN of 12 filters."""
    inputs = blocks.eeg_input("EEG-TCNet", n_channels, n_samples, n_classes, minimum=64)
    x = tcn(Groups(1, name="group")(blocks.eegnet_block(inputs, 8, 32, 0.2)), 12)
    return blocks.classifier(
        "eeg-tcnet", inputs, LastSteps(name="features")(x), blocks.dense_head(n_classes, 0.25)
    )
