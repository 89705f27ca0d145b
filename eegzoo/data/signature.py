"""What a model expects of its input, and what its outputs mean."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from eegzoo.errors import InputError

__all__ = ["Signature", "signature_of"]


@dataclass(frozen=True)
class Signature:
    """Channel names, rate in hertz, window (start in seconds from the cue, length) and class names."""

    channels: tuple[str, ...]
    sfreq: float
    tmin: float
    n_samples: int
    classes: tuple[str, ...]

    def __post_init__(self) -> None:
        for field in ("channels", "classes"):
            object.__setattr__(self, field, tuple(str(name) for name in getattr(self, field)))
        for field, kind in (("sfreq", float), ("tmin", float), ("n_samples", int)):
            object.__setattr__(self, field, kind(getattr(self, field)))
        if not (self.channels and self.sfreq > 0 and self.n_samples > 0):
            raise InputError(f"A signature needs channels, a positive rate and samples; found {self}.")

    @property
    def tmax(self) -> float:
        """The end of the window in seconds from the cue; the sample at that time is not included."""
        return self.tmin + self.n_samples / self.sfreq

    def to_dict(self) -> dict[str, Any]:
        """Return the fields as plain values, ready for JSON."""
        return {**vars(self), "channels": list(self.channels), "classes": list(self.classes)}

    @classmethod
    def from_dict(cls, fields: Mapping[str, Any]) -> Signature:
        """Undo `to_dict`."""
        try:
            return cls(**{name: fields[name] for name in cls.__dataclass_fields__})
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
    with suppress(ValueError, AttributeError):
        return signature_of(model.get_layer("signature").signature)
    raise InputError(
        "This is a bare network: it does not know its channels, rate, window or classes. "
        "Use a model from eegzoo.train or eegzoo.load_model."
    )


def takes_any_cap(model: Any) -> bool:
    """Return whether a model is yet to be fitted to a cap, so that only its classes bind the trials."""
    with suppress(ValueError, AttributeError):
        return bool(model.get_layer("signature").about.get("any_cap"))
    return False
