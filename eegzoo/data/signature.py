"""What a model expects of its input, and what its outputs mean."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

from eegzoo import _internals
from eegzoo.data.channels import find_channels
from eegzoo.errors import InputError

__all__ = ["Signature", "signature_of"]


@dataclass(frozen=True)
class Signature:
    """Channel names, rate in hertz, window (start in seconds from the cue, length) and class names.

    `cap` names the electrodes from which the channels are interpolated, in a model calibrated that way.
    `flat` names those that were flat or railed at calibration, which the model expects to stay so.
    """

    channels: tuple[str, ...]
    sfreq: float
    tmin: float
    n_samples: int
    classes: tuple[str, ...]
    cap: tuple[str, ...] = field(default=(), compare=False, repr=False, kw_only=True)
    flat: tuple[str, ...] = field(default=(), compare=False, repr=False, kw_only=True)

    def __post_init__(self) -> None:
        for key in ("channels", "classes", "cap", "flat"):
            object.__setattr__(self, key, tuple(str(name) for name in getattr(self, key)))
        for key, kind in (("sfreq", float), ("tmin", float), ("n_samples", int)):
            object.__setattr__(self, key, kind(getattr(self, key)))
        if not (self.channels and self.sfreq > 0 and self.n_samples > 0):
            raise InputError(f"A signature needs channels, a positive rate and samples; found {self}.")

    @property
    def tmax(self) -> float:
        """The end of the window in seconds from the cue; the sample at that time is not included."""
        return self.tmin + self.n_samples / self.sfreq

    def _sources(self, have: Sequence[str]) -> tuple[str, ...]:
        """Return the channels to take from a recording that has these: the model's own, or else its cap."""
        lacking = self.cap and None in find_channels(have, self.channels)
        return self.cap if lacking and None not in find_channels(have, self.cap) else self.channels

    def to_dict(self) -> dict[str, Any]:
        """Return the fields as plain values, ready for JSON."""
        fields = {key: value for key, value in vars(self).items() if value or key not in ("cap", "flat")}
        return {key: list(value) if isinstance(value, tuple) else value for key, value in fields.items()}

    @classmethod
    def from_dict(cls, fields: Mapping[str, Any]) -> Signature:
        """Undo `to_dict`."""
        try:
            return cls(**{name: {"cap": (), "flat": (), **fields}[name] for name in cls.__dataclass_fields__})
        except KeyError as error:
            raise InputError(f"The stored signature lacks its {error} field.") from error
        except (TypeError, ValueError) as error:
            raise InputError(f"The stored signature is damaged: {error}") from error


def signature_of(model: Any) -> Signature:
    """Return the signature of a complete model, of `Trials`, or of anything else that has one."""
    if isinstance(model, Signature):
        return model
    if isinstance(own := getattr(model, "signature", None), Signature):
        return own
    if not hasattr(model, "get_layer"):
        hint = " Open it with eegzoo.load_model first." if isinstance(model, str) else ""
        raise InputError(f"Expected a trained model or a Signature, found {type(model).__name__}.{hint}")
    return signature_layer(model).signature


def signature_layer(model: Any) -> Any:
    """Return the layer that describes a Keras model: a complete one, or one that ends in a complete one."""
    if not (inside := signatures_in(model)):
        raise InputError(
            "This is a bare network: it does not know its channels, rate, window or classes. "
            "eegzoo.complete_model(network, trials) adds them."
        )
    found = _describing(model)
    if found is None:
        raise InputError(
            "This model's output is not that of the network it was made from, so its classes are unknown "
            f"(they were {', '.join(inside[0].signature.classes)}). Name them: "
            "eegzoo.complete_model(model, classes=[...])."
        )
    expected = (len(found.signature.channels), found.signature.n_samples)
    shapes = [tuple(tensor.shape[1:]) for tensor in getattr(model, "inputs", ())]
    if shapes not in ([], [expected]):
        raise InputError(
            f"This model takes {shapes[0]}, but the channels and window inside it describe {expected}. "
            "Pass the complete model inside it, or use Keras' own methods."
        )
    return found


