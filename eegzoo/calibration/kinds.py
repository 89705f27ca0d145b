"""The kinds of trained model. Each answers for its own calibration, so no caller has to tell them apart."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from eegzoo.calibration.kind import Kind
from eegzoo.data import signature_of

if TYPE_CHECKING:
    from eegzoo.calibration.network import Network


def kind_of(model: Any) -> Kind:
    """Return the calibration of a trained model. Only a Keras model loads TensorFlow."""
    signature_of(model)
    if not hasattr(model, "get_layer"):
        return Kind(model)
    from eegzoo.assembly import chain, regrouping
    from eegzoo.calibration.linear import Linear
    from eegzoo.calibration.network import Network

    model = regrouping.unwrapped(model)
    kind: type[Network] = Linear if "design" in chain.about(model) else Network
    return kind(model)
