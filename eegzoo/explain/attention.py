"""ATCNet's attention maps."""

from __future__ import annotations

from dataclasses import dataclass

import keras
import numpy as np
from matplotlib.figure import Figure

from eegzoo.assembly import chain
from eegzoo.data import Trials
from eegzoo.explain import drawing
from eegzoo.explain.probing import Explanation, Probe, layers_of
from eegzoo.layers.attention import WindowAttention


@dataclass(frozen=True, eq=False, kw_only=True)
class AttentionMaps(Explanation):
    """Each class's mean attention weights.

    Attributes:
        times: Seconds from the cue of every step. Window w covers `times[w : w + steps]`.
        weights: (classes, windows, heads, attending step, attended step); the last axis sums to 1.
        received: (classes, times): the attention that each step gets, where 1 is an even share.
    """

    times: np.ndarray
    weights: np.ndarray
    received: np.ndarray


def attention_maps(model: keras.Model, trials: Trials) -> AttentionMaps:
    """Return the self-attention within each of ATCNet's sliding windows."""
    layer = layers_of(model, WindowAttention, "self-attention over windows; ATCNet has, with mha or mhla")[0]
    probe = Probe(model, trials)
    [scores] = probe.run([layer.input], lambda windows: [keras.ops.swapaxes(layer.scores(windows), 0, 1)])
    weights = probe.by_class(scores)
    times = probe.times(
        probe.sources(probe.sources(layer)[0])[0]
    )  # of the maps that the windows are cut from
    steps = weights.shape[-1]
    total, count = np.zeros((len(weights), len(times))), np.zeros(len(times))
    for window in range(weights.shape[1]):
        total[:, window : window + steps] += weights[:, window].mean(axis=(1, 2)) * steps
        count[window : window + steps] += 1
    return AttentionMaps(**probe.common, times=times, weights=weights, received=total / count)


def plot_attention_maps(model: keras.Model, trials: Trials) -> Figure:
    """Draw `attention_maps` for each window and head, all classes together, and `received` by class."""
    found = attention_maps(model, trials)
    _, windows, heads, steps, _ = found.weights.shape
    maps = found.weights.mean(axis=0) * steps
    reach = max(0.05, np.abs(maps - 1).max())
    half = found.times[0] - chain.network_view(model).tmin
    height = 0.6 + 1.7 * heads
    figure = drawing.new_figure(max(6, 1.2 + 1.9 * windows), height + 2.4, f"Attention, {found.caption}")
    top, bottom = figure.subfigures(2, 1, height_ratios=[height, 2.1], squeeze=False)[:, 0]
    panels = top.subplots(heads, windows, squeeze=False)
    for (head, window), axes in np.ndenumerate(panels):
        span = (found.times[window] - half, found.times[window + steps - 1] + half)
        image = axes.imshow(
            maps[window, head],
            "RdBu_r",
            vmin=1 - reach,
            vmax=1 + reach,
            extent=(*span, *span),
            origin="lower",
        )
        axes.set_title(f"Window {window + 1}, head {head + 1}", fontsize="small")
        axes.tick_params(labelsize="small")
    top.supxlabel("Attended time (s)", fontsize="medium")
    top.supylabel("Attending time (s)", fontsize="medium")
    bar = top.colorbar(image, ax=panels, label="Attention (1 = even)", fraction=0.03)
    bar.ax.set_ylim(max(0, 1 - reach), 1 + reach)
    axes = bottom.subplots()
    lines = axes.plot(found.times, found.received.T, marker="o", markersize=4)
    axes.axhline(1, color="#777777", linestyle=":", linewidth=1)
    axes.set(xlabel=drawing.SECONDS, ylabel="Attention received")
    axes.legend(
        lines, map(drawing.plain, found.classes), frameon=False, loc="upper left", bbox_to_anchor=(1, 1)
    )
    drawing.open_frame(axes)
    return figure
