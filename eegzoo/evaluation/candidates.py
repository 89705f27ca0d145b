"""A model with its options, and the one-word form of it: `atcnet:attention=se:n_windows=1`."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from eegzoo import classical
from eegzoo.errors import InputError, unknown_name
from eegzoo.models import list_models
from eegzoo.training import Recipe
from eegzoo.training.transfer import STRATEGIES

_WORDS = {"true": True, "false": False, "none": None}


@dataclass(frozen=True)
class Candidate:
    """What to fit in each fold.

    Attributes:
        name: A network or a classical pipeline.
        options: The architecture's or the pipeline's own.
        training: Further arguments of `eegzoo.train`; a classical pipeline has none.
        strategy: What "calibration" fine-tunes, as for `eegzoo.finetune`; None scores the base model.
        adapt: Whether a network is adapted to each tested subject's trials, without their labels.
    """

    name: str
    options: dict[str, Any] = field(default_factory=dict)
    training: dict[str, Any] = field(default_factory=dict)
    strategy: str | None = "all"
    adapt: bool = False

    def __post_init__(self) -> None:
        if self.name not in list_models("all"):
            raise unknown_name("model", self.name, list_models("all"))
        if self.strategy not in (*STRATEGIES, None):
            raise unknown_name("strategy", self.strategy, (*STRATEGIES, "none"))
        if not isinstance(self.adapt, bool):
            raise InputError(f"adapt is true or false, not {self.adapt!r}.")

    @property
    def is_classical(self) -> bool:
        return self.name in classical.NAMES


def parse(
    text: str, *, epochs: int | None = None, recipe: str | Recipe = "default", adapt: bool = False
) -> Candidate:
    """Read `name:option=value:...`. The keywords are defaults for a network that does not set them."""
    name, *pairs = (part.strip() for part in text.split(":"))
    options: dict[str, Any] = {}
    for pair in pairs:
        key, equals, value = pair.partition("=")
        key = key.replace("-", "_")
        if not (key and equals and value) or key in options:
            raise InputError(
                f"Could not read {pair!r} in the model {text!r}. Give each option once, "
                "as in atcnet:attention=se:n_windows=1 or csp-lda:band=8/30."
            )
        options[key] = _value(value)
    strategy = options.pop("strategy", "all")
    if name in classical.NAMES:
        return Candidate(name, options, strategy=strategy)
    training = {"epochs": options.pop("epochs", epochs), "recipe": options.pop("recipe", recipe)}
    adapt = options.pop("adapt", adapt)
    return Candidate(name, options, training, strategy, adapt)


def _value(text: str) -> Any:
    if "/" in text:
        return tuple(_value(part) for part in text.split("/") if part)
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    return _WORDS.get(text.lower(), text)
