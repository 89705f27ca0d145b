"""BaseNet (Wimpff et al. 2024), and its form for sliding windows."""

from __future__ import annotations

from collections.abc import Sequence

import keras

from eegzoo.errors import InputError
from eegzoo.layers.dropout import Dropout
from eegzoo.layers.stem import Stem
from eegzoo.layers.temporal import AveragePool, MovingAverage, SeparableConv
from eegzoo.models import blocks, starts


def BaseNet(
    n_channels: int,
    n_samples: int,
    n_classes: int,
    *,
    sliding: Sequence[int] | None = None,
    dropout: float = 0.5,
) -> keras.Model:
    """Build BaseNet: 40 temporal and spatial filters, a projection to 16 maps and a separable convolution.

    With `sliding=(pool, window, hop)` the head answers short windows, and a trial's answer is the mean of
    their probabilities. The signal is pooled over `pool` samples, and a window has `window` of those steps
    and begins `hop` after the last: (5, 50, 2) gives windows of 1 s at 250 Hz.
    """
    if sliding is not None and not (isinstance(sliding, list | tuple) and len(sliding) == 3):
        raise InputError(f"BaseNet expects sliding=(pool, window, hop), found {sliding!r}.")
    pool, window, hop = sliding or (15, 8, 8)
    blocks.check_counts("BaseNet", pool=pool, window=window, hop=hop)
    span = 1 if sliding else 5  # the first pool covers 75 samples, every 15
    inputs = blocks.eeg_input("BaseNet", n_channels, n_samples, n_classes, minimum=pool * (window + span - 1))
    x = Stem(40, 25, 1, pool, name="stem", **blocks.TORCH_NORM)(inputs)
    x = Dropout(dropout, name="stem_dropout")(x if sliding else MovingAverage(span, 1, name="stem_pool")(x))
    x = blocks.norm_act(blocks.pointwise(x, 16, "expansion"), "expansion", torch=True)
    x = blocks.norm_act(SeparableConv(16, 15, name="separable")(x), "separable", torch=True)
    x = (
        MovingAverage(window, hop, name="separable_pool")
        if sliding
        else AveragePool(8, name="separable_pool")
    )(x)
    features = blocks.flatten(Dropout(dropout, name="separable_dropout")(x))
    if sliding:
        logits = blocks.dense_head(n_classes)(keras.layers.Reshape((-1, 16), name="windows")(features))
        answers = keras.layers.Softmax(name="window_probabilities", dtype="float32")(logits)
        mean = keras.layers.GlobalAveragePooling1D("channels_last", name="probabilities", dtype="float32")
        network = keras.Model(inputs, mean(answers), name="basenet")
    else:
        network = blocks.classifier("basenet", inputs, features, blocks.dense_head(n_classes))
    starts.pytorch_default(network)
    return network
