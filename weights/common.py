"""What the scripts that search for recipes and train the presets share."""

from __future__ import annotations

import json
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

import eegzoo
from eegzoo._files import write_text
from eegzoo.data import Trials
from eegzoo.data.channels import MOTOR
from eegzoo.training import Augmentation, Preprocessing, Recipe

HERE = Path(__file__).parent
MODELS = ("atcnet", "mbeegse", "frnet", "se-eegnet")
IMAGINED, EXECUTED = (4, 8, 12), (3, 7, 11)
CHANNELS = {"broadband": None, "motor": MOTOR, "c3czc4": ("C3", "Cz", "C4")}


@dataclass(frozen=True)
class Candidate:
    """A recipe, and whether the executed runs join the training data."""

    recipe: Recipe
    executed: bool = True

    def training(self, trials: Trials, subjects: np.ndarray) -> Trials:
        """Return these subjects' trials to train on."""
        runs = IMAGINED + EXECUTED * self.executed
        return trials[np.isin(trials.subject, subjects) & np.isin(trials.run, runs)]


def _candidates(steps: Preprocessing, others: dict[str, Preprocessing]) -> dict[str, Candidate]:
    augmentation = Augmentation(recombine=0.5, shift=0.1)
    plain = Recipe(steps=600, min_epochs=10, validation=0, keep="last", preprocessing=steps)
    augmented = replace(plain, augmentation=augmentation)
    mirrored = replace(plain, augmentation=replace(augmentation, mirror=0.5))
    return {
        "imagined-only": Candidate(augmented, executed=False),
        "executed": Candidate(augmented),
        "mirror": Candidate(mirrored),
        "mirror-average": Candidate(replace(mirrored, keep="average")),
        **{name: Candidate(replace(mirrored, preprocessing=other)) for name, other in others.items()},
    }


CANDIDATES = {
    "broadband": _candidates(Preprocessing(), {"mirror-mean": Preprocessing(detrend="mean")}),
    "motor": _candidates(Preprocessing(band=(8, 30), align=True), {}),
}


def load_physionet(path: Path | None, family: str, subjects: list[int] | None = None) -> Trials:
    """Load the left and right runs, 0 to 4 s from the cue, with a family's channels."""
    runs = sorted(IMAGINED + EXECUTED)
    return eegzoo.datasets.load("physionet", subjects, runs=runs, path=path, channels=CHANNELS[family])


def subject_folds(trials: Trials) -> list[tuple[np.ndarray, np.ndarray]]:
    """Return (training subjects, test subjects) for three contiguous groups of subjects."""
    subjects = np.unique(trials.subject)
    return [(np.setdiff1d(subjects, held), held) for held in np.array_split(subjects, 3)]


def count_correct(model: Any, trials: Trials) -> int:
    """Return how many trials the model labels correctly."""
    return int(np.sum(eegzoo.predict(model, trials).argmax(axis=1) == trials.conform(model).y))


def stored(path: Path, compute: Callable[[], Any]) -> Any:
    """Return the JSON at `path`, computing it first if it is not there, so that a script can resume."""
    if not path.exists():
        write_text(path, json.dumps(compute()))
    return json.loads(path.read_text(encoding="utf-8"))
