"""Confusion matrices, ROC curves, learning curves and a benchmark's overview."""

from __future__ import annotations

import io
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter
from sklearn.metrics import auc, roc_curve

from eegzoo._intervals import wilson
from eegzoo.errors import InputError

Scores = Any  # what `evaluate` returns, or anything with its attributes
_BLUE, _ORANGE, _GREY = "#1f5fa8", "#c8610a", "#777777"


class _Figure(Figure):
    """A figure that pyplot does not hold on to, and that a notebook still shows."""

    def _repr_png_(self) -> bytes:
        return png(self)


def plot_confusion(scores: Scores) -> Figure:
    """Draw the confusion matrix: counts, shaded by their share of the true class."""
    counts = _checked(scores).confusion
    shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    side = 2.8 + 0.35 * len(counts)
    figure = _Figure(figsize=(side + 0.3, side), layout="constrained")
    axes = figure.subplots()
    axes.imshow(shares, cmap="Blues", vmin=0, vmax=1)
    for (row, column), count in np.ndenumerate(counts):
        share = shares[row, column]
        colour = "white" if share > 0.6 else "black"
        axes.text(column, row, f"{count}\n{share:.0%}", ha="center", va="center", color=colour)
    names = [_plain(name) for name in scores.classes]
    axes.set_xticks(range(len(names)), names)
    if len(names) > 2 or max(map(len, names)) > 11:
        for label in axes.get_xticklabels():
            label.set(rotation=30, ha="right", rotation_mode="anchor")
    axes.set_yticks(range(len(names)), names)
    axes.set(xlabel="Predicted class", ylabel="True class")
    axes.set_title(f"Accuracy {scores.accuracy:.1%}\n{_counted(scores)}", fontsize="medium")
    return figure


def plot_roc(scores: Scores) -> Figure:
    """Draw the ROC curve of each class against the rest."""
    present = np.unique(_checked(scores).y)
    if len(present) < 2:
        raise InputError(f"A ROC curve needs trials of two classes; all are {scores.classes[present[0]]}.")
    figure = _Figure(figsize=(3.8, 3.5), layout="constrained")
    axes = figure.subplots()
    for label in present:
        false, true, _ = roc_curve(scores.y == label, scores.probabilities[:, label])
        axes.plot(false, true, label=f"{auc(false, true):.2f}  {_plain(scores.classes[label])}")
    axes.plot([0, 1], [0, 1], color=_GREY, linestyle=":", linewidth=1)
    axes.set(xlabel="False positive rate", ylabel="True positive rate", aspect="equal")
    axes.set_title(f"ROC\n{_counted(scores)}", fontsize="medium")
    axes.legend(title="Area", loc="lower right", fontsize="small", title_fontsize="small", alignment="left")
    return _tidy(figure, axes)


def plot_learning_curves(source: Any) -> Figure:
    """Draw loss and accuracy by epoch, in training and validation.

    Args:
        source: A model fresh from `train` or `fit`, a Keras `History`, or its dictionary.
    """
    while not isinstance(source, Mapping) and hasattr(source, "history"):
        source = source.history
    if not isinstance(source, Mapping) or not len(source.get("loss", ())):
        raise InputError(
            "There are no learning curves here. A network has them after train or fit; "
            "a reloaded or a classical model has none."
        )
    names = [
        "loss",
        *[name for name in source if name.endswith("accuracy") and not name.startswith("val_")][:1],
    ]
    figure = _Figure(figsize=(3.6 * len(names), 3.2), layout="constrained")
    panels = figure.subplots(1, len(names), squeeze=False)[0]
    for axes, name in zip(panels, names, strict=True):
        for key, label, colour in ((name, "Training", _BLUE), (f"val_{name}", "Validation", _ORANGE)):
            if len(values := source.get(key, ())):
                marker = "o" if len(values) <= 10 else ""
                axes.plot(range(1, len(values) + 1), values, label=label, color=colour, marker=marker)
        axes.set(xlabel="Epoch", ylabel="Loss" if name == "loss" else "Accuracy")
        axes.xaxis.set_major_locator(MaxNLocator(nbins=6, integer=True, min_n_ticks=1))
        if name != "loss":
            axes.set_ylim(min(axes.get_ylim()[0], 0.5), 1.01)
            axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    panels[0].legend(frameon=False)
    return _tidy(figure, *panels)


