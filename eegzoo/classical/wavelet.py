"""CSP and phase locking on wavelet levels: the SE-EEGNet paper's two classical baselines.

Their authors published neither code nor settings, so both are approximations.
"""

from __future__ import annotations

import math
from functools import partial
from types import ModuleType

import numpy as np
from scipy import signal

from eegzoo._extras import require
from eegzoo.classical.base import TINY, Filter, Window, chunks, count
from eegzoo.classical.csp import BandCSP
from eegzoo.errors import InputError, unknown_name

_SLOWEST = 2.0  # hertz: the decomposition goes on until the approximation ends near here
_FASTEST = 45.0  # levels that start above this hold mains and muscle
_FASTEST_LOCKING = 12.0


class WaveletCSP(BandCSP):
    """CSP on each level of a discrete wavelet transform, then a shrinkage linear discriminant.

    After Robinson et al. 2013 (doi 10.1109/TBME.2013.2248153). The levels include the slow waves.
    Needs the `classical` extra.

    Args:
        sfreq: The sampling rate in hertz.
        tmin: The time of the first sample, in seconds from the cue.
        wavelet: A discrete wavelet of PyWavelets.
        n_pairs: Pairs of filters on each level, if the channels allow.
        window: Seconds from the cue; by default from the cue to the end.
    """

    usual_window = (0.0, np.inf)

    def __init__(
        self,
        *,
        sfreq: float,
        tmin: float = 0.0,
        wavelet: str = "sym5",
        n_pairs: int = 2,
        window: Window = None,
    ) -> None:
        self.sfreq = sfreq
        self.tmin = tmin
        self.wavelet = wavelet
        self.n_pairs = n_pairs
        self.window = window

    def _bands(self) -> list[Filter]:
        return self._levels(_FASTEST)

    def _levels(self, below: float) -> list[Filter]:
        """Return a filter for each level that starts below a frequency, the approximation first."""
        pywt = _pywt()
        if self.wavelet not in pywt.wavelist(kind="discrete"):
            raise unknown_name("wavelet", self.wavelet, pywt.wavelist(kind="discrete"))
        wanted = max(1, round(math.log2(self.sfreq / 2 / _SLOWEST)))
        depth = min(wanted, pywt.dwt_max_level(int(self.shape_[1]), self.wavelet))
        if depth < 1:
            needed = 2 * (pywt.Wavelet(self.wavelet).dec_len - 1)
            raise InputError(f"{self.wavelet} needs trials of {needed} samples; found {self.shape_[1]}.")
        starts = [0.0, *(self.sfreq / 2 ** (level + 1) for level in range(depth, 0, -1))]
        return [partial(_level, self.wavelet, depth, i) for i, start in enumerate(starts) if start < below]


class WaveletCSPPLV(WaveletCSP):
    """`WaveletCSP` plus the phase locking of electrode pairs on the levels up to 12 Hz.

    After Chouhan et al. 2018 (doi 10.1088/1741-2552/aadeed). Needs the `classical` extra.

    Args:
        n_locking: Phase-locking values kept, by Fisher's ratio. The rest are as for `WaveletCSP`.
    """

    locking_: np.ndarray

    def __init__(
        self,
        *,
        sfreq: float,
        tmin: float = 0.0,
        wavelet: str = "sym5",
        n_pairs: int = 2,
        n_locking: int = 10,
        window: Window = None,
    ) -> None:
        super().__init__(sfreq=sfreq, tmin=tmin, wavelet=wavelet, n_pairs=n_pairs, window=window)
        self.n_locking = n_locking

    def _fit(self, x: np.ndarray, y: np.ndarray) -> None:
        n_locking = count("n_locking", self.n_locking)
        self._fit_filters(x, y)
        values = np.concatenate([self._phase_locking(chunk) for chunk in chunks(x)])
        groups = [values[y == label] for label in range(len(self.classes_))]
        between = np.var([group.mean(axis=0) for group in groups], axis=0)
        within = np.mean([group.var(axis=0) for group in groups], axis=0)
        self.locking_ = np.argsort(between / (within + 1e-12))[-n_locking:]
        self._fit_linear(self._all_features(x), y)

    def _features(self, x: np.ndarray) -> np.ndarray:
        return np.hstack([super()._features(x), self._phase_locking(x)[:, self.locking_]])

    def _phase_locking(self, x: np.ndarray) -> np.ndarray:
        """Return (trials, levels * pairs of electrodes)."""
        first, second = np.triu_indices(x.shape[1], k=1)
        values = []
        for level in self._levels(_FASTEST_LOCKING):
            analytic = self._cut(signal.hilbert(level(x)))
            phase = analytic / (np.abs(analytic) + TINY)
            values.append(np.abs(phase @ phase.conj().transpose(0, 2, 1))[:, first, second] / phase.shape[-1])
        return np.hstack(values)


def _level(wavelet: str, depth: int, index: int, x: np.ndarray) -> np.ndarray:
    """Rebuild the signal from one level alone."""
    parts = _pywt().wavedec(x, wavelet, level=depth)
    alone = [part if i == index else np.zeros_like(part) for i, part in enumerate(parts)]
    return _pywt().waverec(alone, wavelet)[..., : x.shape[-1]]


def _pywt() -> ModuleType:
    return require("pywt", "classical", "A wavelet pipeline")
