"""An approximation of MCNN, the multi-layer CNN fusion (Amin et al. 2019)."""

from __future__ import annotations

import keras

from eegzoo.layers.dropout import Dropout
from eegzoo.layers.electrodes import FoldedConv
from eegzoo.layers.temporal import MaxPool
from eegzoo.models import blocks


def MCNN(
    n_channels: int,
    n_samples: int,
    n_classes: int,
    *,
    units: int = 256,
    dropout: float = 0.5,
    normalize: bool = True,
) -> keras.Model:
    """Build an approximation of MCNN: four CNNs of one to four blocks, fused by a perceptron.

    The filter counts and lengths are those on which two third parties' implementations agree. `units` ends
    each CNN: one of them has 256 and the other 1024. Our choices: the blocks are DeepConvNet's, and the
    whole is trained at once, without first training each CNN. `normalize` puts a batch norm before each
    ELU of the perceptron. Without it the first steps shift the very wide dense layers' outputs so far that
    those ELUs saturate for good, and nothing is learnt from real EEG.
    """
    blocks.check_counts("MCNN", units=units)
    inputs = blocks.eeg_input("MCNN", n_channels, n_samples, n_classes, minimum=441)
    branches = []
    for depth, size in enumerate((30, 25, 20, 10)):
        name = f"cnn{depth}"
        x = blocks.norm_act(FoldedConv(50, size, name=f"{name}_front")(inputs), f"{name}_front", torch=True)
        x = MaxPool(3, name=f"{name}_front_pool")(x)
        for i in range(depth):
            x = blocks.conv_pool(x, 100, 10, dropout, f"{name}_block{i}")
        x = keras.layers.Flatten("channels_last", name=f"{name}_flatten")(x)
        branches.append(
            keras.layers.Dense(units, name=f"{name}_dense")(Dropout(dropout, name=f"{name}_dropout")(x))
        )
    x = keras.layers.Concatenate(name="fusion")(branches)
    for name, after in (("hidden0", "hidden0_dropout"), ("hidden1", "features")):
        x = keras.layers.Dense(50, None if normalize else "elu", name=name)(x)
        x = Dropout(dropout, name=after)(blocks.norm_act(x, name, torch=True) if normalize else x)
    return blocks.classifier("mcnn", inputs, x, blocks.dense_head(n_classes))
