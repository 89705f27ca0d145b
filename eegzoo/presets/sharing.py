"""What is uploaded when a model is shared: its files without optimiser or local paths, and a model card."""

from __future__ import annotations

import json
import re
import tempfile
import zipfile
from pathlib import Path
from typing import Any

from eegzoo.data import Signature
from eegzoo.data.signature import signature_layer
from eegzoo.errors import InputError
from eegzoo.presets import catalogue, hub

_ROOT = r"(?:[A-Za-z]:[\\/]|~?/|\\\\)"
_LICENCES = {"MIT": "mit", "Apache-2.0": "apache-2.0"}  # as the Hub spells them


def files_of(model: Any, address: str, licence: str | None) -> dict[str, bytes]:
    """Return the files of a repository that holds this model."""
    from eegzoo.assembly import cloning

    if not hasattr(model, "get_layer"):
        raise InputError(
            f"Only Keras models can be shared, found {type(model).__name__}. Send its file instead."
        )
    layer = signature_layer(model)
    if re.search(r"\bND\b", layer.about.get("licence", "")):
        raise InputError(
            f"This model comes from {layer.about['preset']}, whose licence ({layer.about['licence']}) "
            "allows no changed copies to be shared. Others can load that preset by its name."
        )
    with tempfile.TemporaryDirectory() as folder:
        cloning.clone(model).save(path := Path(folder, "model.keras"))
        with zipfile.ZipFile(path) as archive:
            files = {name: archive.read(name) for name in hub.MEMBERS}
    files["config.json"] = json.dumps(_without_folders(json.loads(files["config.json"]))).encode()
    return {
        **files,
        "README.md": card(layer.signature, _without_folders(layer.about), address, licence).encode(),
    }


def _without_folders(value: Any) -> Any:
    if isinstance(value, dict):
        return {_without_folders(key): _without_folders(own) for key, own in value.items()}
    if isinstance(value, list):
        return [_without_folders(own) for own in value]
    if isinstance(value, str):  # a path that stands alone may have spaces
        return re.sub(rf"^{_ROOT}.*[\\/]|(?<![\w:/.]){_ROOT}\S*[\\/]", "", value)
    return value


def card(signature: Signature, record: dict[str, Any], address: str, licence: str | None) -> str:
    """Return the model card, in Markdown."""
    steps = [f"{key} {value}" for key, value in record["preprocessing"].items() if value and key != "order"]
    window = f"{signature.tmin:g} to {signature.tmax:g} s from the cue"
    facts = {
        "Architecture": record["model"],
        "Classes, in order": ", ".join(signature.classes),
        "Channels, in order": ", ".join(signature.channels)
        + " (or any cap, after adapt)" * bool(record.get("any_cap")),
        "Input": f"microvolts at {signature.sfreq:g} Hz, {window}",
        "Preprocessing, inside the model": "; ".join(steps) or "none",
        "Training": _training(record),
        "Score": _score(record.get("calibration")),
        **_origin(record),
        "Made with": ", ".join(f"{name} {version}" for name, version in record["versions"].items()),
    }
    licence = licence or _LICENCES.get(record.get("licence", ""))
    head = ["library_name: keras", "tags: [eegzoo, eeg, motor-imagery]"]
    head += [f"license: {json.dumps(licence.lower())}"] if licence else []
    return "\n".join(
        [
            *("---", *head, "---", "", "# A decoder of motor-imagery EEG", ""),
            *["**Trained on simulated signals, not on real EEG.**\n"] * bool(record.get("simulated")),
            *("```python", "import eegzoo", "", f'model = eegzoo.load_model("{address}")'),
            *("model = eegzoo.adapt(model, trials)  # your own trials; needs no labels", "```", ""),
            *(f"- **{name}:** {_plain(text)}" for name, text in facts.items()),
            "",
            "It holds no trials, but its weights include averages of the EEG that it was fitted to. A model "
            "of one person may do no better than chance for another. It is not a medical device.",
            "",
        ]
    )


def _training(record: dict[str, Any]) -> str:
    done = [f"from the preset {record['preset']}"] if record.get("preset") else []
    if not done and record.get("n_trials"):
        done.append(f"on {record['n_trials']} trials with the recipe {record.get('recipe')}")
    if tuned := record.get("finetuned"):
        done.append(f"fine-tuned on {tuned['n_trials']} trials")
    elif record.get("adapted"):
        done.append("fitted to one person")
    return "; ".join(done) or "not recorded"


def _score(estimate: dict[str, Any] | None) -> str:
    if not estimate:
        return "none is recorded"
    low, high = estimate["interval"]
    return (
        f"{estimate['accuracy']:.1%} (95% interval {low:.1%} to {high:.1%}; chance "
        f"{estimate['chance']:.0%}), cross-validated on the {estimate['n_trials']} trials of its "
        "fine-tuning. Another day may score lower."
    )


def _origin(record: dict[str, Any]) -> dict[str, str]:
    """Return the credit that is owed for the preset from which a model was made."""
    found = {}
    if "authors" in record:
        found["Original weights"] = f"{record['authors']}, {record['licence']} licence, {record['source']}"
    if data := catalogue.read_catalogue().get(record.get("preset", ""), {}).get("data"):
        found["The preset's training data"] = ", ".join(
            data[key] for key in ("name", "licence") if key in data
        )
    return found


def _plain(text: str) -> str:
    """Keep names from a user's files from being read as Markdown or HTML."""
    return re.sub(r"[\\`*\[\]<>&]", lambda mark: f"\\{mark[0]}", " ".join(text.split()))
