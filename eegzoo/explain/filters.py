"""The first layers' temporal filters in hertz, and their spatial patterns on the scalp."""

from __future__ import annotations

import math
from dataclasses import dataclass

import keras
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from scipy import fft

from eegzoo.assembly import chain
from eegzoo.data import Trials
from eegzoo.errors import InputError
from eegzoo.explain import drawing
from eegzoo.explain.probing import Explanation, Probe, layers_of
from eegzoo.layers.calibration import Align
from eegzoo.layers.placing import Sources
from eegzoo.layers.stem import Stem

_STEM = "stem of temporal and spatial filters; ATCNet, MBEEGSE, FRNet and the EEGNet family have"


@dataclass(frozen=True, eq=False, kw_only=True)
class TemporalFilters:
    """The frequency responses of the temporal filters, branch after branch, without the preprocessing's.

    Attributes:
        frequencies: Hertz, from 0 to half the network's rate.
        gain: (filters, frequencies), each filter scaled to a peak of 1.
        peaks: The frequency of each filter's peak.
    """

    frequencies: np.ndarray
    gain: np.ndarray
    peaks: np.ndarray


@dataclass(frozen=True, eq=False, kw_only=True)
class SpatialPatterns(Explanation):
    """The source behind each pair of a temporal and a spatial filter, the most discriminative first.

    Attributes:
        channels: Electrode names.
        patterns: (sources, channels): how the source shows at each electrode, scaled to a peak of 1.
        frequencies: The frequency in hertz at which each source has most power.
        separation: The share of the variance of its log-power over trials that the classes explain.
    """

    channels: list[str]
    patterns: np.ndarray
    frequencies: np.ndarray
    separation: np.ndarray


def temporal_filters(model: keras.Model) -> TemporalFilters:
    """Return the frequency response of each learned temporal filter."""
    stems = layers_of(model, Stem, _STEM)
    sfreq = chain.network_view(model).sfreq
    n_fft = max(round(4 * sfreq), *(stem.kernel_size for stem in stems))
    gain = np.concatenate([_gain(stem, n_fft) for stem in stems])
    frequencies = fft.rfftfreq(n_fft, 1 / sfreq)
    return TemporalFilters(
        frequencies=frequencies, gain=_unit_peak(gain), peaks=frequencies[gain.argmax(axis=1)]
    )


def plot_temporal_filters(model: keras.Model) -> Figure:
    """Draw `temporal_filters`, sorted by their peak, above their mean."""
    found = temporal_filters(model)
    figure = drawing.new_figure(7, 4.8, f"{len(found.gain)} temporal filters")
    top, bottom = figure.subplots(2, 1, sharex=True, height_ratios=[3, 1])
    extent = (0, found.frequencies[-1], 0.5, len(found.gain) + 0.5)
    ordered = found.gain[np.argsort(found.peaks)]
    image = top.imshow(
        ordered, vmin=0, vmax=1, aspect="auto", origin="lower", extent=extent, interpolation="nearest"
    )
    top.set_ylabel("Filters, sorted by peak")
    top.yaxis.set_major_locator(MaxNLocator(integer=True))
    figure.colorbar(image, ax=top, label="Gain relative to the peak")
    bottom.plot(found.frequencies, found.gain.mean(axis=0))
    bottom.set(xlabel="Frequency (Hz)", ylabel="Mean gain", ylim=(0, 1))
    if band := chain.about(model)["preprocessing"]["band"]:
        label = "Passed by the preprocessing"
        bottom.axvspan(
            band[0] or 0, band[1] or extent[1], color="#777777", alpha=0.2, linewidth=0, label=label
        )
        bottom.legend(frameon=False, fontsize="small", loc="upper right")
    drawing.open_frame(bottom)
    return figure


