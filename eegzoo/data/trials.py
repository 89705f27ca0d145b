"""The container that every data set, file and array becomes."""

from __future__ import annotations

import copy
import dataclasses
import uuid
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from eegzoo.data import input_checks, units
from eegzoo.data.channels import (
    canonical_names,
    find_channels,
    interpolation_matrix,
    listing,
    match_channels,
)
from eegzoo.data.class_names import match_classes, remark_on_names
from eegzoo.data.input_checks import PER_TRIAL
from eegzoo.data.joining import join
from eegzoo.data.people import Provenance
from eegzoo.data.resampling import resample
from eegzoo.data.signature import Signature, signature_of
from eegzoo.errors import InputError, notify, unknown_name

__all__ = ["Trials"]

_FIELDS = ("x", "y", "sfreq", "channels", "classes", "tmin", "simulated", *PER_TRIAL)


class Trials:
    """Equally long pieces of EEG, with everything that is needed to interpret them.

    Args:
        x: The signal, (trials, channels, samples); kept as float32 microvolts.
        y: Indices into `classes`, or class names; None when unlabelled. Kept as int64 indices.
        sfreq: Sampling rate in hertz.
        channels: Channel names; electrodes get their standard spelling.
        classes: Class names. By default, the sorted values of `y`.
        tmin: Time of the first sample, in seconds from the cue.
        subject, session, run: One value, or one per trial; 1 by default.
        artifact: Whether each trial is flagged as holding an artefact.
        origin: A number that the pieces of one trial share; they stay on one side of any split.
        simulated: Whether the signal is simulated.
        unit: "V", "mV", "uV", "nV" or microvolts per value. By default the amplitude is checked:
            volts are converted with a notice, and other implausible values are refused.
    """

    x: np.ndarray
    y: Any  # np.ndarray | None, left open so that code on labelled trials need not narrow it
    subject: np.ndarray
    session: np.ndarray
    run: np.ndarray
    artifact: np.ndarray
    origin: np.ndarray

    def __init__(
        self,
        x: Any,
        y: Any = None,
        *,
        sfreq: float,
        channels: Sequence[str],
        classes: Sequence[str] | None = None,
        tmin: float = 0.0,
        subject: Any = None,
        session: Any = None,
        run: Any = None,
        artifact: Any = None,
        origin: Any = None,
        simulated: bool = False,
        unit: units.Unit | None = None,
    ) -> None:
        self.x, self.y, self.sfreq, self.tmin, self.simulated = x, y, sfreq, tmin, simulated
        self.channels: list[str] = input_checks.check_names(channels, "channels")
        self.classes: list[str] = classes  # type: ignore[assignment]
        self.subject, self.session, self.run = subject, session, run
        self.artifact, self.origin = artifact, origin
        # Origins that were numbered here mean something only among this object's descendants.
        self._lineage = uuid.uuid4().hex if origin is None else ""
        self._settle(_FIELDS)
        setup = f"{self.sfreq:.0f} {sorted(self.channels)}"
        self._provenance = Provenance("simulated" * bool(simulated), setup, numbered=subject is not None)
        if unit is not None:
            factor = units.factor_of(unit)
        else:
            factor = units.correction(units.typical_amplitude(self.x, self.sfreq), "x") if len(self) else 1
        if factor != 1:
            self.x = self.x * np.float32(factor)

    def _settle(self, changed: Iterable[str]) -> None:
        """Check the fields and give them their stored types."""
        if "channels" in changed:
            self.channels = canonical_names(input_checks.check_names(self.channels, "channels"))
        self.x = input_checks.as_signal(self.x)
        input_checks.check_shape(self.x, len(self.channels))
        if "x" in changed:
            input_checks.check_finite(self.x, self.channels)
        self.sfreq, self.tmin = (
            input_checks.check_rate(self.sfreq),
            input_checks.check_seconds(self.tmin, "tmin"),
        )
        self.y, self.classes = input_checks.encode_labels(self.y, self.classes, len(self))
        for field, default in zip(PER_TRIAL, (1, 1, 1, False, np.arange(len(self))), strict=True):
            value = getattr(self, field)
            setattr(
                self, field, input_checks.per_trial(default if value is None else value, len(self), field)
            )
        self.artifact, self.origin = self.artifact.astype(bool), self.origin.astype(np.int64)

    def __len__(self) -> int:
        return len(self.x)

    def __getitem__(self, index: Any) -> Trials:
        """Select trials by a mask, indices or a slice."""
        if not isinstance(index, slice):
            if isinstance(index, tuple):
                raise InputError("Trials take one index; use pick for channels and crop for time.")
            index = np.atleast_1d(index) if np.size(index) else np.zeros(0, int)
        chosen = self.replace()
        for field in ("x", "y", *PER_TRIAL):
            if (values := getattr(self, field)) is not None:
                setattr(chosen, field, values[index])
        return chosen

    def __repr__(self) -> str:
        counts = [] if self.y is None else list(np.bincount(self.y, minlength=len(self.classes)))
        labels = ", ".join(f"{name} {n}" for name, n in zip(self.classes, counts, strict=False))
        return (
            f"<Trials: {len(self)}{' simulated' if self.simulated else ''} ({labels or 'unlabelled'}), "
            f"{len(self.channels)} channels, {self.sfreq:g} Hz, {self.tmin:g} to {self.tmax:g} s>"
        )

    @property
    def tmax(self) -> float:
        """The end of the window in seconds from the cue; the sample at that time is not included."""
        return self.tmin + self.x.shape[2] / self.sfreq

    @property
    def signature(self) -> Signature:
        """The channels, rate, window and classes."""
        return Signature(tuple(self.channels), self.sfreq, self.tmin, self.x.shape[2], tuple(self.classes))

    def replace(self, **fields: Any) -> Trials:
        """Return trials with some fields changed. The signal is shared, and its unit is not checked."""
        for name in fields.keys() - set(_FIELDS):
            raise unknown_name("field", name, _FIELDS)
        new = copy.copy(self)
        vars(new).update({"channels": list(self.channels), **fields})
        new._settle(fields)
        if "subject" in fields:
            new._provenance = dataclasses.replace(self._provenance, numbered=True, joined={})
        return new

    def pick(self, names: Sequence[str], *, interpolate: bool = False) -> Trials:
        """Keep these channels, in this order. `interpolate` estimates missing electrodes from the rest."""
        x, channels = picked(self.x, self.channels, input_checks.check_names(names, "channels"), interpolate)
        return self if x is self.x else self.replace(x=x, channels=channels)

    def crop(self, tmin: float | None = None, tmax: float | None = None) -> Trials:
        """Keep the window from `tmin` up to `tmax`, in seconds from the cue."""
        tmin, tmax = self.tmin if tmin is None else tmin, self.tmax if tmax is None else tmax
        length = input_checks.window_samples(tmin, tmax, self.sfreq)
        start = round((tmin - self.tmin) * self.sfreq)
        spare = self.x.shape[2] - length
        if start == spare + 1 and tmax <= self.tmax + 1e-9:  # start and length were both rounded up
            start = spare
        if not 0 <= start <= spare:
            raise InputError(
                f"The window {tmin:g} to {tmax:g} s is needed, but the trials cover {self.tmin:g} to "
                f"{self.tmax:g} s. Cut them again with that window, or use a model for a shorter one."
            )
        return self.replace(x=self.x[..., start : start + length], tmin=tmin)

    def resample(self, sfreq: float) -> Trials:
        """Change the sampling rate, filtering out what the new rate cannot hold."""
        if sfreq == self.sfreq:
            return self
        return self.replace(x=resample(self.x, self.sfreq, sfreq), sfreq=sfreq)

    def conform(self, signature: Any, *, interpolate: bool = False, classes: bool = True) -> Trials:
        """Match the channels, rate, window and class order of a `Signature` or a model.

        Missing electrodes are refused unless `interpolate` is set. `classes=False` keeps the trials' own.
        """
        want = signature_of(signature)
        x, channels = picked_for(self.x, self.channels, want, interpolate)
        trials = self if x is self.x else self.replace(x=x, channels=channels)
        if trials.sfreq != want.sfreq:
            # A window that was rounded to the old rate may be up to one old sample short.
            needed = round((want.tmin - trials.tmin) * want.sfreq) + want.n_samples
            fits = needed > 0 and want.tmax <= trials.tmax + 1 / trials.sfreq
            x = resample(trials.x, trials.sfreq, want.sfreq, needed if fits else None)
            trials = trials.replace(x=x, sfreq=want.sfreq)
        if trials.x.shape[2] == want.n_samples and 0.5 < (want.tmin - trials.tmin) * want.sfreq < 1.001:
            notify(
                f"The trials begin a sample before the model's {want.tmin:g} s, and are taken as they are."
            )
            trials = trials.replace(tmin=want.tmin)
        if (trials.tmin, trials.x.shape[2]) != (want.tmin, want.n_samples):
            trials = trials.crop(want.tmin, want.tmax)
        if trials.channels != list(want.channels):
            trials = trials.replace(channels=want.channels)
        return trials._with_classes(want.classes) if classes else trials

    def _with_classes(self, classes: Sequence[str]) -> Trials:
        if self.classes == list(classes):
            return self
        if self.y is None:
            return self.replace(classes=classes)
        columns = match_classes(self.classes, classes)
        if foreign := [self.classes[i] for i in np.unique(self.y) if columns[i] is None]:
            raise InputError(
                f"The trials have classes that the model lacks: {listing(foreign)}. It knows "
                f"{listing(classes)}. Map your events to those names with events= (--events), "
                "or fine-tune the model for the new classes."
            )
        remark_on_names(self.classes, classes)
        return self.replace(y=np.array([column or 0 for column in columns], int)[self.y], classes=classes)

    @staticmethod
    def concatenate(parts: Iterable[Trials], *, same_people: bool | None = None) -> Trials:
        """Join trials of one rate and window. Channels and classes are matched by name.

        `same_people` says whether a subject number means one person in all parts. By default, subjects of
        different data sets or caps get new numbers, and a doubtful case is reported.
        """
        return join((_named(part, number) for number, part in enumerate(parts, 1)), same_people)


