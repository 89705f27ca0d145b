"""EEGNet Fusion (Roots, Muhammad and Muhammad 2020)."""

from __future__ import annotations

import keras

from eegzoo.models import blocks


def EEGNetFusion(n_channels: int, n_samples: int, n_classes: int, *, dropout: float = 0.5) -> keras.Model:
    """Build EEGNet Fusion: EEGNet branches of 8, 16 and 32 filters, with pools of 4 and 8."""
    inputs = blocks.eeg_input("EEGNet Fusion", n_channels, n_samples, n_classes, minimum=32)
    branches = [
        blocks.eegnet_block(inputs, n, size, dropout, pools=(4, 8), separable_size=n, prefix=f"branch{i}_")
        for i, (n, size) in enumerate(((8, 64), (16, 96), (32, 128)))
    ]
    return blocks.classifier(
        "eegnet-fusion", inputs, blocks.flatten(*branches), blocks.dense_head(n_classes, 0.25)
    )
