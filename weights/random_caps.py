"""PhysioNet's trials as other caps, references and windows would have recorded them, placed on the sites."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from pathlib import Path

import keras
import numpy as np
from tqdm import tqdm

import eegzoo
from eegzoo.assembly import chain, preprocessing_steps
from eegzoo.calibration import linear, placed, sites
from eegzoo.data import Signature, Trials
from eegzoo.data.channels import MOTOR
from weights import common
from weights.any_cap import SITES
from weights.site_heads import CAPS

STEPS = eegzoo.Preprocessing(band=(8, 30), align=True, standardize=None)
NATIVE_RATE = 160.0
# The first half second holds the response to the cue, which is particular to a screen.
VIEW = Signature(tuple(SITES), 80, 0.5, 280, ("left_hand", "right_hand"))
_HEADSETS = [CAPS["10-20"], CAPS["13"], "C3 C4 Cz F3 F4 P3 P4 Pz", "FC3 FC4 C3 Cz C4 CP3 CP4 Pz"]
_REFERENCES = ["Fz", "Cz", "Fpz", "FCz", "CPz", "T9", "T10", "Pz", "AFz"]
_PAIRS = [("FC", "CP"), ("FC", "CP"), ("F", "P"), ("FC", "P"), ("F", "CP")]
_VIEWS, _FEWEST_VIEWS, _PAUSES = 360, 8, 30  # in all; of one subject; that join each view


def random_cap(trials: Trials, kind: int, rng: np.random.Generator) -> Trials:
    """Return the trials on one of 8 kinds of cap: whole, bipolar, tiny, a headset, or random electrodes."""
    if kind == 0:
        return trials
    if kind <= 2:
        columns = "3z4" if rng.random() < 0.7 else "34"
        front, back = (trials.pick([row + c for c in columns]).x for row in _PAIRS[rng.integers(len(_PAIRS))])
        return trials.replace(x=front - back, channels=[f"C{column}" for column in columns])
    names = ["C3", "Cz", "C4"] if rng.random() < 0.7 else ["C3", "C4"]
    if kind == 5:
        names = _HEADSETS[rng.integers(len(_HEADSETS))].split()
    while kind > 5:
        names = rng.choice(sorted({*MOTOR, *SITES}), rng.integers(4, 16), replace=False).tolist()
        if (sites.angles(("C3", "C4"), names).min(axis=1) < 26).all():
            break
    cap, reference = trials.pick(names), rng.choice([name for name in _REFERENCES if name not in names])
    return cap if rng.random() < 0.35 else cap.replace(x=cap.x - trials.pick([reference]).x)


def on_sites(trials: Trials) -> list[keras.Layer]:
    """Return the unfitted preprocessing from the trials' cap to the networks' view."""
    rows = range(len(trials.channels))
    record = {"preprocessing": dataclasses.asdict(STEPS), "placed": {"native_rate": NATIVE_RATE}}
    return placed.preprocessing(trials.signature, rows, VIEW, record)


@dataclass(frozen=True)
class Lessons:
    """Examples for a network, with what a linear model makes of each.

    Attributes:
        x: (examples, sites, samples), in float16.
        y: 0 for left, 1 for right, and -1 for a pause between cues.
        sides: The teacher's logit for right against left, by (examples, segments, bands).
        powers: The mean logarithm of the power in each band.
    """

    x: np.ndarray
    y: np.ndarray
    sides: np.ndarray
    powers: np.ndarray

    @classmethod
    def of(cls, teacher: keras.Model, path: Path | None, subjects: list[int], seed: int) -> Lessons:
        """Read one subject at a time, so that all of PhysioNet fits into memory."""
        design, rng = chain.about(teacher)["design"], np.random.default_rng(seed)
        shape = (len(design["segments"]), len(design["bands"]), -1)
        kernel = np.diff(teacher.get_layer("network").get_weights()[0]).reshape(shape)
        own_power = [first == second for first, second in sites.features(design["sites"])]
        found = []
        for subject in tqdm(subjects, desc="Placing", unit="subject", disable=None):
            runs = sorted(common.IMAGINED + common.EXECUTED)
            whole = eegzoo.datasets.load(
                "physionet", subject, runs=runs, path=path, classes=[*VIEW.classes, "rest"]
            )
            cues, pauses = np.flatnonzero(whole.y < 2), np.flatnonzero(whole.y == 2)
            for number in range(max(_FEWEST_VIEWS, _VIEWS // max(len(subjects), 15))):
                cap = random_cap(whole[np.r_[cues, rng.permutation(pauses)[:_PAUSES]]], number % 8, rng)
                cap = cap.crop(0, rng.uniform(2, 4)) if rng.random() < 0.25 else cap
                steps = linear.preprocessing(cap.signature, range(len(cap.channels)), design)
                features = preprocessing_steps.apply(steps, cap, "all").reshape(len(cap), *shape)
                sides = np.einsum("nsbf,sbf->nsb", features, kernel)[:, : design["trained"]]
                x = preprocessing_steps.apply(on_sites(cap), cap, "all").astype("float16")
                powers = features[:, : design["trained"]][..., own_power].mean(axis=(1, 3))
                found.append((x, np.where(cap.y < 2, cap.y, -1), sides, powers))
        return cls(*map(np.concatenate, zip(*found, strict=True)))
