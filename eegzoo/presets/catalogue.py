"""The catalogue of presets. It needs neither the network nor TensorFlow."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

from eegzoo.errors import FileError, unknown_name
from eegzoo.presets import published

FORMAT_VERSION = 1
_PACKAGE = Path(__file__).parent.parent
# A wheel has the folder inside the package; a checkout has it beside the package.
FOLDER = _PACKAGE / "weights" if (_PACKAGE / "weights").is_dir() else _PACKAGE.parent / "weights"


def read_catalogue() -> dict[str, dict[str, Any]]:
    """Return every preset's card by its name."""
    cards, compared = _stored("catalogue.json")["presets"], read_comparison()
    for name, (source, subject) in published.PRESETS.items():
        cards[name] = source.card(subject)
        if name in compared["presets"]:
            measured = {"accuracy": compared["presets"][name]["2b, frozen"], "n_trials": compared["n_trials"]}
            cards[name] |= {"protocol": compared["protocol"], "measured": measured}
    return dict(sorted(cards.items()))


def read_comparison() -> dict[str, Any]:
    """Return the scores of the cross-subject presets on other labs' people, and their protocol."""
    return _stored("comparison.json")


def _stored(name: str) -> dict[str, Any]:
    try:
        stored = json.loads((FOLDER / name).read_text(encoding="utf-8"))
        return {**stored, "presets": dict(stored["presets"])}
    except (OSError, ValueError, KeyError) as error:
        raise FileError(
            f"The catalogue {FOLDER / name} is missing or damaged ({error}). Reinstall eegzoo."
        ) from error


def list_presets() -> list[str]:
    """Return the names of the pretrained models."""
    return list(read_catalogue())


def preset_info(name: str) -> dict[str, Any]:
    """Return a preset's card: model, data and licence, signature, recipe, seed, score and SHA-256."""
    cards = read_catalogue()
    if name not in cards:
        raise unknown_name("preset", name, cards)
    return {"name": name, **cards[name]}
