"""A model that follows its user from trial to trial."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from numbers import Integral
from typing import Any, Self

import numpy as np

from eegzoo._files import PathLike
from eegzoo.calibration.following import FIRST_FIT, READY, Follower, key_of
from eegzoo.calibration.kinds import kind_of
from eegzoo.data import Signature, Trials, signature_of
from eegzoo.data.channels import listing, match_channels
from eegzoo.data.class_names import match_classes
from eegzoo.data.dead_channels import problems
from eegzoo.data.input_checks import as_signal, check_names
from eegzoo.data.reading import as_trials
from eegzoo.data.signature import advising_adapt, signature_layer, without_extra_axis
from eegzoo.data.unit_guard import check_unit
from eegzoo.errors import EEGZooWarning, InputError, notify
from eegzoo.training import learner_files
from eegzoo.training.choices import opened


class Learner:
    """Answers one person's trials in order, follows their drift, and learns from the labels that it is given.

    `predict` answers a trial and only then follows it, so no answer depends on its own label or on a later
    trial. A trial with NaN or an artefact is not learnt, and a dead electrode is estimated from the others;
    each gets a notice.

    Args:
        model: A trained model, which is left as it is; or a preset's name or a model file. A preset that has
            not been adapted is fitted to the first trials. A classical or exported model only follows drift.
        classes: The classes to tell apart, if they are not the model's. What it knows of any is kept.
    """

    def __init__(self, model: Any, *, classes: list[str] | tuple[str, ...] | None = None) -> None:
        kind = kind_of(opened(model), unwrap=False)
        names = None if classes is None else tuple(check_names(classes, "classes"))
        if names is not None and len(names) < 2:
            raise InputError(f"A learner needs at least two classes, found {list(names)}.")
        self._follower = Follower(kind.for_learner(names), unadapted=not kind.is_adapted)
        self._person: list[Any] = []  # the subject and session of the last trial
        self._last: tuple[str, np.ndarray] | None = None

    @property
    def classes(self) -> tuple[str, ...]:
        """The classes, in the order of the probabilities."""
        return signature_of(self._follower.model).classes

    @property
    def ready(self) -> bool:
        """Whether the answers count yet: after 10 trials for a preset that was not adapted, else at once."""
        return not self._follower.notes.unadapted or self._follower.notes.n_trials >= READY

    @property
    def n_learnt(self) -> int:
        """The number of labels that have been learnt."""
        return self._follower.notes.n_learnt

    @property
    def model(self) -> Any:
        """A complete model that answers as the learner would now. It is a copy, and stands still."""
        return self._follower.snapshot()

    def predict(self, trials: Any) -> np.ndarray:
        """Return probabilities, (trials, classes), and follow each trial after answering it.

        Args:
            trials: One or more `Trials` or MNE Epochs, in the order of recording; a change of their `session`
                restarts the drift. Or microvolts as the model takes them, where (channels, samples) gives
                one row of probabilities.
        """
        given, single = self._given(trials)
        answers = np.zeros((len(given), len(self.classes)), "float32")
        for row in range(len(given)):
            answers[row] = self._answer(given[row])
        return answers[0] if single else answers

    def learn(self, trials: Any, labels: Any = None) -> None:
        """Learn the labels of trials. Those that `predict` has not seen are followed first.

        Args:
            trials: As for `predict`. Without labels they are only followed.
            labels: A class name or an index into `classes` for each trial; by default the trials' own.
        """
        given = self._given(trials)[0]
        y = self._labels(given, labels)
        if y is not None:
            self._follower.kind.check_learns()
        for row in range(len(given)):
            x = self._signal(given[row])
            if x is None or not self._follower.has_answered(x):
                self._answer(given[row], cued=y is None)
            if x is not None and y is not None:
                self._follower.learn(x, int(y[row]))
                self._last = None
        if y is not None:
            self._follower.solve()

    def new_session(self) -> None:
        """Restart the drift and keep what was learnt, as after the cap was put on again."""
        self._follower.restart()
        self._last = None

    def save(self, path: PathLike) -> None:
        """Write the learner to one file, atomically. It holds the model, and the signal of a few trials."""
        learner_files.write(path, self._follower, self._person)

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """Open what `save` wrote. The learner goes on with the answers that it would have given."""
        learner = cls.__new__(cls)
        (learner._follower, learner._person), learner._last = learner_files.read(path), None
        return learner

    @property
    def _session(self) -> int:
        """The number of the last trial's session, or 0."""
        return self._person[1] if self._person and isinstance(self._person[1], int) else 0

    def _needs(self) -> tuple[Signature | None, tuple[float, float]]:
        """Return what trials must match, or None for any cap, and the window to cut."""
        follower = self._follower
        own = follower.signature or signature_of(follower.model)
        return own if follower.signature or follower.can_answer else None, (own.tmin, own.tmax)

    def _rehearse(self, noise: Callable[[np.random.Generator], Trials]) -> None:
        """Refuse trials like these if they would be refused later, and build what answering them needs.

        No later answer changes. A model that is yet to be fitted to the cap cannot be traced before it is,
        so a stand-in takes it through that step, which loads all that it uses.
        """
        follower, rng = self._follower, np.random.default_rng(0)
        follower.kind.check_learns()
        if follower.can_answer:
            x = noise(rng).conform(follower.model, classes=False).x[0]
            follower.readout.read(x)
        else:
            stand_in = Learner(follower.model)
            if follower.signature:
                stand_in._follower.take_cap(follower.signature)
            stand_in.predict(noise(rng))
            with warnings.catch_warnings(action="ignore", category=EEGZooWarning):
                for number in range(FIRST_FIT):
                    stand_in.learn(noise(rng), [number % 2])

    def _given(self, source: Any) -> tuple[Trials, bool]:
        """Return the trials, and whether they were a single array. NaN is left for each trial's own turn."""
        follower = self._follower
        if isinstance(trials := as_trials(source, follower.model), Trials):
            if len(subjects := set(trials.subject.tolist())) > 1:
                raise InputError(
                    f"A learner follows one person, but was given the subjects {listing(subjects)}. "
                    "Make one for each; eegzoo.predict and eegzoo.evaluate do so with online=."
                )
            return trials, False
        x, own = as_signal(source), follower.signature or signature_of(follower.model)
        with advising_adapt(follower.model):
            batch = without_extra_axis(x[None] if x.ndim == 2 else x, own)
        person = dict(zip(("subject", "session"), self._person, strict=False))
        finite = np.nan_to_num(batch, posinf=0, neginf=0)
        if hasattr(follower.model, "get_layer") and signature_layer(follower.model).checks_unit:
            check_unit(finite)
        trials = Trials(finite, sfreq=own.sfreq, channels=own.channels, tmin=own.tmin, unit="uV", **person)
        trials.x = batch
        return trials, x.ndim == 2

    def _labels(self, trials: Trials, labels: Any) -> np.ndarray | None:
        if labels is None:
            return None if trials.y is None else trials._with_classes(self.classes).y
        given = np.ravel(np.array(labels, object)).tolist()
        names = [
            self.classes[x] if isinstance(x, Integral) and 0 <= int(x) < len(self.classes) else str(x)
            for x in given
        ]
        distinct = list(dict.fromkeys(names))
        indices = dict(zip(distinct, match_classes(distinct, self.classes), strict=True))
        if len(names) != len(trials) or None in indices.values():
            raise InputError(
                f"Expected one of {listing(self.classes)}, or its index from 0, for each of {len(trials)} "
                f"trials; found {listing(given, 8)}. For other classes make the learner with classes=[...]."
            )
        return np.array([indices[name] for name in names])

    def _signal(self, trial: Trials) -> np.ndarray | None:
        """Return one trial as the model takes it; None if it has NaN on a channel that the model takes."""
        follower = self._follower
        own: Signature = follower.signature or follower.begin(trial)
        rows = match_channels(trial.channels, names := own._sources(trial.channels))
        if not np.isfinite(x := trial.x[:, rows]).all():
            return None
        trial = trial.replace(x=x, channels=names)
        matched = trial.conform(own, classes=False).x[0].copy()
        if trial.sfreq != own.sfreq and names == own.channels:  # resampling makes a dead electrode ripple
            dead = problems(x, trial.sfreq)[0] != ""
            matched[dead] = x[0, dead, -1:]
        return matched

    def _answer(self, trial: Trials, cued: bool = True) -> np.ndarray:
        x, person = self._signal(trial), [trial.subject[0].item(), trial.session[0].item()]
        if self._person and person != self._person:
            if person[0] != self._person[0]:
                notify(f"The learner has followed subject {self._person[0]}, and takes {person[0]} for them.")
            self.new_session()
        self._person = person
        if x is None:
            notify("A trial has NaN or infinite values. It gets no answer, and is not learnt.")
            return self._follower.undecided()
        if self._last is None or self._last[0] != key_of(x):  # asking twice is not a second trial
            self._last = key_of(x), self._follower.answer(x)
            if cued:
                self._follower.note_cue(None if trial.y is None else trial.classes[trial.y[0]])
        return self._last[1].copy()
