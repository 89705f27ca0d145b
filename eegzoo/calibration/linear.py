"""Calibrating a linear model of sites, such as "motor-imagery"."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import keras
import numpy as np

from eegzoo.assembly import chain
from eegzoo.calibration import head, sites
from eegzoo.calibration.any_cap import AnyCap
from eegzoo.calibration.head_readout import TangentReadout
from eegzoo.calibration.kind import Request, Start, Tuner
from eegzoo.calibration.readout import Readout
from eegzoo.data import Signature, Trials
from eegzoo.data.balance import notice_of_uneven
from eegzoo.layers.preprocessing import Detrend
from eegzoo.layers.tangent import RATE, Rhythms, TangentSpace

_SHORTEST_SEGMENT = 0.25


class Linear(AnyCap):
    """Its head reads tangent-space features, and is solved for unless the user has set the training."""

    sees_signal = False

    def steps(self, signature: Signature, rows: Sequence[int]) -> tuple[list[keras.Layer], dict[str, Any]]:
        return preprocessing(signature, rows, chain.about(self.model)["design"]), {}

    def tuner(self, start: Start, request: Request) -> Tuner:
        stepwise = super().tuner(start, request)
        if not (request.is_plain and _has_its_own_head(start.model)):
            return stepwise

        def solve(model: keras.Model, trials: Trials, whole: bool) -> None:
            features = chain.preprocess(model, trials, fit="all" if start.calibrate else None)
            features = features.reshape(
                len(trials), -1, model.get_layer("tangent").n_bands, features.shape[2]
            )
            network = model.get_layer("network")
            weighted = notice_of_uneven(trials.y, trials.classes, request.balance) and request.balance
            kernel, bias = network.get_weights()
            network.set_weights(head.calibrated(features, trials.y, kernel, bias, weighted))

        return Tuner(solve, 5)

    def readout(self) -> Readout:
        return TangentReadout(self.model) if _has_its_own_head(self.model) else super().readout()

    def _rebuilt(
        self, model: keras.Model, new: Signature, seed: int, /, *, head: bool = False, **changes: Any
    ) -> tuple[keras.Model, set[int]]:
        """A linear head can start from zero, and from what it knew of any class."""
        rebuilt, fresh = super()._rebuilt(model, new, seed, head=head, **changes)
        if fresh:
            self._start_head(rebuilt, model, keep=not head and len(model.get_layer("network").weights) == 2)
        return rebuilt, fresh


def _has_its_own_head(model: keras.Model) -> bool:
    """Return whether nothing was frozen in the network, or added to it."""
    network = model.get_layer("network")
    kinds = [type(layer).__name__ for layer in network.layers]
    return kinds == ["InputLayer", "Flatten", "Dense"] and len(network.trainable_weights) == 2


def preprocessing(signature: Signature, rows: Sequence[int], design: Mapping[str, Any]) -> list[keras.Layer]:
    """Return the layers from these rows of a cap to the features of a design's sites, bands and segments."""
    sources, mixing = sites.sources(signature.channels, rows, design["sites"])
    placement = sites.pairwise(sites.spread(design["sites"], sources, 0.1))
    shape = (None, len(signature.channels), signature.n_samples)
    rhythms = Rhythms(signature.sfreq, len(mixing), design["bands"], name="rhythms")
    rhythms.build(shape)
    rhythms.mixing.assign(mixing)
    segments = _segments(signature, design)
    tangent = TangentSpace(len(design["bands"]), segments, placement.shape[1], name="tangent")
    tangent.build(rhythms.compute_output_shape(shape))
    tangent.placement.assign(placement)
    return [Detrend(name="detrend"), rhythms, tangent]


def _segments(signature: Signature, design: Mapping[str, Any]) -> list[tuple[int, int, float]]:
    """Return the samples of each of the design's segments in this window, and the share that they cover."""
    spans = np.array(design["segments"], float)
    inside = np.clip(spans, signature.tmin, signature.tmax)
    lengths = np.diff(inside)[:, 0]
    shares = np.where(lengths > _SHORTEST_SEGMENT - 0.02, lengths / np.diff(spans)[:, 0], 0)
    if not shares[: design["trained"]].any():
        sites.remark_on_times(spans[0, 0], spans[design["trained"] - 1, 1], signature)
        shares = np.eye(len(spans))[design["trained"] // 2]
        inside[:] = signature.tmin, signature.tmax
    if len(spans) == 1:  # a design for sliding windows, which has no place in time to weigh
        shares = np.ones(1)
    samples = np.round((inside - signature.tmin) * RATE).astype(int).tolist()
    return [(start, stop, float(share)) for (start, stop), share in zip(samples, shares, strict=True)]
