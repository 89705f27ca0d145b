"""The kinds of trained model. Each answers for its own calibration, so no caller has to tell them apart."""

from __future__ import annotations

from typing import Any

from eegzoo.calibration.kind import Kind
from eegzoo.data import signature_of


def kind_of(model: Any, *, unwrap: bool = True, place: bool = False) -> Kind:
    """Return the calibration of a trained model. Only a Keras model loads TensorFlow.

    A model of the user's around a complete one is regrouped, or without `unwrap` taken as it is. `place`
    asks for a network to be placed on the trials' cap.
    """
    signature_of(model)
    if not hasattr(model, "get_layer"):
        return Kind(model)
    from eegzoo.assembly import chain, regrouping
    from eegzoo.calibration.linear import Linear
    from eegzoo.calibration.network import Network
    from eegzoo.calibration.placed import Placed

    if not (unwrap or chain.is_complete(model)):
        return Kind(model)
    record = chain.about(model := regrouping.unwrapped(model))
    return (Linear if "design" in record else Placed if place or "placed" in record else Network)(model)