def spatial_patterns(model: keras.Model, trials: Trials) -> SpatialPatterns:
    """Return the scalp pattern of each spatial filter (Haufe et al. 2014).

    A filter's weights also cancel noise, so they do not show where its source is. The pattern does: it is the
    covariance of the filter's output with each electrode, here before alignment and scaling, in the band of
    its temporal filter. SE-EEGNet's gates are left out.
    """
    stems = layers_of(model, Stem, _STEM)
    probe = Probe(model, trials)
    n_fft = fft.next_fast_len(probe.x.shape[2] + max(stem.kernel_size for stem in stems))
    gain = np.concatenate([np.repeat(_gain(stem, n_fft), stem.depth, axis=0) for stem in stems]) ** 2
    weights = np.concatenate([stem.spatial_kernel.numpy().reshape(probe.x.shape[1], -1).T for stem in stems])
    covariance, spectrum, power = (
        np.zeros((len(weights), len(probe.trials.channels))),
        np.zeros(gain.shape),
        [],
    )
    for rows in probe.chunks():
        sources = weights @ _spectra(probe.x[rows], n_fft)
        electrodes = _spectra(_microvolts(model, probe.trials.x[rows]), n_fft)
        covariance += ((sources.conj() * gain) @ electrodes.swapaxes(1, 2)).real.sum(axis=0)
        density = np.abs(sources) ** 2 * gain
        spectrum += density.sum(axis=0)
        power.append(density.sum(axis=2))
    log_power = np.log(np.maximum(np.concatenate(power), 1e-30), dtype=float)
    separation = probe.by_class(log_power)[probe.groups].var(axis=0) / np.maximum(
        log_power.var(axis=0), 1e-12
    )
    order = np.argsort(-separation, kind="stable")
    return SpatialPatterns(
        **probe.common,
        channels=list(probe.trials.channels),
        patterns=_unit_peak(covariance)[order],
        frequencies=fft.rfftfreq(n_fft, 1 / probe.sfreq)[spectrum.argmax(axis=1)][order],
        separation=separation[order],
    )


def plot_spatial_patterns(model: keras.Model, trials: Trials, *, count: int = 8) -> Figure:
    """Draw the `count` most discriminative of `spatial_patterns`."""
    if not isinstance(count, int) or count < 1:
        raise InputError(f"Expected count to be a whole number of at least 1, found {count!r}.")
    found = spatial_patterns(model, trials)
    count = min(count, len(found.patterns))
    columns, rows = min(count, 4), math.ceil(count / 4)
    figure = drawing.new_figure(
        max(5, 1 + 2 * columns), 0.4 + 2.2 * rows, f"Spatial patterns, {found.caption}"
    )
    panels = figure.subplots(rows, columns, squeeze=False)
    for i, axes in enumerate(panels.flat[:count]):
        image = drawing.scalp(axes, found.patterns[i], found.channels, 1)
        where = drawing.strongest(found.patterns[i], found.channels)
        title = f"{where}; {found.frequencies[i]:.1f} Hz\nseparation {found.separation[i]:.0%}"
        axes.set_title(title, fontsize="small")
    for axes in panels.flat[count:]:
        axes.set_axis_off()
    figure.colorbar(image, ax=panels, label="Relative to the peak", fraction=0.03)
    return figure


def _gain(stem: Stem, n_fft: int) -> np.ndarray:
    return np.abs(fft.rfft(stem.temporal_kernel.numpy().T, n_fft))


def _spectra(x: np.ndarray, n_fft: int) -> np.ndarray:
    return fft.rfft(x - x.mean(axis=2, keepdims=True), n_fft)


def _unit_peak(rows: np.ndarray) -> np.ndarray:
    """Divide each row by its entry of the largest size."""
    peaks = np.take_along_axis(rows, np.abs(rows).argmax(axis=1)[:, None], axis=1)
    return rows / np.where(peaks == 0, 1, peaks)


def _microvolts(model: keras.Model, x: np.ndarray) -> np.ndarray:
    """Apply the preprocessing as far as it leaves each row an electrode in microvolts."""
    for layer in model.layers[2:-1]:
        if isinstance(layer, Sources):
            return keras.ops.convert_to_numpy(layer.retimed(x))
        if isinstance(layer, Align) or layer.name == "standardize":
            break
        x = keras.ops.convert_to_numpy(layer(x))
    return x
