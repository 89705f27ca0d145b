"""Following one person from trial to trial. `eegzoo.Learner` adds the checks of its arguments, and files."""

from __future__ import annotations

import hashlib
import warnings
from collections import OrderedDict
from dataclasses import dataclass, field
from typing import Any, cast

import numpy as np

from eegzoo.calibration import lopsided, screening
from eegzoo.calibration.answering import answerer
from eegzoo.calibration.kinds import kind_of
from eegzoo.calibration.readout import Readout
from eegzoo.calibration.screening import Screen
from eegzoo.calibration.tracking import KEPT, Tracker
from eegzoo.data import Signature, Trials, signature_of
from eegzoo.data.channels import listing
from eegzoo.data.dead_channels import Watch, describe, problems
from eegzoo.data.signature import takes_any_cap
from eegzoo.errors import EEGZooWarning, InputError, notify

# After so many trials the first ones are gone through again: to leave out an artefact that nothing could
# yet be compared with, and to fit a preset that was not adapted.
FIRST_FIT, READY, LAST_FIT = 4, 10, 20


@dataclass
class Entry:
    """One of the first trials. `label` is -1 until it is known."""

    x: np.ndarray
    key: str
    label: int = -1


@dataclass
class Notes:
    """What a follower has counted and said, as JSON values."""

    unadapted: bool
    n_trials: int = 0
    n_learnt: int = 0
    frozen: list[str] = field(default_factory=list)  # the last answers of the model alone
    cues: list[str] = field(default_factory=list)
    dead: list[str] = field(default_factory=list)
    told_lopsided: bool = False


