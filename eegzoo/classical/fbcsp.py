"""Filter-bank common spatial patterns."""

from __future__ import annotations

from functools import partial

import numpy as np
from scipy import signal, special

from eegzoo.classical.base import Filter, Window, count
from eegzoo.classical.csp import BandCSP
from eegzoo.errors import InputError

_BANDS = [(low, low + 4) for low in range(4, 40, 4)]
_TRANSITION = 2
_BLOCK = 256


class FBCSP(BandCSP):
    """Filter-bank CSP (Ang et al. 2012, doi 10.3389/fnins.2012.00039).

    Nine causal Chebyshev II bands from 4 to 40 Hz, CSP in each, selection by mutual information and a
    naive Bayes classifier with Parzen windows. More than two classes are taken one against the rest.
    Bands that the sampling rate cannot hold are left out.

    Args:
        sfreq: The sampling rate in hertz.
        tmin: The time of the first sample, in seconds from the cue.
        n_pairs: Pairs of filters in each band, if the channels allow.
        n_features: Features selected; each brings its CSP partner along.
        window: Seconds from the cue; by default 0.5 to 2.5.
    """

    usual_window = (0.5, 2.5)

    selected_: np.ndarray  # (problems, bands * filters), boolean
    examples_: np.ndarray  # (trials, problems, bands * filters): the centres of the Parzen windows
    labels_: np.ndarray

    def __init__(
        self, *, sfreq: float, tmin: float = 0.0, n_pairs: int = 2, n_features: int = 4, window: Window = None
    ) -> None:
        self.sfreq = sfreq
        self.tmin = tmin
        self.n_pairs = n_pairs
        self.n_features = n_features
        self.window = window

    def _bands(self) -> list[Filter]:
        filters: list[Filter] = []
        for low, high in _BANDS:
            if high + _TRANSITION < self.sfreq / 2:
                stop = (low - _TRANSITION, high + _TRANSITION)
                order, edges = signal.cheb2ord((low, high), stop, gpass=3, gstop=30, fs=self.sfreq)
                sos = signal.cheby2(order, 30, edges, "bandpass", fs=self.sfreq, output="sos")
                filters.append(partial(signal.sosfilt, sos))
        if not filters:
            raise InputError(f"FBCSP needs a sampling rate above 20 Hz; found {self.sfreq:g} Hz.")
        return filters

    def _features(self, x: np.ndarray) -> np.ndarray:
        variances = self._variances(x)
        shares = np.log(variances / variances.sum(axis=-1, keepdims=True))
        return shares.transpose(0, 2, 1, 3).reshape(len(x), shares.shape[2], -1)

    def _fit(self, x: np.ndarray, y: np.ndarray) -> None:
        n_features = count("n_features", self.n_features)
        self._fit_filters(x, y)
        self.examples_, self.labels_ = self._all_features(x), y
        n_bands, n_problems = self.filters_.shape[:2]
        self.selected_ = np.zeros(self.examples_.shape[1:], dtype=bool)
        for problem in range(n_problems):
            information = [_information(column, y == problem) for column in self.examples_[:, problem].T]
            chosen = self.selected_[problem]
            chosen[np.argsort(information)[-n_features:]] = True
            chosen |= chosen.reshape(n_bands, -1)[:, ::-1].ravel()

    def _probabilities(self, features: np.ndarray) -> np.ndarray:
        odds = []
        for problem, chosen in enumerate(self.selected_):
            member = self.labels_ == problem
            evidence = [
                _log_ratio(features[:, problem, column], self.examples_[:, problem, column], member)
                for column in np.flatnonzero(chosen)
            ]
            odds.append(special.logit(member.mean()) + np.sum(evidence, axis=0))
        if len(odds) == 1:
            odds.append(-odds[0])
        return special.softmax(special.log_expit(np.stack(odds, axis=1)), axis=1)


def _log_density(points: np.ndarray, centres: np.ndarray) -> np.ndarray:
    """Parzen's estimate with Gaussian windows of the paper's width, up to a constant."""
    width = max(centres.std(ddof=1), 1e-6) * (4 / (3 * len(centres))) ** 0.2
    blocks = []
    for start in range(0, len(points), _BLOCK):
        exponents = -0.5 * ((points[start : start + _BLOCK, None] - centres) / width) ** 2
        peak = exponents.max(axis=1)
        blocks.append(peak + np.log(np.exp(exponents - peak[:, None]).mean(axis=1) / width))
    return np.concatenate(blocks)


def _log_ratio(points: np.ndarray, examples: np.ndarray, member: np.ndarray) -> np.ndarray:
    return _log_density(points, examples[member]) - _log_density(points, examples[~member])


def _information(feature: np.ndarray, member: np.ndarray) -> float:
    """The mutual information between one feature and membership of a class, in nats."""
    prior = member.mean()
    posterior = special.expit(special.logit(prior) + _log_ratio(feature, feature, member))
    remaining = (special.entr(posterior) + special.entr(1 - posterior)).mean()
    return float(special.entr(prior) + special.entr(1 - prior) - remaining)
