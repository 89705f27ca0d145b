"""Calibrating an aligned network on a cap that is not its own, by placing the cap's signal on its sites."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import keras
import numpy as np

from eegzoo.assembly import chain, cloning, heads
from eegzoo.calibration import sites
from eegzoo.calibration.any_cap import AnyCap
from eegzoo.calibration.kind import Request, Start, Tuner
from eegzoo.data import Signature, Trials
from eegzoo.data.balance import class_weights
from eegzoo.data.channels import listing
from eegzoo.errors import InputError, notify
from eegzoo.layers.placing import Placement, Sources
from eegzoo.layers.preprocessing import Detrend

_LEAST_OVERLAP = 0.5  # seconds of the trials that must lie in the network's window


class Placed(AnyCap):
    """The sources are whitened where they were recorded, and the logits centred on the person's trials."""

    def __init__(self, model: keras.Model) -> None:
        super().__init__(model)
        self.is_on_sites = "placed" in chain.about(model)  # or it is now to be placed for the first time

    def steps(self, signature: Signature, rows: Sequence[int]) -> tuple[list[keras.Layer], dict[str, Any]]:
        record, view = chain.about(self.model), chain.network_view(self.model)
        if not record["preprocessing"]["align"]:
            raise InputError(
                f'missing="place" needs a network that was trained with alignment, and {self.model.name} was '
                'not. Take an -any-cap or -motor preset, or ask for missing="interpolate" or "new-filters".'
            )
        if len(sites.placed(view.channels)) < len(view.channels):
            raise InputError(f"Placing needs a network of named electrodes, found {listing(view.channels)}.")
        native = record.get("placed", {}).get(
            "native_rate", self.model.get_layer("signature").signature.sfreq
        )
        layers = preprocessing(signature, rows, view, record["preprocessing"], native)
        own = {layer.name: cloning.clone_layer(layer) for layer in chain.steps_of(self.model)}
        layers[-1:-1] = [own["baseline"]] if "baseline" in own else []
        layers += [own["standardize"]] if "standardize" in own else []
        return layers, {"placed": {**replace(view, classes=()).to_dict(), "native_rate": native}}

    def calibrate(self, model: keras.Model, trials: Trials) -> None:
        _centre(model, chain.preprocess(model, trials, fit="all"), None)

    def tuner(self, start: Start, request: Request) -> Tuner:
        def settle(model: keras.Model, trials: Trials) -> None:
            weights = class_weights(trials.y, len(trials.classes))[trials.y]
            _centre(model, chain.preprocess_apart(model, trials, fit="all"), weights)

        tuner = super().tuner(start, request)
        return replace(tuner, settle=settle) if start.calibrate and not start.fresh else tuner


def preprocessing(
    signature: Signature, rows: Sequence[int], view: Signature, steps: dict[str, Any], native_rate: float
) -> list[keras.Layer]:
    """Return the layers from these rows of a cap to a network's `view`, with the filters of its `steps`."""
    sources, mixing = sites.sources(signature.channels, rows, view.channels)
    start = view.tmin - signature.tmin
    if min(view.tmax, signature.tmax) - max(view.tmin, signature.tmin) < _LEAST_OVERLAP - 0.02:
        sites.remark_on_times(view.tmin, view.tmax, signature)
        start = 0
    filters = [native_rate, *(steps["band"] or (None, None)), steps["order"], steps["notch"]]
    shape = (None, len(signature.channels), signature.n_samples)
    mixer = Sources(
        signature.sfreq, len(sources), [start, view.sfreq, view.n_samples], filters, name="sources"
    )
    mixer.build(shape)
    mixer.mixing.assign(mixing)
    placement = Placement(len(view.channels), name="placement")
    placement.build(mixer.compute_output_shape(shape))
    # Scaled so that the sites of a sparse cap are, on average, as loud as those of a dense one.
    placement.spread.assign(
        sites.spread(view.channels, sources, 0) * np.sqrt(len(view.channels) / len(sources))
    )
    return [Detrend(name="detrend"), mixer, placement]


def _centre(model: keras.Model, placed: np.ndarray, weights: np.ndarray | None) -> None:
    """Take the mean logits of these trials from the head's bias: another cap favours one class."""
    network = model.get_layer("network")
    if (head := heads.linear_head(network)) is None:
        notify(
            "This network does not end in a dense layer with a bias, so it may favour one class on this cap."
        )
        return
    logits = np.log(np.maximum(chain.in_chunks(network, placed), 1e-30))
    mean = np.average(logits - logits.mean(axis=1, keepdims=True), axis=0, weights=weights)
    kernel, bias = head.get()
    head.set(kernel, bias - mean)
