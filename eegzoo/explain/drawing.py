"""Figures, scalp maps and labels that the explanations share."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import mne
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from eegzoo.data.channels import mne_info
from eegzoo.errors import InputError
from eegzoo.report.figures import _Figure, _plain

__all__ = ["SECONDS", "name_electrodes", "new_figure", "open_frame", "plain", "scalp", "strongest"]

SECONDS = "Time from the cue (s)"
plain = _plain


def new_figure(width: float, height: float, title: str) -> Figure:
    """Return an empty figure; the sizes are inches."""
    figure = _Figure(figsize=(width, height), layout="constrained")
    figure.suptitle(title, fontsize="medium")
    return figure


def open_frame(*panels: Axes) -> None:
    """Take the top and right edges off."""
    for axes in panels:
        axes.spines[["top", "right"]].set_visible(False)


def name_electrodes(axes: Axes, channels: Sequence[str]) -> None:
    """Write the electrodes' names along the horizontal axis."""
    names = [plain(name, 10) for name in channels]
    axes.set_xticks(
        range(len(names)), names, rotation=90, fontsize="small" if len(names) <= 32 else "xx-small"
    )


def strongest(values: np.ndarray, channels: Sequence[str]) -> str:
    """Name the two electrodes with the largest values."""
    return ", ".join(plain(channels[i], 10) for i in np.argsort(-values)[:2] if values[i] > 0)


def scalp(axes: Axes, values: np.ndarray, channels: Sequence[str], limit: float) -> Any:
    """Draw one value per electrode from -`limit` (blue) to `limit` (red), and return the image.

    With too few electrodes for a map, or names without a known position, they are drawn as a strip.
    """
    limit = float(limit) or 1.0
    try:
        info = mne_info(channels, 100.0) if len(channels) > 4 else None
    except InputError:
        info = None
    if info is None:
        image = axes.imshow(values[None], cmap="RdBu_r", vmin=-limit, vmax=limit, aspect=len(values) / 3)
        axes.set_yticks([])
        name_electrodes(axes, channels)
        if len(channels) > 8:
            axes.set_xticks([])
        return image
    image, _ = mne.viz.plot_topomap(
        values,
        info,
        axes=axes,
        cmap="RdBu_r",
        vlim=(-limit, limit),
        contours=0,
        extrapolate="local",  # colour nothing far from an electrode
        sphere=(0.0, 0.015, 0.0, 0.1),
        show=False,
    )
    return image
