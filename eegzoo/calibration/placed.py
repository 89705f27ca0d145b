"""Calibrating an aligned network on a cap that is not its own, by placing the cap's signal on its sites."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import keras
import numpy as np

from eegzoo.assembly import chain, cloning, heads, placed_steps
from eegzoo.calibration import sites
from eegzoo.calibration.any_cap import AnyCap
from eegzoo.calibration.kind import Request, Start, Tuner
from eegzoo.data import Signature, Trials
from eegzoo.data.balance import class_weights
from eegzoo.data.channels import find_channels, listing, match_channels
from eegzoo.data.dead_channels import mostly_dead
from eegzoo.errors import InputError, notify
from eegzoo.layers.originals import Gain
from eegzoo.layers.placing import Placement

_LEAST_OVERLAP = 0.5  # seconds of the trials that must lie in the network's window


class Placed(AnyCap):
    """The sources are whitened where they were recorded, and the logits centred on the person's trials."""

    def __init__(self, model: keras.Model) -> None:
        super().__init__(model)
        self.is_on_sites = "placed" in chain.about(model)  # or it is now to be placed for the first time

    def rows(self, trials: Trials) -> list[int]:
        """A published network gets its own electrodes, as its authors would give them, if all are alive."""
        own = chain.network_view(self.model).channels
        if "original" in chain.about(self.model) and None not in find_channels(trials.channels, own):
            rows = match_channels(trials.channels, own)
            if not {trials.channels[row] for row in rows} & set(mostly_dead(trials)):
                return rows
        return super().rows(trials)

    def steps(self, signature: Signature, rows: Sequence[int]) -> tuple[list[keras.Layer], dict[str, Any]]:
        record, view = chain.about(self.model), chain.network_view(self.model)
        original = record.get("original", {})
        if not (record["preprocessing"]["align"] or "white_gain" in original):
            raise InputError(
                f'missing="place" needs a network that was trained with alignment, and {self.model.name} was '
                'not. Take an -any-cap or -motor preset, or ask for missing="interpolate" or "new-filters".'
            )
        if len(sites.placed(view.channels)) < len(view.channels):
            raise InputError(f"Placing needs a network of named electrodes, found {listing(view.channels)}.")
        native = record.get("placed", {}).get(
            "native_rate", self.model.get_layer("signature").signature.sfreq
        )
        facts = {"placed": {**replace(view, classes=()).to_dict(), "native_rate": native}}
        usable = [signature.channels[row] for row in rows]
        if original and None not in find_channels(usable, view.channels):
            return placed_steps.on_its_own_cap(
                signature, view, record | facts, _start(signature, view)
            ), facts
        layers = preprocessing(signature, rows, view, record | facts)
        own = {layer.name: cloning.clone_layer(layer) for layer in chain.steps_of(self.model)}
        layers[-1:-1] = [own["baseline"]] if "baseline" in own else []
        layers += [own["standardize"]] if "standardize" in own else []
        layers += [Gain(original["white_gain"], name="gain")] if original else []
        return layers, facts

    def calibrate(self, model: keras.Model, trials: Trials) -> None:
        _centre(model, chain.preprocess(model, trials, fit="all"), None)

    def tuner(self, start: Start, request: Request) -> Tuner:
        def settle(model: keras.Model, trials: Trials) -> None:
            weights = class_weights(trials.y, len(trials.classes))[trials.y]
            _centre(model, chain.preprocess_apart(model, trials, fit="all"), weights)

        tuner = super().tuner(start, request)
        return replace(tuner, settle=settle) if start.calibrate and not start.fresh else tuner


def preprocessing(
    signature: Signature, rows: Sequence[int], view: Signature, record: dict[str, Any]
) -> list[keras.Layer]:
    """Return the layers from these rows of a cap to a network's `view`, with the filters of its record."""
    sources, mixing = sites.sources(signature.channels, rows, view.channels)
    placement = Placement(len(view.channels), name="placement")
    placement.build((None, len(sources), view.n_samples))
    # Scaled so that the sites of a sparse cap are, on average, as loud as those of a dense one.
    placement.spread.assign(
        sites.spread(view.channels, sources, 0) * np.sqrt(len(view.channels) / len(sources))
    )
    return [*placed_steps.retiming(signature, view, record, mixing, _start(signature, view)), placement]


def _start(signature: Signature, view: Signature) -> float:
    """Return where in the trials the network's window begins, in seconds."""
    if min(view.tmax, signature.tmax) - max(view.tmin, signature.tmin) < _LEAST_OVERLAP - 0.02:
        sites.remark_on_times(view.tmin, view.tmax, signature)
        return 0
    return view.tmin - signature.tmin


def _centre(model: keras.Model, placed: np.ndarray, weights: np.ndarray | None) -> None:
    """Take the mean logits of these trials from the head's bias: another cap favours one class."""
    network = model.get_layer("network")
    if not any(isinstance(layer, Placement) for layer in model.layers):  # it has its own cap
        return
    if (head := heads.linear_head(network)) is None:
        notify(
            "This network does not end in a dense layer with a bias, so it may favour one class on this cap."
        )
        return
    features = chain.in_chunks(keras.Model(network.inputs[0], head.features), placed).astype(float)
    kernel, bias = head.get()
    logits = features.reshape(len(placed), -1, len(kernel)).mean(axis=1) @ kernel + bias
    head.set(kernel, bias - np.average(logits - logits.mean(axis=1, keepdims=True), axis=0, weights=weights))
