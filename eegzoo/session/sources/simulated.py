"""A simulated person who follows the cues."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from eegzoo.data.class_names import match_classes
from eegzoo.datasets import simulator
from eegzoo.errors import InputError
from eegzoo.session.sources import Chunk, Played

CAP = ("FC3", "FC4", "C3", "Cz", "C4", "CP3", "CP4", "Pz")
_BLOCK_SECONDS, _REACTION_SECONDS = 20, 0.3
_EFFECT = 0.35  # weak enough for a mistake now and then


class Simulated(Played):
    """The seed picks the person, and the day their noise."""

    name, simulated = "a simulated person", True

    def __init__(self, channels: Sequence[str], sfreq: float, speed: float, seed: int, day: int) -> None:
        super().__init__(speed)
        self.channels, self.sfreq, self._seed, self._day = list(channels), sfreq, seed, day
        self._sent = 0

    def expect(self, classes: Sequence[str]) -> None:
        known = list(simulator.PLANTED)
        if len(classes) > len(known):
            raise InputError(f"The simulated person can imagine {len(known)} things, not {len(classes)}.")
        found = match_classes(classes, known)
        spare = (index for index in range(len(known)) if index not in found)
        self._acts = [known[next(spare) if index is None else index] for index in found]
        self._states: list[str | None] = [*classes, None]
        self._mix = self._aim = np.eye(len(self._states))[-1]

    def imagine(self, name: str | None) -> bool:
        self._aim = np.eye(len(self._states))[self._states.index(name)]
        return True

    def _next(self, n_samples: int) -> Chunk:
        block, place = divmod(self._sent, round(_BLOCK_SECONDS * self.sfreq))
        if not place:
            self._block = simulator.each_state(
                self._acts, self.channels, self.sfreq, _BLOCK_SECONDS, _EFFECT, self._seed, (self._day, block)
            )
        states = self._block[..., place : place + n_samples]
        steps = np.arange(states.shape[-1])
        left = np.exp(-(steps + 1) / self.sfreq / _REACTION_SECONDS)
        mix = self._aim[:, None] + (self._mix - self._aim)[:, None] * left
        stamps, self._mix, self._sent = (self._sent + steps) / self.sfreq, mix[:, -1], self._sent + len(steps)
        return np.einsum("kt,kct->ct", mix, states), stamps
