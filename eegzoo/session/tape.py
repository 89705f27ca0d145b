"""The last seconds of a live signal, and where samples are missing from it."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

_LONGEST_BURST = 1.0  # seconds


@dataclass(frozen=True)
class Stretch:
    """Float32 microvolts from the sample numbered `first` on, their times, and the samples after a gap."""

    x: np.ndarray
    times: np.ndarray
    first: int
    gaps: np.ndarray

    @property
    def end(self) -> int:
        return self.first + len(self.times)


class Tape:
    """Keeps at least `seconds` of signal.

    Attributes:
        end: The number of samples so far.
        newest: The last one's timestamp.
        scale: Microvolts per value.
    """

    def __init__(self, sfreq: float, seconds: float, max_gap: float) -> None:
        self.sfreq, self.max_gap, self._size = sfreq, max_gap, math.ceil(seconds * sfreq)
        self._chunks: deque[tuple[np.ndarray, np.ndarray]] = deque()
        self._held, self.end, self.newest, self.scale = 0, 0, -math.inf, 1.0

    def add(self, x: np.ndarray, stamps: np.ndarray) -> None:
        """Take the next samples, (channels, samples)."""
        self._chunks.append((x, stamps))
        self._held, self.end, self.newest = self._held + len(stamps), self.end + len(stamps), stamps[-1]
        while self._held - len(self._chunks[0][1]) >= self._size:
            self._held -= len(self._chunks.popleft()[1])

    def last(self, seconds: float = math.inf) -> Stretch:
        """Return the newest signal; by default all that is kept."""
        wanted, chunks, n = seconds * self.sfreq, [], 0
        for chunk in reversed(self._chunks):
            if n >= wanted:
                break
            chunks.append(chunk)
            n += len(chunk[1])
        n = round(min(n, wanted))
        x, stamps = (np.concatenate(parts, axis=-1)[..., -n:] for parts in zip(*chunks[::-1], strict=True))
        with np.errstate(over="ignore"):
            x = (x * self.scale).astype("float32")
        times, jumps = self._evened(stamps)
        return Stretch(x, times, self.end - n, self.end - n + 1 + np.flatnonzero(jumps))

    def _evened(self, stamps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the samples' times, and which steps between them are gaps.

        Many amplifiers stamp samples as they arrive, in bursts. A stamp is then late but never early, so the
        least late of the next second tells the time. After a loss, all stay late.
        """
        even, size = np.arange(len(stamps)) / self.sfreq, 2 * round(_LONGEST_BURST * self.sfreq / 2) + 1
        late = ndimage.minimum_filter1d(stamps - even, size, mode="nearest", origin=-(size // 2))
        went_back = np.diff(stamps) < -self.max_gap
        return even + late, went_back | (np.abs(np.diff(late)) > self.max_gap)
