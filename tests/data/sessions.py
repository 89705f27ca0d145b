"""Random recordings, and their columns as amplifiers' programs write them."""

from datetime import UTC, datetime

import numpy as np
from scipy.signal import lfilter

UNIX = 1_700_000_000


class Session:
    """Simulated EEG with an offset, four cues, and Unix time stamps that arrive `burst` samples at a time."""

    def __init__(self, seed, n_channels, sfreq, *, burst=1, seconds=6, offset=3000):
        self.rng, self.sfreq = np.random.default_rng(seed), sfreq
        self.n = n = int(max(400, min(sfreq, 250) * seconds)) + int(self.rng.integers(100))
        self.x = (waves(self.rng, n_channels, n) + self.rng.uniform(-offset, offset, (n_channels, 1))).round(
            2
        )
        places = (n // 5) * np.arange(4) + self.rng.integers(20, n // 10, 4)
        self.cues = list(zip(places.tolist(), self.rng.permutation([1, 2, 1, 2]).tolist(), strict=True))
        self.marker = np.zeros(n, int)
        self.marker[places] = [code for _, code in self.cues]
        self.index = np.arange(n)
        self.time = self.index / sfreq
        late = self.rng.uniform(0, min(0.005, 0.3 * burst / sfreq), n)[self.index // burst] * (burst > 1)
        late += (
            self.index % burst * self.rng.choice([0, 0.005, 0.05]) / sfreq
        )  # the time that each takes to unpack
        self.unix = UNIX + self.rng.uniform(0, 1e6) + (self.index // burst * burst) / sfreq + late

    def zeros(self, count):
        return np.zeros((count, self.n))

    def sensors(self, count):
        """Slow and small, as an accelerometer's."""
        slow = self.rng.normal(0, 0.01, (count, self.n // 10 + 1)) + self.rng.uniform(-1, 1, (count, 1))
        return slow.repeat(10, axis=1)[:, : self.n].round(3)

    def clock(self, form="%H:%M:%S.%f"):
        return [datetime.fromtimestamp(at, UTC).strftime(form)[:-3] for at in self.unix]

    def sparse(self, values):
        """A column that is empty except at the cues."""
        at = dict(zip((at for at, _ in self.cues), values, strict=True))
        return [at.get(row, "") for row in range(self.n)]


def waves(rng, *shape):
    """Noise of about 12 µV that is smooth in time, which is the last axis."""
    return lfilter([1], [1, -0.8], rng.normal(0, 7, shape)).round(2)


def rows(*columns, delimiter=","):
    cells = (map(str, column.tolist() if isinstance(column, np.ndarray) else column) for column in columns)
    return "".join(delimiter.join(row) + "\n" for row in zip(*cells, strict=True))


def save(folder, content, name="a.csv"):
    (folder / name).parent.mkdir(parents=True, exist_ok=True)
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / name


def cues_of(recording):
    return sorted((round(event.onset * recording.sfreq), event.name) for event in recording.events)
