"""FRNet's temporal and channel scores."""

from __future__ import annotations

from dataclasses import dataclass

import keras
import numpy as np
from matplotlib.figure import Figure

from eegzoo.data import Trials
from eegzoo.explain import drawing
from eegzoo.explain.probing import Explanation, NotApplicable, Probe, layers_of, network_of
from eegzoo.layers.reweighting import ScoreFusion


@dataclass(frozen=True, eq=False, kw_only=True)
class FeatureScores(Explanation):
    """Each class's mean scores. A score that the model was built without is None.

    Attributes:
        times: Seconds from the cue.
        temporal: (classes, times).
        channel: (classes, maps). These "channels" are feature maps, not electrodes.
    """

    times: np.ndarray
    temporal: np.ndarray | None
    channel: np.ndarray | None


def feature_scores(model: keras.Model, trials: Trials) -> FeatureScores:
    """Return the scores with which FRNet reweights its features, as sigmoid(temporal - channel)."""
    fusion = layers_of(model, ScoreFusion, "feature reweighting; FRNet has")[0]
    outputs = {layer.name: layer.output for layer in network_of(model).layers}
    names = [name for name in ("temporal", "channel") if f"{name}_score" in outputs]
    if not names:
        raise NotApplicable("This FRNet was built without temporal and channel scores.")
    probe = Probe(model, trials)
    values = probe.run([outputs[f"{name}_score"] for name in names])
    means = {name: probe.by_class(v.reshape(len(v), -1)) for name, v in zip(names, values, strict=True)}
    return FeatureScores(
        **probe.common,
        times=probe.times(fusion),
        temporal=means.get("temporal"),
        channel=means.get("channel"),
    )


def plot_feature_scores(model: keras.Model, trials: Trials) -> Figure:
    """Draw `feature_scores`: the temporal score over time, and the channel score of each feature map."""
    found = feature_scores(model, trials)
    names = [drawing.plain(name) for name in found.classes]
    count = (found.temporal is not None) + (found.channel is not None)
    figure = drawing.new_figure(5.2 * count, 3.3, f"Feature reweighting, {found.caption}")
    panels = figure.subplots(1, count, squeeze=False)[0]
    if found.temporal is not None:
        lines = panels[0].plot(found.times, found.temporal.T)
        panels[0].set(xlabel=drawing.SECONDS, ylabel="Temporal score")
    if found.channel is not None:
        lines = panels[-1].plot(found.channel[:, np.argsort(found.channel.mean(axis=0))].T, ".", markersize=3)
        panels[-1].set(xlabel="Feature maps, sorted by mean score", ylabel="Channel score")
    panels[-1].legend(lines, names, frameon=False, fontsize="small", markerscale=3)
    drawing.open_frame(*panels)
    return figure
