"""SE-EEGNet's electrode ranks and filter ranks."""

from __future__ import annotations

from dataclasses import dataclass

import keras
import numpy as np
from matplotlib.figure import Figure

from eegzoo.data import Trials
from eegzoo.errors import notify
from eegzoo.explain import drawing
from eegzoo.explain.filters import temporal_filters
from eegzoo.explain.probing import Explanation, NotApplicable, Probe, layers_of
from eegzoo.layers.gates import FeatureMapRanking
from eegzoo.layers.ranked_stem import RankedStem

_FLAT = 0.01
_FILTERS = {"temporal_maps": "temporal", "spatial_maps": "spatial"}


@dataclass(frozen=True, eq=False, kw_only=True)
class Ranks(Explanation):
    """Each class's mean ranks, from 0 to 1. Gates that the model was built without give None or nothing.

    Attributes:
        channels: Electrode names.
        electrodes: (classes, channels): the ranks of the input's electrodes.
        filtered_electrodes: (classes, temporal filters, channels): their ranks after each temporal filter.
        filters: (classes, filters) for the "temporal", "spatial" and "separable" convolution.
    """

    channels: list[str]
    electrodes: np.ndarray | None
    filtered_electrodes: np.ndarray | None
    filters: dict[str, np.ndarray]


def ranks(model: keras.Model, trials: Trials) -> Ranks:
    """Return what SE-EEGNet's gates assign to electrodes and filters."""
    stem = layers_of(model, RankedStem, "ranking layers; SE-EEGNet has")[0]
    if not (stem.electrode_ranking or stem.feature_ranking):
        raise NotApplicable("This SE-EEGNet was built without ranking layers.")
    probe = Probe(model, trials)
    parts = [
        keras.tree.map_structure(np.asarray, stem.ranks(keras.ops.array(probe.x[i]))) for i in probe.chunks()
    ]
    means = {name: probe.by_class(np.concatenate([part[name] for part in parts])) for name in parts[0]}
    filters = {short: means[name] for name, short in _FILTERS.items() if name in means}
    if stem.feature_ranking:
        gate = layers_of(model, FeatureMapRanking, "feature-map ranking")[0]
        [last] = probe.run([gate.input], lambda maps: [gate.ranks(keras.ops.mean(maps, axis=1))])
        filters["separable"] = probe.by_class(last)
    if stem.electrode_ranking and np.ptp(means["input_electrodes"]) < _FLAT:
        notify(
            f"The input's electrode ranks differ by less than {_FLAT}, so they single out no electrode. "
            "The gate reads each trial's time mean, which detrending removes. See the Grad-CAM and the "
            "spatial patterns instead."
        )
    return Ranks(
        **probe.common,
        channels=list(probe.signature.channels),
        electrodes=means.get("input_electrodes"),
        filtered_electrodes=means.get("map_electrodes"),
        filters=filters,
    )


def plot_ranks(model: keras.Model, trials: Trials) -> Figure:
    """Draw `ranks`: heat maps of the electrodes by class and by temporal filter, and the filters' ranks."""
    found = ranks(model, trials)
    names = [drawing.plain(name) for name in found.classes]
    peaks = [f"{peak:.0f}" for peak in temporal_filters(model).peaks]
    heights = [3.0 + 0.3 * len(names)] * (found.electrodes is not None) + [2.4] * bool(found.filters)
    figure = drawing.new_figure(9.5, 0.4 + sum(heights), f"Ranks, {found.caption}")
    parts = figure.subfigures(len(heights), 1, height_ratios=heights, squeeze=False)[:, 0]
    if found.electrodes is not None and found.filtered_electrodes is not None:
        tables = (found.electrodes, found.filtered_electrodes.mean(axis=0))
        reach = max(
            0.05, *(np.abs(table - 0.5).max() for table in tables)
        )  # rounding must not look like a rank
        panels = parts[0].subplots(2, 1, sharex=True, height_ratios=[len(table) for table in tables])
        rows = (names, [f"{peak} Hz" for peak in peaks])
        for axes, table, labels, title in zip(
            panels, tables, rows, ("Input", "Temporal filter"), strict=True
        ):
            image = axes.imshow(table, cmap="RdBu_r", vmin=0.5 - reach, vmax=0.5 + reach, aspect="auto")
            axes.set_yticks(range(len(labels)), labels, fontsize="small")
            axes.set_ylabel(title)
            if np.ptp(table) < _FLAT:
                remark = f"All ranks are within {_FLAT} of each other"
                axes.text(0.5, 0.5, remark, ha="center", va="center", transform=axes.transAxes)
        drawing.name_electrodes(panels[1], found.channels)
        parts[0].colorbar(image, ax=panels, label="Electrode rank", fraction=0.03)
    if found.filters:
        panels = parts[-1].subplots(1, len(found.filters), sharey=True)
        for axes, (kind, values) in zip(panels, found.filters.items(), strict=True):
            places, width = 1 + np.arange(values.shape[1]), 0.8 / len(values)
            bars = [axes.bar(places - 0.4 + (i + 0.5) * width, row, width) for i, row in enumerate(values)]
            axes.set_xticks(*((places, peaks) if kind == "temporal" else (places[::3],)))
            axes.set(
                ylim=(0, 1),
                xlabel=f"{kind.capitalize()} filter" + ", by its peak (Hz)" * (kind == "temporal"),
            )
        panels[0].set_ylabel("Filter rank")
        panels[-1].legend(
            bars, names, frameon=False, fontsize="small", loc="upper left", bbox_to_anchor=(1, 1)
        )
        drawing.open_frame(*panels)
    return figure
