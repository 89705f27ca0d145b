"""SE-EEGNet (Parashiva, Gangadharan and Vinod)."""

from __future__ import annotations

import keras

from eegzoo.layers.dropout import Dropout
from eegzoo.layers.gates import FeatureMapRanking
from eegzoo.layers.ranked_stem import RankedStem
from eegzoo.layers.temporal import SeparableConv
from eegzoo.models import blocks


def SEEEGNet(
    n_channels: int,
    n_samples: int,
    n_classes: int,
    *,
    kernel_size: int = 64,
    ratio: int = 3,
    electrode_ranking: bool = True,
    feature_ranking: bool = True,
    gate_bias: bool = True,
    dropout: float = 0.5,
) -> keras.Model:
    """Build SE-EEGNet: EEGNet-8,2 with electrode-ranking and feature-map-ranking layers.

    No code is published. The filter counts, the gates and their ratio are the paper's. Our choices: the
    kernel lengths, pools and dropout (EEGNet's), gates with biases placed straight after each
    convolution, and one electrode gate shared by the eight temporal maps.

    Args:
        n_channels, n_samples, n_classes: Sizes of the input and output.
        kernel_size: Length of the temporal filters in samples.
        ratio: Reduction ratio of every gate.
        electrode_ranking, feature_ranking: False leaves that kind of gate out.
        gate_bias: False follows the paper's equations, which show no biases. The gates read time means,
            and those of detrended or band-passed EEG are zero, so every electrode's rank is then 0.5.
        dropout: Rate after each pool.
    """
    blocks.check_counts("SE-EEGNet", kernel_size=kernel_size, ratio=ratio)
    inputs = blocks.eeg_input("SE-EEGNet", n_channels, n_samples, n_classes, minimum=32)
    stem = RankedStem(
        ratio,
        electrode_ranking,
        feature_ranking,
        gate_bias,
        filters=8,
        kernel_size=kernel_size,
        pool=4,
        name="stem",
        **blocks.TORCH_NORM,
    )
    x = SeparableConv(16, 16, name="separable")(Dropout(dropout, name="stem_dropout")(stem(inputs)))
    if feature_ranking:
        x = FeatureMapRanking(ratio, gate_bias, name="separable_maps")(x)
    x = blocks.finish_block(x, 8, dropout, "separable", torch=True)
    return blocks.classifier("se-eegnet", inputs, blocks.flatten(x), blocks.dense_head(n_classes))
