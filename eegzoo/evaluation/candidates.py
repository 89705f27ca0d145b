"""A model with its options, and the one-word form of it: `atcnet:attention=se:n_windows=1`."""

from __future__ import annotations

import re
import uuid
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from eegzoo import classical
from eegzoo.calibration.kind import STRATEGIES
from eegzoo.data import Trials
from eegzoo.data.channels import listing
from eegzoo.data.signature import signature_layer
from eegzoo.errors import InputError, notify, unknown_name
from eegzoo.evaluation.protocols import FINE_TUNING
from eegzoo.models import list_models
from eegzoo.models.registry import is_trained, name_of
from eegzoo.presets import list_presets, preset_info
from eegzoo.training import Recipe, choices
from eegzoo.training.inference import check_online

# A file or address may hold colons of its own: C:\me.keras, https://host/me.keras#sha256=...
_FILE = re.compile(r".+?\.(keras|npz)(#sha256=\w+)?(?=:|$)")
_WORDS = {"true": True, "false": False, "none": None}


@dataclass(frozen=True)
class Candidate:
    """What to fit in each fold.

    Attributes:
        name: What the model is called.
        options: The architecture's or the pipeline's own.
        training: Further arguments of `eegzoo.train`; a classical pipeline has none.
        strategy: What is fine-tuned, as for `eegzoo.finetune`; None scores the base model.
        adapt: Whether a network is adapted to each tested subject's trials, without their labels.
        online: The online protocol on the test trials, as for `eegzoo.predict`.
        given: The user's builder, or a trained model to fine-tune; None for the zoo's architectures.
        token: Tells this candidate from others whose builders have the same name.
    """

    name: str
    options: dict[str, Any] = field(default_factory=dict)
    training: dict[str, Any] = field(default_factory=dict)
    strategy: str | None = "all"
    adapt: bool = False
    online: str | None = None
    given: Any = None
    token: str = field(default_factory=lambda: uuid.uuid4().hex, compare=False)

    @classmethod
    def of(
        cls, model: Any, options: Mapping[str, Any], training: Mapping[str, Any], **more: Any
    ) -> Candidate:
        """Take whatever `eegzoo.train` takes as a model."""
        chosen = choices.resolve(model)
        given = None if isinstance(chosen, str) else chosen
        return cls(name_of(model), dict(options), dict(training), given=given, **more)

    def __post_init__(self) -> None:
        if self.is_trained and (self.options or self.training.get("preprocessing")):
            raise InputError(f"{self.name} is trained, and keeps its own options and preprocessing.")
        if self.strategy not in (*STRATEGIES, None):
            raise unknown_name("strategy", self.strategy, (*STRATEGIES, "none"))
        if not isinstance(self.adapt, bool):
            raise InputError(f"adapt is true or false, not {self.adapt!r}.")
        if check_online(self.online) and self.adapt:
            raise InputError(
                "adapt sees all test trials at once, and an online protocol only the past. Choose one."
            )
        if self.online == "labels" and self.is_classical:
            raise InputError(
                f'{self.name} can only follow drift. Give it online="drift" ({self.name}:online=drift).'
            )

    def check(self, protocol: str, trials: Any) -> None:
        """Refuse settings that the protocol has no use for, and tell of a preset that knows these people."""
        if self.strategy != "all" and protocol not in FINE_TUNING and not self.is_trained:
            raise InputError(
                f"The option strategy belongs to the protocol 'calibration' or 'pooled', not to "
                f"{protocol!r}, or to a trained model."
            )
        if "missing" in self.training and not self.is_trained:
            raise InputError(f"missing is for a trained model; {self.name} learns the channels that it gets.")
        preset = self.is_trained and signature_layer(self.given).about.get("preset")
        if preset in list_presets() and isinstance(trials, Trials):
            data = preset_info(preset)["data"]
            people = {trials._provenance.person(subject) for subject in set(trials.subject.tolist())}
            seen = [n for n in data.get("subjects", ()) if ("physionet", "", str(n)) in people]
            if seen and data["name"].startswith("PhysioNet"):
                notify(f"{preset} was trained on subjects {listing(seen)}, so their scores are flattered.")

    @property
    def is_classical(self) -> bool:
        return self.given is None and self.name in classical.NAMES

    @property
    def is_trained(self) -> bool:
        return is_trained(self.given)

    @property
    def model(self) -> Any:
        """What `eegzoo.train` takes."""
        return self.name if self.given is None else self.given


def parse(
    text: Any,
    *,
    epochs: int | None = None,
    recipe: str | Recipe = "default",
    adapt: bool = False,
    online: str | None = None,
) -> Candidate:
    """Read `name:option=value:...`. The keywords are defaults for a network that does not set them."""
    name, pairs = split(text) if isinstance(text, str) else (text, [])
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
    strategy, online = options.pop("strategy", "all"), options.pop("online", online)
    if isinstance(name, str) and name in classical.NAMES:
        return Candidate(name, options, strategy=strategy, online=online)
    training = {"epochs": options.pop("epochs", epochs), "recipe": options.pop("recipe", recipe)}
    training |= {key: options.pop(key) for key in ("balance", "missing") if key in options}
    adapt = options.pop("adapt", adapt)
    return Candidate.of(name, options, training, strategy=strategy, adapt=adapt, online=online)


def split(text: str) -> tuple[str, list[str]]:
    """Return the model that a text names, and the options after it."""
    text = text.strip()
    match = _FILE.match(text) or choices.BUILDER.match(text)
    name = text.partition(":")[0]
    if match and name not in list_models("all"):
        name = match[0]
    return name.strip(), [part.strip() for part in text[len(name) :].split(":")[1:]]


def _value(text: str) -> Any:
    if "/" in text:
        return tuple(_value(part) for part in text.split("/") if part)
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    return _WORDS.get(text.lower(), text)
