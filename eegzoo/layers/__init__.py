"""Registered Keras layers, written in `keras.ops`. Importing this package lets Keras load saved models."""

import keras  # noqa: F401  (first, since loading Keras imports the modules below; see eegzoo._startup)

from eegzoo.layers import (  # noqa: F401
    adaptive,
    attention,
    branches,
    calibration,
    convolution,
    depth,
    dropout,
    electrodes,
    montage,
    normalization,
    originals,
    placing,
    power,
    preprocessing,
    recurrent,
    signature,
    tangent,
    tcn,
    temporal,
    transformer,
    wavelet,
    windows,
)
from eegzoo.layers.gates import ElectrodeRanking, FeatureMapRanking, SqueezeExcite
from eegzoo.layers.ranked_stem import RankedStem
from eegzoo.layers.reweighting import ChannelScore, ScoreFusion, TemporalScore
from eegzoo.layers.stem import Stem

__all__ = [
    "ChannelScore",
    "ElectrodeRanking",
    "FeatureMapRanking",
    "RankedStem",
    "ScoreFusion",
    "SqueezeExcite",
    "Stem",
    "TemporalScore",
]
