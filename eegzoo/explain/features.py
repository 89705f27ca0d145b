"""t-SNE of the features that a network's head reads."""

from __future__ import annotations

from dataclasses import dataclass

import keras
import numpy as np
from matplotlib.figure import Figure
from sklearn.manifold import TSNE

from eegzoo.data import Trials
from eegzoo.explain import drawing
from eegzoo.explain.probing import Explanation, NotApplicable, Probe

_FEWEST_TRIALS = 5


@dataclass(frozen=True, eq=False, kw_only=True)
class Embedding(Explanation):
    """One point for each trial.

    Attributes:
        features: (trials, features), as the head reads them.
        points: (trials, 2).
        y: Each trial's index into `classes`.
    """

    features: np.ndarray
    points: np.ndarray
    y: np.ndarray


def embedding(model: keras.Model, trials: Trials, *, seed: int = 0) -> Embedding:
    """Embed the trials' features in a plane. Use unseen trials: training trials nearly always separate."""
    probe = Probe(model, trials)
    if len(trials) < _FEWEST_TRIALS:
        raise NotApplicable(f"t-SNE needs at least {_FEWEST_TRIALS} trials, found {len(trials)}.")
    [features] = probe.run([probe.network.get_layer("features").output])
    features = features.reshape(len(features), -1)
    if not np.ptp(features, axis=0).any():
        raise NotApplicable("Every trial gives the same features, so there is nothing to embed.")
    tsne = TSNE(perplexity=min(30, (len(trials) - 1) / 3), random_state=seed)
    return Embedding(**probe.common, features=features, points=tsne.fit_transform(features), y=probe.groups)


def plot_embedding(model: keras.Model, trials: Trials, *, seed: int = 0) -> Figure:
    """Draw `embedding`, with a colour and a marker for each class."""
    found = embedding(model, trials, seed=seed)
    figure = drawing.new_figure(5.6, 4.2, f"t-SNE of {found.features.shape[1]} features, {found.caption}")
    axes, (x, y) = figure.subplots(), found.points.T
    dots = [
        axes.scatter(x[found.y == i], y[found.y == i], s=22, marker="o^sDvP"[i % 6], alpha=0.75, linewidths=0)
        for i in range(len(found.classes))
    ]
    axes.set(xticks=[], yticks=[], xlabel="t-SNE 1", ylabel="t-SNE 2")
    axes.legend(
        dots, map(drawing.plain, found.classes), frameon=False, loc="upper left", bbox_to_anchor=(1, 1)
    )
    return figure