def _named(part: Any, number: int) -> tuple[str, Trials]:
    if not isinstance(part, Trials):
        raise InputError(f"Only Trials can be concatenated, found {type(part).__name__}.")
    return f"part {number}", part


def picked(
    x: np.ndarray, have: list[str], want: Sequence[str], interpolate: bool
) -> tuple[np.ndarray, list[str]]:
    """Return the wanted channels of `x` (..., channels, samples), and their names."""
    found = find_channels(have, want)
    if interpolate and None in found:
        weights = interpolation_matrix(have, want).astype(np.float32)
        missing = [name for name, index in zip(want, found, strict=True) if index is None]
        notify(f"Interpolated {len(missing)} missing electrodes: {listing(missing)}.")
        return weights @ x, list(want)
    order = match_channels(have, want)
    return x if order == list(range(len(have))) else x.take(order, axis=-2), [have[i] for i in order]


def picked_for(
    x: np.ndarray, have: list[str], want: Signature, interpolate: bool
) -> tuple[np.ndarray, list[str]]:
    """Return a model's channels; one that was calibrated on interpolated ones gets them the same way."""
    if want._sources(have) == want.channels:
        return picked(x, have, want.channels, interpolate)
    weights = interpolation_matrix(want.cap, want.channels).astype(np.float32)
    return weights @ picked(x, have, want.cap, False)[0], list(want.channels)
