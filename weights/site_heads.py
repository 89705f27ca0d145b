"""Fitting the linear head of a model that takes any cap."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import keras
import numpy as np
from scipy import linalg, optimize, special
from sklearn.linear_model import Ridge

from eegzoo.assembly import chain, preprocessing_steps
from eegzoo.calibration import linear, sites
from eegzoo.data import Trials
from eegzoo.data.balance import class_weights

CAPS = {
    "10-20": "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2",
    "13": "C3 C4 Cz FC1 FC2 FC5 FC6 CP1 CP2 CP5 CP6 O1 O2",
    "3": "C3 Cz C4",
}
# The prior: how alike the weights of two bands and of two segments are, and how they fade from C3 and C4.
_BANDS_ALIKE, _SEGMENTS_ALIKE, _FADING_DEGREES = 0.2, 0.9, 50.0
Design = Mapping[str, Any]


def caps_of(trials: Trials) -> Iterator[tuple[str, Trials]]:
    """Yield the trials as caps of several sizes and references would have recorded them."""
    yield "64", trials
    for name, channels in CAPS.items():
        yield name, trials.pick(channels.split())
    front, back = (trials.pick([f"{row}{side}" for side in "3z4"]).x for row in ("FC", "CP"))
    yield "3 bipolar", trials.replace(x=front - back, channels=["C3", "Cz", "C4"])


def assemble(name: str, design: Design, trials: Trials, weights: Sequence[np.ndarray] = ()) -> keras.Model:
    """Return a complete model for the trials' cap, with these weights in its head and no alignment."""
    steps = linear.preprocessing(trials.signature, range(len(trials.channels)), design)
    inputs = keras.Input(preprocessing_steps.output_shape(steps, trials.signature))
    head = keras.layers.Dense(len(trials.classes), "softmax", kernel_initializer="zeros", name="head")
    network = keras.Model(inputs, head(keras.layers.Flatten(name="features")(inputs)))
    network.set_weights(weights or network.get_weights())
    about = {"model": name, "options": {}, "design": design, "any_cap": True, "own_network": True}
    about |= {"preprocessing": {"align": True, "standardize": None}, "seed": 0}
    return chain.assemble(trials.signature, steps, network, {**about, "simulated": bool(trials.simulated)})


@dataclass(frozen=True)
class Examples:
    """Features (examples, segments × bands, features) of every cap, each also mirrored left to right."""

    design: Design
    x: np.ndarray
    y: np.ndarray
    subject: np.ndarray

    @classmethod
    def of(cls, design: Design, trials: Trials) -> Examples:
        """Centre each subject. Level the runs by any class "rest", so that no run tells a class."""
        parts = []
        for _, cap in caps_of(trials):
            x = chain.preprocess(assemble("features", design, cap), cap, fit="all")
            if "rest" in trials.classes:
                rest, before = trials.y == trials.classes.index("rest"), x.copy()
                for subject, run in set(zip(trials.subject, trials.run, strict=True)):
                    own, rows = trials.subject == subject, (trials.subject == subject) & (trials.run == run)
                    x[rows] += before[own & rest].mean(axis=0) - before[rows & rest].mean(axis=0)
            parts.append(x[:, : design["trained"] * len(design["bands"])])
        x, y = np.concatenate(parts), np.tile(trials.y, len(parts))
        other = {"left_hand": "right_hand", "right_hand": "left_hand"}
        swap = np.array([trials.classes.index(other.get(name, name)) for name in trials.classes])
        mirrored = x[..., sites.mirrored(design["sites"])]
        return cls(design, np.r_[x, mirrored], np.r_[y, swap[y]], np.tile(trials.subject, 2 * len(parts)))

    def fit(self, subjects: np.ndarray, penalty: float) -> list[np.ndarray]:
        """Return kernel and bias by ridge regression, calibrated on subjects that it left out."""
        scores, y = [], []
        for held in np.array_split(subjects, 3):
            rows = np.isin(self.subject, held)
            scores.append(np.tensordot(self.x[rows], self._ridge(np.setdiff1d(subjects, held), penalty), 2))
            y.append(self.y[rows])
        scale, bias = _calibration(np.concatenate(scores), np.concatenate(y))
        trained = self._ridge(subjects, penalty) * scale
        kernel = np.zeros((len(self.design["segments"]) * len(self.design["bands"]), *trained.shape[1:]))
        kernel[: len(trained)] = trained
        return [kernel.reshape(-1, len(bias)).astype("float32"), bias.astype("float32")]

    def _ridge(self, subjects: np.ndarray, penalty: float) -> np.ndarray:
        design, rows, n_classes = self.design, np.isin(self.subject, subjects), self.y.max() + 1
        alike = [
            share + (1 - share) * np.eye(n)
            for share, n in ((_SEGMENTS_ALIKE, design["trained"]), (_BANDS_ALIKE, len(design["bands"])))
        ]
        root = linalg.sqrtm(np.kron(*alike)).astype("float32")
        away = sites.angles(np.ravel(sites.features(design["sites"])).tolist(), ("C3", "C4")).min(axis=1)
        fading = np.exp(-0.5 * np.sum((away.reshape(-1, 2) / _FADING_DEGREES) ** 2, axis=1)).astype("float32")
        x, y = (root @ self.x[rows] * fading).reshape(rows.sum(), -1), self.y[rows]
        targets = np.eye(n_classes, dtype="float32")[y]
        found = Ridge(penalty, copy_X=False).fit(x, targets, class_weights(y, n_classes)[y]).coef_
        return np.moveaxis(root @ found.reshape(n_classes, len(root), -1) * fading, 0, -1)


def _calibration(scores: np.ndarray, y: np.ndarray) -> tuple[float, np.ndarray]:
    """Return the factor and the bias that make probabilities of scores, with all classes counting alike."""
    target = np.eye(scores.shape[1])[y] * class_weights(y, scores.shape[1]) / len(y)

    def loss(values: np.ndarray) -> float:
        return -np.sum(target * special.log_softmax(values[0] * scores + values[1:], axis=1))

    best = optimize.minimize(loss, np.r_[3.0, np.zeros(scores.shape[1])], method="BFGS").x
    return float(best[0]), best[1:] - best[1:].mean()
