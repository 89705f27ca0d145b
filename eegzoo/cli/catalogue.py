"""`eegzoo list`: the architectures, data sets and presets."""

from __future__ import annotations

from typing import Annotated, Any

import typer

from eegzoo.cli.output import JsonFlag, emit, table


def catalogue(
    pattern: Annotated[str, typer.Argument(help="Show only the names that contain this.")] = "",
    as_json: JsonFlag = False,
) -> None:
    """List the architectures, data sets and pretrained models."""
    from eegzoo import datasets, models
    from eegzoo.models.registry import NETWORKS
    from eegzoo.presets.catalogue import read_catalogue

    def chosen(names: Any) -> list[str]:
        return [name for name in names if pattern in name]

    cards = read_catalogue()
    found = {
        "models": chosen(NETWORKS),
        "classical": chosen(models.list_models("classical")),
        "datasets": chosen(datasets.list_datasets()),
        "presets": chosen(cards),
    }
    header = ("Preset", "Channels", "Measured here", "Published")
    sections = {
        "models": table([("Network", ""), *((name, NETWORKS[name].summary) for name in found["models"])]),
        "classical": "Classical pipelines: " + ", ".join(found["classical"]),
        "datasets": "Data sets: " + ", ".join(found["datasets"]),
        "presets": table([header, *(_row(name, cards[name]) for name in found["presets"])])
        + "\n\n`eegzoo info NAME` gives each score's protocol and caveats.",
    }
    text = "\n\n".join(section for kind, section in sections.items() if found[kind])
    emit(found, text or f"No name contains {pattern!r}.", as_json)


def _row(name: str, card: dict[str, Any]) -> tuple[object, ...]:
    measured, published = card.get("measured"), card.get("published")
    return (
        name,
        len(card["signature"]["channels"]),
        f"{measured['accuracy']:.1%} of {measured['n_trials']}" if measured else "",
        f"{published['accuracy']:.1%}" if published else "",
    )