class Follower:
    """Answers finite trials (channels, samples) that match `signature`, in order, and learns their labels."""

    def __init__(self, model: Any, unadapted: bool) -> None:
        self.notes, self.signature = Notes(unadapted), cast(Signature, None)
        self.first: list[Entry] = []
        self.tracker: Tracker | None = None
        self.waiting: OrderedDict[str, tuple[np.ndarray, float] | None] = OrderedDict()  # for their labels
        self._use(model)

    def _use(self, model: Any) -> None:
        self.model, self.kind = model, kind_of(model, unwrap=False)
        self.can_answer = not takes_any_cap(model)
        self.watch = Watch(signature_of(model), answerer(model))
        self._readout: Readout | None = None

    @property
    def readout(self) -> Readout:
        self._readout = self._readout or self.kind.readout()
        return self._readout

    def begin(self, trials: Trials) -> Signature:
        """Settle, from the first trial, what all must match."""
        self.take_cap(self.kind.signature_for(trials))
        return self.signature

    def take_cap(self, signature: Signature) -> None:
        """Expect trials that match this signature."""
        self.signature, self.screen = signature, Screen((len(signature.channels), signature.n_samples))

    def snapshot(self) -> Any:
        """Return a model that answers as this would now."""
        self.kind.check_learns()
        if (tracker := self.tracker) is None:
            return self.kind.for_learner(None)
        return self.readout.write(tracker.kernel, tracker.bias, tracker.drift.mean)

    def undecided(self) -> np.ndarray:
        """Return the answer that says nothing."""
        return np.full(n := len(self.watch.signature.classes), 1 / n, "float32")

    def answer(self, x: np.ndarray) -> np.ndarray:
        """Answer a trial, and then follow it."""
        notes, key = self.notes, key_of(x)
        answer = self._take(x, key) if self.can_answer else self.undecided()
        notes.n_trials += 1
        if notes.n_trials > (LAST_FIT if notes.unadapted else FIRST_FIT):
            self.first = []
            return answer
        self.first.append(Entry(x, key))
        try:
            if notes.n_trials in (FIRST_FIT, READY, LAST_FIT):
                self._start_over()
        except InputError:  # the next trial tries again, by which time the cap may have been mended
            self.first, notes.n_trials = self.first[1:], notes.n_trials - 1
            raise
        return answer

    def has_answered(self, x: np.ndarray) -> bool:
        """Return whether a trial has been followed, and its label is awaited."""
        key = key_of(x)
        return key in self.waiting or any(entry.key == key and entry.label < 0 for entry in self.first)

    def learn(self, x: np.ndarray, label: int) -> None:
        """Take the label of a trial that was answered. It counts after `solve`."""
        key = key_of(x)
        for entry in self.first:
            entry.label = label if entry.key == key else entry.label
        self._remember(key, label)

    def solve(self) -> None:
        """Fit the head to the labels so far."""
        if self.tracker:
            self.tracker.solve()

    def restart(self) -> None:
        """Begin another session."""
        if self.tracker:
            self.tracker.drift.restart()
        self.screen.levels = self.screen.levels[-1:]  # two trials at a new level then make that usual

    def _remember(self, key: str, label: int) -> None:
        if (followed := self.waiting.pop(key, None)) and self.tracker:
            self.tracker.remember(*followed, label)
            self.notes.n_learnt += 1

    def _take(self, x: np.ndarray, key: str) -> np.ndarray:
        found = self.watch.find(x[None], self.signature.channels, self.signature.sfreq)[0]
        dead = found != ""
        self.waiting[key] = None
        while len(self.waiting) > KEPT:
            self.waiting.popitem(last=False)
        self._remark_on_dead(found)
        if dead.sum() > len(dead) / 2:
            return self.undecided()
        loud = [self.signature.channels[row] for row in self.screen.loud_channels(x, dead)]
        loud = [name for name in loud if self.watch.needs(name)]
        read = self.readout.read
        windows = np.atleast_2d(self.screen.read_without(x, dead, read) if dead.any() else read(x))
        if not np.isfinite(vector := windows.mean(axis=0)).all():
            notify("A trial is too large for the model. It gets no answer, and is not learnt.")
            return self.undecided()
        tracker = self.tracker or Tracker(self.readout, vector)
        answer = tracker.answer(windows)
        if loud:
            notify(f"A trial has an artefact on {listing(loud, 8)}. It is answered, but not learnt.")
            return answer
        if not dead.any():
            self.screen.keep(x)
        self.tracker, self.waiting[key] = tracker, tracker.follow(vector)
        frozen = self.signature.classes[tracker.frozen_answer(vector)]
        self.notes.frozen = [*self.notes.frozen[1 - lopsided.LONGEST :], frozen]
        return answer

    def _start_over(self) -> None:
        """Go through the first trials again, without their artefacts and with the model fitted to them."""
        levels = screening.amplitudes(x := np.stack([entry.x for entry in self.first]))
        loud = screening.are_loud(levels, levels)
        if self.notes.unadapted:
            dead = problems(x, self.signature.sfreq) != ""
            sound = np.flatnonzero(~(loud | (dead & (dead.mean(axis=0) <= 0.5))).any(axis=1))
            self._adapt(x[np.resize(sound, max(len(sound), FIRST_FIT))] if len(sound) > 1 else x)
        elif not loud.any():
            return
        self.screen, self.tracker = Screen(self.first[0].x.shape), None
        self.screen.levels, self.notes.n_learnt, self.notes.frozen = levels[-FIRST_FIT:], 0, []
        with warnings.catch_warnings(action="ignore", category=EEGZooWarning):  # each was given before
            for entry in self.first:
                self._take(entry.x, entry.key)
                if entry.label >= 0:
                    self._remember(entry.key, entry.label)
        self.solve()

    def _adapt(self, x: np.ndarray) -> None:
        own = self.signature
        trials = Trials(x, sfreq=own.sfreq, channels=own.channels, tmin=own.tmin, unit="uV")
        if self.can_answer:  # in place, which keeps the traced graph
            self.kind.calibrate(self.model, trials)
            self.readout.refresh()
        else:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "An alignment from only", EEGZooWarning)
                self._use(kind_of(self.kind.adapted(trials, "refuse")).for_learner(None))
        if self.notes.n_trials == READY:
            notify(f"The learner has seen {READY} trials of this cap, and its answers count from here on.")

    def _remark_on_dead(self, found: np.ndarray) -> None:
        names = self.signature.channels
        dead = [name for name, problem in zip(names, found, strict=True) if problem]
        if len(dead) > len(names) / 2:
            notify(f"{describe(found[None], names)}, so this trial gets no answer and is not learnt.")
        elif set(dead) - set(self.notes.dead):
            notify(f"{describe(found[None], names)}. The learner carries on without, less accurately.")
        self.notes.dead = dead

    def note_cue(self, cue: str | None) -> None:
        """Say once if drift cannot be followed. A trial's `cue`, if any, serves for that alone."""
        notes = self.notes
        notes.cues = [*notes.cues[1 - lopsided.LONGEST :], cue] if cue else []
        if not (notes.n_learnt or notes.told_lopsided):
            notes.told_lopsided = lopsided.remark(
                notes.cues or notes.frozen, len(self.signature.classes), bool(cue)
            )


def key_of(x: np.ndarray) -> str:
    """Return what a trial is known by until its label comes."""
    return hashlib.sha256(np.ascontiguousarray(x).data).hexdigest()[:24]
