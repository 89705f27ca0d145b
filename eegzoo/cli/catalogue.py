"""`eegzoo list`: the architectures, data sets and presets."""

from __future__ import annotations

import itertools
import re
import statistics
from typing import Annotated, Any

import typer

from eegzoo.cli.output import JsonFlag, emit, table

_START = """For your own cap, start with motor-imagery or atcnet-any-cap (left against right hand):
  eegzoo finetune motor-imagery mine.edf --events T1=left_hand,T2=right_hand --out me.keras
motor-imagery-4 adds feet and rest. Presets with a number of channels are networks for one fixed cap; those
that end in -physionet are broadband, and much of their score is likely gaze. Those with bci2a or bci2b
in their name, and BaseNet's, are other labs' weights, which are downloaded on first use."""
_COMPARED = """Cross-subject presets on other labs' people: adapted on 40 trials, then frozen or learning each
label after answering. Grasp is a hand against rest, the others left against right. A few points are noise."""
_COLUMNS = ("2b, frozen", "2b, labels", "Two labs, labels", "Grasp, labels")


def catalogue(
    pattern: Annotated[str, typer.Argument(help="Show only the names that contain this.")] = "",
    as_json: JsonFlag = False,
) -> None:
    """List the architectures, data sets and pretrained models."""
    from eegzoo import datasets, models
    from eegzoo.models.registry import NETWORKS
    from eegzoo.presets.catalogue import read_catalogue, read_comparison

    def chosen(names: Any) -> list[str]:
        return [name for name in names if pattern in name]

    cards = read_catalogue()
    found = {
        "models": chosen(NETWORKS),
        "classical": chosen(models.list_models("classical")),
        "datasets": chosen(datasets.list_datasets()),
        "presets": chosen(cards),
    }
    shown = sorted(found["presets"], key=lambda name: not _takes_any_cap(name))
    rows = [_row(name, cards[name]) for name in shown] if pattern else _folded(shown, cards)
    sections = {
        "presets": table([("Preset", "Channels", "Measured here", "Published"), *rows])
        + "\n\n`eegzoo info NAME` gives each score's protocol and caveats; the protocols differ."
        + ("" if pattern else " `eegzoo list atcnet` unfolds a model's rows."),
        "models": table([("Network", ""), *((name, NETWORKS[name].summary) for name in found["models"])]),
        "classical": "Classical pipelines: " + ", ".join(found["classical"]),
        "datasets": "Data sets: " + ", ".join(found["datasets"]),
    }
    text = "\n\n".join(section for kind, section in sections.items() if found[kind])
    compared = {name: own for name, own in read_comparison()["presets"].items() if pattern in name}
    sides = [(name, *(f"{own[column]:.1%}" for column in _COLUMNS)) for name, own in compared.items()]
    text = (
        text if pattern else f"{_START}\n\n{_COMPARED}\n\n{table([('Preset', *_COLUMNS), *sides])}\n\n{text}"
    )
    emit({**found, "comparison": compared}, text or f"No name contains {pattern!r}.", as_json)


def _takes_any_cap(name: str) -> bool:
    from eegzoo.presets.published import PRESETS

    source = PRESETS.get(name, (None,))[0]
    return name.startswith("motor-imagery") or name.endswith("-any-cap") or bool(source and source.view)


def _folded(names: list[str], cards: dict[str, Any]) -> list[tuple[object, ...]]:
    """Return a row for each preset, but one for all that differ only by their subject."""
    rows = []
    for _, group in itertools.groupby(names, lambda name: re.sub(r"-s\d+$", "-s", name)):
        members = list(group)
        card, name = dict(cards[members[0]]), members[0]
        if len(members) > 1:
            name += f" to -{members[-1].rpartition('-')[2]}"
            card |= {"measured": None, "published": None}
            for kind in (
                kind for kind in ("measured", "published") if all(cards[m].get(kind) for m in members)
            ):
                scores = [cards[member][kind] for member in members]
                card[kind] = {
                    "accuracy": statistics.fmean(score["accuracy"] for score in scores),
                    "n_trials": sum(score.get("n_trials", 0) for score in scores),
                }
        rows.append(_row(name, card))
    return rows


def _row(name: str, card: dict[str, Any]) -> tuple[object, ...]:
    measured, published = card.get("measured"), card.get("published")
    return (
        name,
        "any" if _takes_any_cap(name) else len(card["signature"]["channels"]),
        f"{measured['accuracy']:.1%} of {measured['n_trials']}" if measured else "",
        f"{published['accuracy']:.1%}" if published else "",
    )
