"""TCNet-Fusion (Musallam et al. 2021)."""

from __future__ import annotations

import keras

from eegzoo.layers.tcn import tcn
from eegzoo.layers.windows import Groups, Ungroup
from eegzoo.models import blocks


def TCNetFusion(n_channels: int, n_samples: int, n_classes: int) -> keras.Model:
    """Build TCNet-Fusion as the ATCNet authors' code has it: the head sees the TCN's input and output."""
    inputs = blocks.eeg_input("TCNet-Fusion", n_channels, n_samples, n_classes, minimum=64)
    block = blocks.eegnet_block(inputs, 24, 32, 0.3)
    sequence = Ungroup(name="ungroup")(tcn(Groups(1, name="group")(block), 12))
    features = blocks.flatten(keras.layers.Concatenate(name="fusion")([block, sequence]), block)
    return blocks.classifier("tcnet-fusion", inputs, features, blocks.dense_head(n_classes, 0.25))
