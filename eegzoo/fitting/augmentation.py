"""Augmented batches of preprocessed trials."""

from __future__ import annotations

import itertools
import re

import numpy as np

from eegzoo.data import Signature
from eegzoo.data.channels import listing, mirror_indices
from eegzoo.errors import InputError
from eegzoo.fitting.recipes import Augmentation


class Augmenter:
    """Draws batches from the training trials `x`, `y`, which `signature` describes."""

    def __init__(self, x: np.ndarray, y: np.ndarray, settings: Augmentation, signature: Signature) -> None:
        self.x, self.y, self.settings = x, y, settings
        self.members = [np.flatnonzero(y == label) for label in range(len(signature.classes))]
        length = x.shape[2]
        self.edges = np.linspace(0, length, settings.segments + 1).round().astype(int)
        self.max_shift = min(round(settings.shift * length / (signature.tmax - signature.tmin)), length - 1)
        self.noise = settings.noise * float(x[:: max(1, len(x) // 64)].std())
        if settings.mirror:
            self.other_side, self.other_class = _mirror(signature)

    def __call__(self, rows: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Return a changed copy of the trials `rows`, and their labels."""
        settings = self.settings
        rebuilt = rng.random(len(rows)) < settings.recombine
        if settings.double:
            rows, rebuilt = np.tile(rows, 2), np.concatenate([rebuilt, np.ones_like(rebuilt)])
        x, y = self.x[rows], self.y[rows]
        for i in np.flatnonzero(rebuilt):
            donors = rng.choice(self.members[y[i]], settings.segments)
            for donor, (start, stop) in zip(donors, itertools.pairwise(self.edges), strict=True):
                x[i, :, start:stop] = self.x[donor, :, start:stop]
        shifts = rng.integers(-self.max_shift, self.max_shift + 1, len(x))
        for i, shift in zip(np.arange(len(x)), shifts, strict=True):
            if shift > 0:
                x[i, :, shift:], x[i, :, :shift] = x[i, :, :-shift], 0
            elif shift < 0:
                x[i, :, :shift], x[i, :, shift:] = x[i, :, -shift:], 0
        for i in np.flatnonzero(rng.random(len(x)) < settings.mirror):
            x[i], y[i] = x[i, self.other_side], self.other_class[y[i]]
        if self.noise:
            x += self.noise * rng.standard_normal(x.shape, dtype=np.float32)
        x[rng.random(x.shape[:2]) < settings.channel_dropout] = 0
        return x, y


def _mirror(signature: Signature) -> tuple[list[int], list[int]]:
    """Return each channel's and each class's counterpart on the other side."""
    channels = mirror_indices(signature.channels)
    if channels is None:
        raise InputError(
            "Mirroring needs named electrodes that each have a partner on the other side (C3 and C4), "
            f"found {listing(signature.channels)}. Train with mirror=0."
        )
    names = [name.lower() for name in signature.classes]
    swapped = [re.sub("left|right", lambda m: "right" if m[0] == "left" else "left", name) for name in names]
    if swapped == names or set(swapped) != set(names):
        raise InputError(
            "Mirroring needs pairs of classes such as left_hand and right_hand, "
            f"found {listing(signature.classes)}. Rename them, or train with mirror=0."
        )
    return channels, [names.index(name) for name in swapped]