def signatures_in(layer: Any) -> list[Any]:
    """Return the signature layers at any depth of a Keras layer or model."""
    return [part for part in _internals.sublayers(layer) if type(part).__name__ == "SignatureLayer"]


def _describing(model: Any) -> Any:
    """Follow a model's output back to a complete model's network, and return that model's signature layer."""
    if type(model).__name__ == "Sequential":
        return _describing(model.layers[-1])
    if len(outputs := list(getattr(model, "outputs", ()))) != 1:
        return None
    call = _internals.call_behind(outputs[0])
    last = call.operation
    own = [layer for layer in model.layers if type(layer).__name__ == "SignatureLayer"]
    if own and last.name == "network":
        return own[0] if outputs[0].shape[1:] == (len(own[0].signature.classes),) else None
    if type(last).__name__ == "Average":
        members = [_describing(_internals.call_behind(x).operation) for x in call.input_tensors]
        return members[0] if all(members) and len({m.signature for m in members}) == 1 else None
    return _describing(last)


def takes_any_cap(model: Any) -> bool:
    """Return whether a model is yet to be fitted to a cap, so that only its classes bind the trials."""
    return hasattr(model, "get_layer") and bool(signature_layer(model).about.get("any_cap"))


def lacks_alignment(model: Any) -> bool:
    """Return whether a model is a published one that aligns, and has yet to be given anybody's trials."""
    record = signature_layer(model).about if hasattr(model, "get_layer") else {}
    aligns = "original" in record and record["preprocessing"]["align"]
    return aligns and not (record.get("adapted") or record.get("finetuned"))


def not_adapted(model: Any) -> str:
    """Return the notice for using, as it is, a model that takes any cap or lacks its alignment."""
    return f"{model.name} has not been adapted to this person; it scores higher after eegzoo.adapt."


def signature_for(model: Any, trials: Any) -> Signature:
    """Return what trials must match: the model's signature or, if it takes any cap, only its classes."""
    own = signature_of(model)
    return replace(trials.signature, classes=own.classes) if takes_any_cap(model) else own


@contextmanager
def advising_adapt(model: Any) -> Iterator[None]:
    """Where input does not match a model that takes any cap, say how to fit the model to it."""
    try:
        yield
    except InputError:
        if not takes_any_cap(model):
            raise
        raise InputError(
            "This model has yet to be fitted to your cap, rate and window. Call model = eegzoo.adapt(model, "
            "trials) first, which needs no labels, or eegzoo.finetune (`eegzoo export` with a recording, or "
            "`eegzoo finetune`)."
        ) from None


def without_extra_axis(x: Any, signature: Signature) -> Any:
    """Return a tensor or array as (trials, channels, samples), or say how its shape is wrong."""
    expected = (len(signature.channels), signature.n_samples)
    shape: tuple[int | None, ...] = tuple(x.shape)

    def fits(*sizes: int) -> bool:
        found = shape[1:]
        return len(found) == len(sizes) and all(a in (b, None) for a, b in zip(found, sizes, strict=True))

    if fits(*expected):
        return x
    if fits(1, *expected):
        return x[:, 0]
    if fits(*expected, 1):
        return x[..., 0]
    mend = "eegzoo.read(..., like=model) and eegzoo.predict match channels, rate and window."
    if fits(signature.n_samples, len(signature.channels)):
        mend = "The axes look swapped: use x.transpose(0, 2, 1)."
    elif list(shape) == list(expected):
        mend = "For a single trial use x[None]; a tf.data.Dataset needs .batch(32)."
    elif fits(expected[0], expected[1] + 1):
        mend = "MNE includes the sample at tmax: use x[..., :-1]."
    raise InputError(
        f"The model expects (trials, {expected[0]} channels, {expected[1]} samples), found {shape}. {mend}"
    )
