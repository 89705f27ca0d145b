"""Any cap, and following a person: `python -m benchmarks.following DIR_2B DIR_LABS`.

On BCI IV-2b each preset is adapted to the first 40 trials of day 3, and answers days 4 and 5 in their order.
`--days 1 2` scores earlier days and stores nothing; use that to try ideas. `--presets` measures only those
again.
"""

from __future__ import annotations

import argparse
import json
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import eegzoo
from benchmarks.timing import HERE, MAIN
from eegzoo._files import write_text
from eegzoo.data import Trials
from eegzoo.data.class_names import match_classes

VERSION, TEST_DAYS, BLOCK = 1, [4, 5], 20
PRESETS = ("motor-imagery", *(f"{name}-any-cap" for name in MAIN))
COMPARED = (
    *PRESETS,
    *(f"basenet-{name}" for name in ("stieger", "lee", "dreyer", "bci2a-without-s01")),
    "motor-imagery-4",
    *(f"{name}-physionet-motor" for name in MAIN),
    "atcnet-physionet-c3czc4",
)
HANDS = ["left_hand", "right_hand"]
PROTOCOLS = {"frozen": None, "drift": "drift", "labels": "labels"}


def scored(model: Any, trials: Trials, online: str | None, *, cued: bool = True) -> dict[str, Any]:
    """Return the accuracy, and whether the learner said that it cannot follow."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        answers = eegzoo.predict(model, trials if cued else trials.replace(y=None), online=online)
    told = any("cannot follow" in str(notice.message) for notice in caught)
    return {"accuracy": float(np.mean(answers.argmax(axis=1) == trials.y)), "told": told}


def reordered(trials: Trials) -> Iterator[tuple[str, Trials]]:
    """Yield each day with one class four times as common as the other, and in blocks of one class."""
    uneven, blocks = [], []
    for number, day in enumerate(np.unique(trials.run)):
        common, rare = (np.flatnonzero((trials.run == day) & (trials.y == (number + i) % 2)) for i in (0, 1))
        uneven += sorted([*common, *rare[::4]])
        starts = range(0, max(len(common), len(rare)), BLOCK)
        blocks += [row for start in starts for own in (common, rare) for row in own[start : start + BLOCK]]
    yield "80:20", trials[uneven]
    yield "blocks", trials[blocks]


def calibrated(name: str, seen: Trials) -> Any:
    """Return a preset that is adapted without labels, placed if need be, and answers only the two hands."""
    model = eegzoo.adapt(name, seen.replace(y=None), missing="place")
    return eegzoo.Learner(model, classes=HANDS).model if model.output_shape[1] > 2 else model


def other_hands(trials: Trials, presets: list[str]) -> dict[str, Any]:
    """Score one person's left and right trials after the first 40 of them."""
    columns = match_classes(trials.classes, HANDS)
    trials = trials[[columns[label] is not None for label in trials.y]]._with_classes(HANDS)
    models = {name: calibrated(name, trials[:40]) for name in presets}
    return {
        f"{name}/{key}": scored(model, trials[40:], PROTOCOLS[key])
        for name, model in models.items()
        for key in ("frozen", "labels")
    }


def another_lab(trials: Trials, days: list[int], presets: list[str]) -> dict[str, Any]:
    """Score one person."""
    seen, later = trials[trials.run == 3][:40], trials[np.isin(trials.run, days)]
    later, found = later.replace(session=later.run), dict[str, Any]()
    for name in presets:
        model = calibrated(name, seen)
        found |= {f"{name}/{key}": scored(model, later, online) for key, online in PROTOCOLS.items()}
        if name in PRESETS[:2]:
            found[f"{name}/unadapted"] = scored(name, later, "labels")
        if name == PRESETS[0]:
            found[f"{name}/uncued"] = scored(model, later, "drift", cued=False)
            for order, own in reordered(later):
                found |= {f"{order}/{key}": scored(model, own, online) for key, online in PROTOCOLS.items()}
                found[f"{order}/uncued"] = scored(model, own, "drift", cued=False)
    return found


def grasp(trials: Trials, presets: list[str]) -> dict[str, Any]:
    """Score hand against rest after 40 labelled trials. A network learns them as a learner does."""
    seen, later, found = trials[:40], trials[40:], dict[str, Any]()
    for name in presets:
        if name == PRESETS[0]:
            model = eegzoo.finetune(name, seen, progress=False)
        else:
            learner = eegzoo.Learner(eegzoo.adapt(name, seen, missing="place"), classes=seen.classes)
            learner.learn(seen)
            model = learner.model
        found |= {f"{name}/{key}": scored(model, later, online) for key, online in PROTOCOLS.items()}
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("bci2b", type=Path)
    parser.add_argument("labs", type=Path)
    parser.add_argument("--days", type=int, nargs="+", default=TEST_DAYS)
    parser.add_argument("--presets", nargs="+", default=list(COMPARED))
    args = parser.parse_args()
    warnings.simplefilter("ignore", eegzoo.EEGZooWarning)
    files = sorted(args.bci2b.glob("B0?.npz"))
    record: dict[str, Any] = {
        "bci2b": {f.stem: another_lab(eegzoo.read(f), args.days, args.presets) for f in files}
    }
    if args.days == TEST_DAYS:
        files = sorted(args.labs.glob("grasp-*.npz"))
        record["grasp"] = {file.stem: grasp(eegzoo.read(file), args.presets) for file in files}
        files = [args.labs / f"{name}-s1.npz" for name in ("feet", "daisy")]
        record["hands"] = {file.stem: other_hands(eegzoo.read(file), args.presets) for file in files}
        stored = json.loads((path := HERE / "results" / "following.json").read_text(encoding="utf-8"))
        for data, people in record.items():
            for person, rows in people.items():
                stored.setdefault(data, {}).setdefault(person, {}).update(rows)
        write_text(path, json.dumps({**stored, "version": VERSION}) + "\n")
    for data, people in record.items():
        for key in next(iter(people.values())):
            each = np.array([[row[key]["accuracy"], row[key]["told"]] for row in people.values()])
            print(
                f"{data} {key:40} {each[:, 0].mean():.1%}, told {each[:, 1].sum():.0f}",
                np.round(100 * each[:, 0]),
            )


if __name__ == "__main__":
    main()
