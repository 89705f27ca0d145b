"""Class probabilities from a signal that arrives in chunks."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from eegzoo.calibration.answering import answerer
from eegzoo.calibration.drift import Recentring
from eegzoo.data import health, input_checks, signature_of, units
from eegzoo.data.channels import interpolation_matrix, listing, match_channels
from eegzoo.data.dead_channels import Watch, describe
from eegzoo.data.resampling import resample
from eegzoo.data.signature import advising_adapt, not_adapted, takes_any_cap
from eegzoo.data.unit_guard import trusted
from eegzoo.errors import InputError, notify


@dataclass(frozen=True, eq=False)
class Decision:
    """The answer for one window.

    Attributes:
        time: Seconds at the window's last sample, on the clock of the timestamps if any were given.
        sample: The number of samples received up to the window's end.
        raw: The model's probabilities for this window alone, as offline.
        probabilities: The same after any recentring, and smoothing.
        label: The most probable class, or None if its probability is below the threshold.
    """

    time: float
    sample: int
    raw: np.ndarray
    probabilities: np.ndarray
    label: str | None


class Decoder:
    """Slide a model's window over a live signal. It keeps one window, however long it runs.

    A window with a gap, a NaN, or a flat or railed electrode that the model needs gives no decision. The
    trouble is reported once, the smoothing starts afresh, and decisions resume with the first sound window.

    Args:
        model: An exported, Keras or classical model.
        rate: Decisions per second.
        smoothing: Time constant in seconds of an exponential average of the probabilities; 0 for none.
        threshold: The smoothed probability that a class needs to become the label.
        channels: The names of the chunks' rows; by default the model's. Other rows are ignored.
        sfreq: The signal's rate in hertz; by default the model's. Each window is resampled.
        unit: "V", "mV", "uV", "nV" or microvolts per value. By default microvolts, checked on the first
            window as `eegzoo.read` would.
        max_gap: Seconds by which a timestamp may miss its expected time without making a gap.
        drift: Time constant in seconds with which the decoder recentres itself, without labels; 0 for never.
            120 suits most uses. It assumes that over that time each class is meant about equally often.
        report: Called with each message about the signal; by default they are `EEGZooWarning`s.

    Attributes:
        signature: The model's.
        counts: The numbers of "decisions", "skipped" windows, "gaps" and "bad_samples" so far.
    """

    def __init__(
        self,
        model: Any,
        *,
        rate: float = 10.0,
        smoothing: float = 0.3,
        threshold: float = 0.6,
        channels: Sequence[str] | None = None,
        sfreq: float | None = None,
        unit: units.Unit | None = None,
        max_gap: float = 0.1,
        drift: float = 0.0,
        report: Callable[[str], None] = notify,
    ) -> None:
        self.signature = signature = signature_of(model)
        self._sfreq = input_checks.check_rate(signature.sfreq if sfreq is None else sfreq)
        for name, value, valid, expected in (
            (
                "rate",
                rate,
                0 < rate <= self._sfreq,
                f"above 0 and at most {self._sfreq:g} decisions a second",
            ),
            ("smoothing", smoothing, 0 <= smoothing < math.inf, "0 or more seconds"),
            ("drift", drift, drift == 0 or 10 <= drift < math.inf, "0, or at least 10 seconds"),
            ("threshold", threshold, 0 <= threshold <= 1, "a probability from 0 to 1"),
            ("max_gap", max_gap, max_gap > 0, "more than 0 seconds"),
        ):
            if not valid:
                raise InputError(f"Expected {name} to be {expected}, found {value}.")
        names = signature.channels if channels is None else input_checks.check_names(channels, "channels")
        self._names = signature._sources(names)
        with advising_adapt(model):
            self._n_rows, self._rows = len(names), match_channels(names, self._names)
        if takes_any_cap(model):
            report(not_adapted(model))
        self._recentre = Recentring(signature.classes, drift, 1 / rate) if drift else None
        estimated = self._names != signature.channels
        self._estimate = interpolation_matrix(self._names, signature.channels) if estimated else None
        self._scale = None if unit is None else units.factor_of(unit)
        self._hop, self._smoothing, self._threshold = self._sfreq / rate, smoothing, threshold
        self._max_gap, self._report = max_gap, report
        self._predict = trusted()(model.predict_on_batch if hasattr(model, "get_layer") else model.predict)
        self._watch, self._dead = Watch(signature, answerer(model)), set[str]()
        self.counts = dict.fromkeys(("decisions", "skipped", "gaps", "bad_samples"), 0)

        self._length = max(1, round(signature.n_samples * self._sfreq / signature.sfreq))
        self._buffer = np.zeros((len(self._rows), 2 * self._length))
        self._end = 0  # the buffer is filled up to here
        self._received = self._n_due = 0
        self._sound = 0  # samples since the last gap or NaN
        self._stamp: float | None = None
        self._last: Decision | None = None
        self._troubled = self._examined = False
        # Keras compiles on its first call, and SciPy loads, which must not hold up the first decision.
        self._answer(np.random.default_rng(0).normal(0, 10, (len(self._rows), self._length)))

    def push(self, chunk: Any, timestamps: Any = None, *, newest_only: bool = False) -> list[Decision]:
        """Take the next samples, and return the decisions that they complete.

        Args:
            chunk: (channels, samples), of any length.
            timestamps: Seconds for each sample. Without them gaps cannot be seen; call `reset` after one.
            newest_only: Skip all of this chunk's windows but the last, to catch up with a live signal.
        """
        x, stamps = self._checked(chunk, timestamps)
        decisions, start = [], 0
        while start < x.shape[1]:
            due = self._due(self._n_due)
            stop = min(x.shape[1], start + due - self._received, start + self._length)
            self._append(x[self._rows, start:stop], None if stamps is None else stamps[start:stop])
            start = stop
            if self._received == due:
                self._n_due += 1
                stale = newest_only and self._due(self._n_due) - due <= x.shape[1] - stop
                decision = None if stale else self._decide()
                self.counts["decisions" if decision else "skipped"] += 1
                decisions += [decision] if decision else []
        return decisions

    def reset(self) -> None:
        """Forget the window and the smoothing, as after a break in the signal."""
        self._sound, self._last, self._stamp = 0, None, None

    def _due(self, window: int) -> int:
        return self._length + round(window * self._hop)

    def _checked(self, chunk: Any, timestamps: Any) -> tuple[np.ndarray, np.ndarray | None]:
        x = np.asarray(chunk)
        if x.ndim != 2 or len(x) != self._n_rows or x.dtype.kind not in "iuf":
            mend = "Name the rows with channels=."
            if x.ndim == 1:
                mend = "For a single sample pass chunk[:, None]."
            elif x.shape[1:] == (self._n_rows,):
                mend = "The axes look swapped: pass chunk.T."
            raise InputError(
                f"Expected numbers shaped ({self._n_rows} channels, samples), "
                f"found {x.dtype} {x.shape}. {mend}"
            )
        stamps = None if timestamps is None else np.asarray(timestamps, float)
        if stamps is not None and (stamps.shape != x.shape[1:] or not np.isfinite(stamps).all()):
            raise InputError(f"Expected a finite timestamp for each of {x.shape[1]} samples: {stamps.shape}.")
        return x, stamps

    def _append(self, x: np.ndarray, stamps: np.ndarray | None) -> None:
        n = x.shape[1]
        if self._end + n > self._buffer.shape[1]:
            self._buffer[:, : self._length] = self._buffer[:, self._end - self._length : self._end]
            self._end = self._length
        self._buffer[:, self._end : self._end + n] = x
        self._end += n
        self._sound += n
        if stamps is None:
            stamps = (self._received + np.arange(n)) / self._sfreq
        else:
            before = stamps[0] - 1 / self._sfreq if self._stamp is None else self._stamp
            jumps = np.diff(stamps, prepend=before) - 1 / self._sfreq
            for i in np.flatnonzero(np.abs(jumps) > self._max_gap):
                self.counts["gaps"] += 1
                what = "A gap of" if jumps[i] > 0 else "The timestamps went back by"
                self._interrupt(n - i, f"{what} {abs(jumps[i]):.2f} s at {stamps[i]:.2f} s.")
        self._received += n
        self._stamp = float(stamps[-1])
        if not (finite := np.isfinite(x)).all():
            bad = np.flatnonzero(~finite.all(axis=0))
            self.counts["bad_samples"] += len(bad)
            where = listing(np.array(self._names)[~finite.all(axis=1)], 8)
            self._interrupt(n - 1 - bad[-1], f"NaN or infinite values on {where} at {stamps[bad[0]]:.2f} s.")

    def _interrupt(self, sound: int, message: str) -> None:
        self._sound, self._last = min(self._sound, int(sound)), None
        if not self._troubled:
            self._troubled = True
            self._report(
                f"{message} Decisions resume after {self._length / self._sfreq:.3g} s of sound signal."
            )

    def _decide(self) -> Decision | None:
        if self._sound < self._length or self._stamp is None:
            return None
        window = self._buffer[:, self._end - self._length : self._end]
        if (window[:, 0] == window[:, -1]).all() and not np.ptp(window, axis=1).any():
            self._interrupt(0, f"Every channel is flat at {self._stamp:.2f} s.")
            return None
        with np.errstate(over="ignore"):
            x = (window * self._unit_scale(window)).astype(np.float32)
        if self._lacks_electrodes(x):
            return None
        raw = self._answer(x) if np.isfinite(x).all() else np.array(np.nan)
        if not np.isfinite(raw).all():
            self._interrupt(0, f"The signal is too large for the model at {self._stamp:.2f} s.")
            return None
        smoothed = self._recentre(raw) if self._recentre else raw
        if self._last and self._smoothing:
            kept = math.exp((self._last.sample - self._received) / self._sfreq / self._smoothing)
            smoothed = kept * self._last.probabilities + (1 - kept) * smoothed
        best = int(smoothed.argmax())
        label = self.signature.classes[best] if smoothed[best] >= self._threshold else None
        self._last, self._troubled = Decision(self._stamp, self._received, raw, smoothed, label), False
        return self._last

    def _lacks_electrodes(self, window: np.ndarray) -> bool:
        """Return whether electrodes are dead in this window, and report those that were not before."""
        found = self._watch.find(window[None], self._names, self._sfreq)
        dead = {name for name, problem in zip(self._names, found[0], strict=True) if problem}
        if dead - self._dead:
            self._report(
                f"{describe(found, self._names)} at {self._stamp:.2f} s. No decisions until that is mended."
            )
        elif self._dead and not dead:
            self._report(f"The signal is back on {listing(sorted(self._dead), 8)} at {self._stamp:.2f} s.")
        self._dead = self._dead | dead if dead else set()
        self._last = None if dead else self._last
        return bool(dead)

    def _unit_scale(self, window: np.ndarray) -> float:
        """Return the microvolts per value; the first window settles it and shows the electrodes' state."""
        if self._scale is None:
            self._scale = units.correction(units.typical_amplitude(window, self._sfreq), "The stream")
        if not self._examined:
            self._examined = True
            problems = zip(self._names, health.diagnose(window * self._scale, self._sfreq), strict=True)
            if found := [
                f"{name} ({problem})" for name, problem in problems if problem in ("noisy", "counter")
            ]:
                self._report(f"Check these electrodes: {listing(found)}.")
        return self._scale

    def _answer(self, window: np.ndarray) -> np.ndarray:
        if self._estimate is not None:
            window = self._estimate @ window
        if self._sfreq != self.signature.sfreq:
            window = resample(window, self._sfreq, self.signature.sfreq, self.signature.n_samples)
        return np.asarray(self._predict(window[None].astype(np.float32, copy=False)))[0]