def plot_overview(summary: Mapping[str, Any]) -> Figure:
    """Draw every model's and control's accuracy, from a benchmark's results.json."""
    rows = [(label, row, _BLUE) for label, row in summary["models"].items()]
    rows += [(f"Control: {row['title']}", row, _ORANGE) for row in summary["controls"].values()]
    figure = _Figure(figsize=(9, 1.2 + 0.38 * len(rows)), layout="constrained")
    axes = figure.subplots()
    for place, (_, row, colour) in enumerate(rows):
        each = list(row["subjects"].values())
        spread = np.linspace(-0.22, 0.22, len(each) + 2)[1:-1]
        axes.scatter(each, place + spread, s=14, color=colour, alpha=0.35, linewidths=0, clip_on=False)
        axes.plot(row["interval"], [place, place], color=colour, linewidth=2)
        axes.plot(
            row["accuracy"], place, "D", color=colour, markeredgecolor="white", markersize=8, clip_on=False
        )
    axes.axvline(max(row["chance_threshold"] for _, row, _ in rows), color=_GREY, linestyle="--", linewidth=1)
    axes.set_yticks(range(len(rows)), [_plain(label, 60) for label, _, _ in rows])
    axes.set(ylim=(len(rows) - 0.5, -0.5), xlim=(max(0, axes.get_xlim()[0]), 1))
    axes.set_xlabel("Accuracy on simulated trials" if summary["data"]["simulated"] else "Accuracy")
    axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    return _tidy(figure, axes)


def plot_progress(scores: Scores, recent: int) -> Figure:
    """Draw the accuracy of the most `recent` trials over time, with its interval and the chance level."""
    right = scores.probabilities.argmax(axis=1) == scores.y
    windows = [right[max(0, stop - recent) : stop] for stop in range(1, len(right) + 1)]
    low, high = np.transpose([wilson(window.mean(), len(window)) for window in windows])
    figure, trials = _Figure(figsize=(6.4, 3.3), layout="constrained"), np.arange(1, len(right) + 1)
    axes = figure.subplots()
    axes.plot(trials, [window.mean() for window in windows], color=_BLUE, label=f"Last {recent} trials")
    axes.fill_between(trials, low, high, color=_BLUE, alpha=0.15, linewidth=0, label="95% interval")
    axes.axhline(scores.chance, color=_GREY, linestyle="--", linewidth=1, label="Chance")
    axes.set(xlabel="Simulated trial" if scores.simulated else "Trial", ylabel="Accuracy", ylim=(0, 1.02))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    axes.legend(loc="lower right", ncols=3, frameon=False)
    return _tidy(figure, axes)


def png(figure: Figure) -> bytes:
    """Render a figure."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=130, metadata={"Software": None})
    return buffer.getvalue()


def _checked(scores: Scores) -> Scores:
    if not hasattr(scores, "confusion"):
        raise InputError(
            f"Expected Scores, from evaluate or a result's .scores; found {type(scores).__name__}."
        )
    return scores


def _counted(scores: Scores) -> str:
    return f"{scores.n_trials} {'simulated ' if scores.simulated else ''}trials"


def _plain(name: str, longest: int = 20) -> str:
    """Shorten a name from a user's file, and keep Matplotlib from reading it as mathematics."""
    return (name if len(name) <= longest else name[: longest - 1] + "…").replace("$", r"\$")


def _tidy(figure: Figure, *panels: Axes) -> Figure:
    for axes in panels:
        axes.spines[["top", "right"]].set_visible(False)
    return figure
