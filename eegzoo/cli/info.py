"""`eegzoo info`: describe a preset, a model file, an architecture or a recording."""

from __future__ import annotations

import textwrap
from pathlib import Path
from typing import Any

from eegzoo.cli.output import JsonFlag, emit
from eegzoo.cli.sources import Source, with_source
from eegzoo.errors import InputError, unknown_name


@with_source
def info(source: Source, as_json: JsonFlag = False) -> None:
    """Describe a preset, a saved model, an architecture, or a recording's channels and events."""
    from eegzoo import datasets
    from eegzoo.data.summary import format_description

    name = source.inputs[0]
    if name in datasets.list_datasets() and not Path(name).exists():
        trials = source.load()
        card = {"trials": repr(trials), "signature": trials.signature.to_dict()}
    elif (card := _model_card(name)) == {}:
        description = source.describe()
        emit(description, format_description(description), as_json)
        return
    emit(card, "\n".join(_lines(card)), as_json)


def _model_card(name: str) -> dict[str, Any]:
    """Return what is known of a model, or nothing if `name` is a recording's."""
    from eegzoo import classical, presets
    from eegzoo.models import registry
    from eegzoo.presets import archive

    path = Path(name).expanduser()
    if path.suffix == ".keras":
        record = archive.inspect(path)
        return (
            {**record["about"], "signature": record["signature"]} if record else {"model": "a bare network"}
        )
    if path.suffix == ".npz":
        try:
            model = classical.load(path)
        except (InputError, OSError):
            return {}
        return {"model": model.name, "signature": model.signature.to_dict()}
    if path.exists() or path.suffix or len(path.parts) > 1:
        return {}
    if name in registry.NETWORKS:
        return {
            "model": name,
            "summary": registry.NETWORKS[name].summary,
            "options": registry.model_options(name),
        }
    if name in classical.NAMES:
        return {"model": name, "summary": "a classical pipeline"}
    if name not in presets.list_presets():
        raise unknown_name("file, model or preset", name, [*registry.NETWORKS, *presets.list_presets()])
    return presets.preset_info(name)


def _lines(card: dict[str, Any], indent: str = "") -> list[str]:
    lines = []
    for key, value in card.items():
        if isinstance(value, dict) and any(
            isinstance(item, dict | list) or len(str(item)) > 30 for item in value.values()
        ):
            lines += [f"{indent}{key}:", *_lines(value, indent + "  ")]
            continue
        if isinstance(value, dict):
            value = ", ".join(f"{name}={item}" for name, item in value.items())
        elif isinstance(value, list):
            value = " ".join(map(str, value))
        lines += textwrap.wrap(
            f"{key}: {value}", 100, initial_indent=indent, subsequent_indent=indent + "    "
        )
    return lines
