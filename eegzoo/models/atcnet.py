"""ATCNet (Altaheri, Muhammad and Alsulaiman 2023)."""

from __future__ import annotations

import keras

from eegzoo.errors import unknown_name
from eegzoo.layers import tcn as tcn_layers
from eegzoo.layers.attention import WindowAttention, WindowGate
from eegzoo.layers.dropout import Dropout
from eegzoo.layers.stem import Stem
from eegzoo.layers.windows import AveragedDense, LastSteps, Windows
from eegzoo.models import blocks

_SHORTEST_WINDOW = {"mha": 1, "mhla": 2, "se": 8, "cbam": 8, "none": 1}
_L2, _MAX_NORM = 0.009, 0.6


def ATCNet(
    n_channels: int,
    n_samples: int,
    n_classes: int,
    *,
    attention: str | None = "mha",
    n_windows: int = 5,
    tcn: bool = True,
    fuse: str = "average",
    n_heads: int = 2,
    key_dim: int = 8,
    pool: int = 7,
    dropout: float = 0.3,
    head_l2: float = 0.5,
) -> keras.Model:
    """Build ATCNet: a convolutional block, then attention and a TCN on each of several sliding windows.

    With the defaults it computes the same function, loss and gradients as the authors' TensorFlow code.

    Args:
        n_channels, n_samples, n_classes: The input is (trials, n_channels, n_samples); the output is
            (trials, n_classes) probabilities.
        attention: "mha", "mhla" (no self-attention of a step, learned temperature), "se", "cbam" or None.
        n_windows: Number of windows, one step of 8 * `pool` samples apart.
        tcn: False takes each window's last step straight from the attention block.
        fuse: "average" the logits of one dense layer per window (the authors' code), or "concat" the
            windows into one dense layer (the paper's text).
        n_heads, key_dim: Number and size of the attention heads.
        pool: Length of the second average pool.
        dropout: Rate in the convolutional block and the TCN.
        head_l2: L2 penalty on the head.
    """
    kind = "none" if attention is None else attention
    if kind not in _SHORTEST_WINDOW:
        raise unknown_name("attention", attention, _SHORTEST_WINDOW)
    if fuse not in ("average", "concat"):
        raise unknown_name("way to fuse windows", fuse, ("average", "concat"))
    blocks.check_counts("ATCNet", n_windows=n_windows, n_heads=n_heads, key_dim=key_dim, pool=pool)
    minimum = 8 * pool * (n_windows - 1 + _SHORTEST_WINDOW[kind])
    inputs = blocks.eeg_input("ATCNet", n_channels, n_samples, n_classes, minimum=minimum)

    def bound(*axes: int) -> keras.constraints.Constraint:
        return keras.constraints.MaxNorm(_MAX_NORM, axis=list(axes))

    l2 = keras.regularizers.L2(_L2)
    x = Stem(16, 64, 2, 8, l2, bound(0), bound(0, 1, 2), name="stem")(inputs)
    x = Dropout(dropout, name="stem_dropout")(x)
    x = blocks.conv(x, 32, 16, "conv", padding="same", kernel_regularizer=l2, kernel_constraint=bound(0, 1))
    x = Windows(n_windows, name="windows")(blocks.finish_block(x, pool, dropout, "conv"))
    if kind in ("mha", "mhla"):
        x = WindowAttention(n_heads, key_dim, local=kind == "mhla", name="attention")(x)
    elif kind != "none":
        x = WindowGate(cbam=kind == "cbam", name="attention")(x)
    if tcn:
        x = tcn_layers.tcn(x, 32, dropout=dropout, l2=_L2, max_norm=_MAX_NORM)
    groups = n_windows if fuse == "average" else 1
    head = AveragedDense(int(n_classes), groups, keras.regularizers.L2(head_l2), name="head")
    return blocks.classifier("atcnet", inputs, LastSteps(name="features")(x), head)
