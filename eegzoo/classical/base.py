"""What the classical estimators share: input checks, the time window and a linear read-out."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from numbers import Integral, Real
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import signal, special
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.utils.validation import check_is_fitted

from eegzoo.errors import InputError

Filter = Callable[[np.ndarray], np.ndarray]
Window = tuple[float, float] | None

TINY = 1e-30  # keeps the logarithm of a flat signal finite
_CHUNK_VALUES = 2_000_000
_SHORTEST_WINDOW = 0.5


class Pipeline(ClassifierMixin, BaseEstimator):
    """A classifier of arrays shaped (trials, channels, samples).

    Whatever is fitted is a plain array in an attribute that ends in an underscore, and prediction
    uses those alone. That is what lets a model be saved without pickle.
    """

    usual_window: ClassVar[tuple[float, float]] = (0.5, np.inf)
    sfreq: float
    tmin: float
    window: Window

    classes_: np.ndarray
    shape_: np.ndarray
    span_: np.ndarray
    coef_: np.ndarray
    intercept_: np.ndarray

    def fit(self, x: ArrayLike, y: ArrayLike) -> Self:
        """Fit on trials shaped (trials, channels, samples) and one label a trial."""
        data, labels = _checked(x), np.asarray(y)
        if labels.shape != (len(data),):
            raise InputError(f"Expected one label for each of {len(data)} trials, found {labels.shape}.")
        classes, codes, counts = np.unique(labels, return_inverse=True, return_counts=True)
        if len(classes) < 2 or counts.min() < 2:
            raise InputError(
                "Training needs at least two classes with two trials each; the trials per class are "
                f"{counts.tolist()}. Check the events, or add recordings."
            )
        if not (isinstance(self.sfreq, Real) and self.sfreq > 0):
            raise InputError(f"sfreq must be the sampling rate in hertz, not {self.sfreq!r}.")
        if not np.ptp(data, axis=-1).any():
            raise InputError("Every channel of every trial is flat. Check the recording.")
        self.classes_, self.shape_ = classes, np.array(data.shape[1:])
        self.span_ = self._span(data.shape[-1])
        self._fit(data, codes)
        return self

    def predict_proba(self, x: ArrayLike) -> np.ndarray:
        """Return probabilities shaped (trials, classes), in the order of `classes_`."""
        check_is_fitted(self)
        data = _checked(x)
        if data.shape[1:] != tuple(self.shape_):
            raise InputError(
                f"The model was fitted on {self.shape_[0]} channels by {self.shape_[1]} samples, "
                f"but these trials have {data.shape[1]} by {data.shape[2]}."
            )
        return self._probabilities(self._all_features(data))

    def predict(self, x: ArrayLike) -> np.ndarray:
        """Return the likeliest label of each trial."""
        best = self.predict_proba(x).argmax(axis=1)
        return self.classes_[best]

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array, tags.input_tags.three_d_array = False, True
        return tags

    def _fit(self, x: np.ndarray, y: np.ndarray) -> None:
        self._fit_linear(self._all_features(x), y)

    def _features(self, x: np.ndarray) -> np.ndarray:
        """Turn a chunk of de-meaned trials into (trials, features)."""
        raise NotImplementedError

    def _all_features(self, x: np.ndarray) -> np.ndarray:
        return np.concatenate([self._features(chunk) for chunk in chunks(x)])

    def _fit_linear(self, features: np.ndarray, y: np.ndarray, classifier: Any = None) -> None:
        if classifier is None:
            classifier = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto")
        classifier.fit(features, y)
        self.coef_, self.intercept_ = classifier.coef_, classifier.intercept_

    def _probabilities(self, features: np.ndarray) -> np.ndarray:
        logits = features @ self.coef_.T + self.intercept_
        if logits.shape[1] == 1:
            logits = np.hstack([np.zeros_like(logits), logits])
        return special.softmax(logits, axis=1)

    def _cut(self, x: np.ndarray) -> np.ndarray:
        return x[..., self.span_[0] : self.span_[1]]

    def _span(self, n_samples: int) -> np.ndarray:
        """Return the first and one past the last sample of the window."""
        if self.window is None:
            usual = np.clip((np.array(self.usual_window) - self.tmin) * self.sfreq, 0, n_samples).round()
            enough = usual[1] - usual[0] >= _SHORTEST_WINDOW * self.sfreq
            return usual.astype(int) if enough else np.array([0, n_samples])
        span = np.round((np.array(pair("window", self.window)) - self.tmin) * self.sfreq)
        if not 0 <= span[0] < span[1] - 1 < n_samples:
            raise InputError(
                f"The window {self.window} s must lie within the trials, which run from {self.tmin:g} "
                f"to {self.tmin + n_samples / self.sfreq:g} s."
            )
        return span.astype(int)


def chunks(x: np.ndarray) -> Iterator[np.ndarray]:
    """Yield de-meaned float64 copies of a few trials at a time, so that memory stays near the input's."""
    step = max(1, _CHUNK_VALUES // x[0].size)
    for start in range(0, len(x), step):
        chunk = x[start : start + step].astype(np.float64)
        yield chunk - chunk.mean(axis=-1, keepdims=True)


def band_pass(band: tuple[float, float], sfreq: float) -> Filter:
    """Return a zero-phase Butterworth filter of order 4 along the last axis."""
    low, high = pair("band", band)
    if not 0 < low < high < sfreq / 2:
        raise InputError(
            f"The band {low:g}-{high:g} Hz must lie between 0 and half the sampling rate, {sfreq / 2:g} Hz."
        )
    sos = signal.butter(4, (low, high), "bandpass", fs=sfreq, output="sos")
    return lambda x: signal.sosfiltfilt(sos, x, padlen=min(x.shape[-1] - 1, round(sfreq / 2)))


def pair(name: str, value: Any) -> tuple[float, float]:
    """Check that an option is two numbers."""
    if np.shape(value) != (2,) or not all(isinstance(item, Real) for item in value):
        raise InputError(f"{name} must be two numbers, from and to; found {value!r}.")
    return float(value[0]), float(value[1])


def count(name: str, value: Any) -> int:
    """Check that an option is a whole number from 1."""
    if not isinstance(value, Integral) or int(value) < 1:
        raise InputError(f"{name} must be a whole number from 1, not {value!r}.")
    return int(value)


def _checked(x: ArrayLike) -> np.ndarray:
    data = np.asarray(x)
    if data.ndim != 3 or not data.size or data.dtype.kind not in "fiu":
        raise InputError(
            f"Expected numbers shaped (trials, channels, samples), found {data.dtype} shaped {data.shape}."
        )
    if not np.isfinite(data).all():
        raise InputError("The trials hold NaN or infinite values. Drop or repair those trials first.")
    return data
