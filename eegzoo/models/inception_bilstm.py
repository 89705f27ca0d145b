"""An approximation of the attention-inception CNN with a BiLSTM (Amin et al. 2022)."""

from __future__ import annotations

import keras

from eegzoo.layers.branches import BranchAttention
from eegzoo.layers.stem import Stem
from eegzoo.models import blocks


def InceptionBiLSTM(n_channels: int, n_samples: int, n_classes: int, *, dropout: float = 0.3) -> keras.Model:
    """Build an approximation; only the outline and a size of about 55,000 parameters are known to us.

    Known: two blocks of three parallel convolutions, fused by attention, and a BiLSTM. Our choices: an
    EEGNet stem (16 filters of 32, pool 8); 32 filters with kernels 3, 7, 11 and then 3, 5, 7; a pool of 4
    after each block; and 32 LSTM units in each direction after the blocks.
    """
    inputs = blocks.eeg_input("Inception-BiLSTM", n_channels, n_samples, n_classes, minimum=128)
    x = Stem(16, 32, name="stem")(inputs)
    for i, sizes in enumerate(((3, 7, 11), (3, 5, 7))):
        branches = [blocks.conv(x, 32, size, f"block{i}_conv{size}", padding="same") for size in sizes]
        x = blocks.finish_block(
            BranchAttention(name=f"block{i}_attention")(branches), 4, dropout, f"block{i}"
        )
    lstm = keras.layers.LSTM(32, unroll=True, name="lstm")  # unrolled, so that it exports as plain operators
    features = keras.layers.Bidirectional(lstm, name="features")(x)
    return blocks.classifier("inception-bilstm", inputs, features, blocks.dense_head(n_classes))
