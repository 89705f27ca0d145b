"""Common spatial patterns, and the plainest pipeline built on them."""

from __future__ import annotations

import numpy as np
from scipy import linalg

from eegzoo.classical.base import TINY, Filter, Pipeline, Window, band_pass, chunks, count
from eegzoo.errors import InputError

# Added to both covariances, so that a direction without signal (common average, a flat channel) gets
# the eigenvalue 1/2 and is the last to be chosen.
_RIDGE = 1e-7


class BandCSP(Pipeline):
    """CSP in each of several bands, one class against the rest where there are more than two."""

    n_pairs: int
    filters_: np.ndarray  # (bands, problems, 2 * pairs, channels); filter i is the partner of -1 - i

    def _bands(self) -> list[Filter]:
        raise NotImplementedError

    def _fit(self, x: np.ndarray, y: np.ndarray) -> None:
        self._fit_filters(x, y)
        super()._fit(x, y)

    def _fit_filters(self, x: np.ndarray, y: np.ndarray) -> None:
        if x.shape[1] < 2:
            raise InputError("Common spatial patterns need at least 2 channels; these trials have 1.")
        pairs = min(count("n_pairs", self.n_pairs), x.shape[1] // 2)
        bands, sizes = self._bands(), np.bincount(y)
        sums = np.zeros((len(bands), len(sizes), x.shape[1], x.shape[1]))
        for label in range(len(sizes)):
            for chunk in chunks(x[y == label]):
                for index, band in enumerate(bands):
                    filtered = self._cut(band(chunk))
                    sums[index, label] += (filtered @ filtered.transpose(0, 2, 1)).sum(axis=0)
        problems = range(1 if len(sizes) == 2 else len(sizes))
        self.filters_ = np.array(
            [
                [_csp(s[k] / sizes[k], (s.sum(axis=0) - s[k]) / (len(y) - sizes[k]), pairs) for k in problems]
                for s in sums
            ]
        )

    def _variances(self, x: np.ndarray) -> np.ndarray:
        """Return (trials, bands, problems, filters). Mixing before filtering leaves fewer rows to filter."""
        per_band = [
            self._cut(band(filters @ x[:, None])).var(axis=-1)
            for band, filters in zip(self._bands(), self.filters_, strict=True)
        ]
        return np.stack(per_band, axis=1) + TINY

    def _features(self, x: np.ndarray) -> np.ndarray:
        return np.log(self._variances(x)).reshape(len(x), -1)


class CSPLDA(BandCSP):
    """Band-pass, common spatial patterns, log-variance and a shrinkage linear discriminant.

    Args:
        sfreq: The sampling rate in hertz.
        tmin: The time of the first sample, in seconds from the cue.
        band: The pass band in hertz.
        n_pairs: Filters kept from each end of the spectrum of eigenvalues, if the channels allow.
        window: Seconds from the cue; by default from 0.5 s to the end.
    """

    def __init__(
        self,
        *,
        sfreq: float,
        tmin: float = 0.0,
        band: tuple[float, float] = (8.0, 30.0),
        n_pairs: int = 3,
        window: Window = None,
    ) -> None:
        self.sfreq = sfreq
        self.tmin = tmin
        self.band = band
        self.n_pairs = n_pairs
        self.window = window

    def _bands(self) -> list[Filter]:
        return [band_pass(self.band, self.sfreq)]


def _csp(one: np.ndarray, rest: np.ndarray, pairs: int) -> np.ndarray:
    ridge = np.eye(len(one)) * (_RIDGE * np.trace(one + rest) / len(one) + TINY)
    vectors = linalg.eigh(one + ridge, one + rest + 2 * ridge)[1].T
    return np.concatenate([vectors[:pairs], vectors[-pairs:]])
