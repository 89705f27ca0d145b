"""A person's folder: their model, today's recording and result, and those of earlier days."""

from __future__ import annotations

import contextlib
import itertools
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Self

import filelock
import mne

from eegzoo._files import atomic_path, check_writable, move, remedy, write_text
from eegzoo.data import Trials, read
from eegzoo.data.channels import listing
from eegzoo.data.class_names import match_classes
from eegzoo.data.formats.failures import reading
from eegzoo.data.formats.session_marks import About, about_of
from eegzoo.data.signature import signature_layer
from eegzoo.errors import FileError, InputError, notify
from eegzoo.session.result import Answer, Result
from eegzoo.training import Learner

RECORDING, MODEL, LEARNER, RESULT = "recording_raw.fif", "model.keras", "state.learner", "result.html"


class Folder:
    """Only one session at a time can enter it. Entering finishes a day that was cut off.

    The recording is written trial by trial, and the learner only when a day ends. So a recording of a later
    day than the learner's last holds exactly what the learner has missed.

    Attributes:
        day: Today's number.
        last: The setting of the latest day, if there is one.
    """

    def __init__(self, path: Path) -> None:
        check_writable(path, folder=True)
        self.path, self._lock = path, filelock.FileLock(path / ".lock")
        self._stored: Learner | None = None
        self._is_new = not path.exists()

    def __enter__(self) -> Self:
        try:
            self._lock.acquire(timeout=0)
        except filelock.Timeout:
            raise FileError(f"Another session is running in {self.path}. Finish that one first.") from None
        try:
            self._survey()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *error: object) -> None:
        self._lock.release()
        if {entry.name for entry in self.path.iterdir()} <= {".lock"} and self._is_new:
            with contextlib.suppress(OSError):
                (self.path / ".lock").unlink(missing_ok=True)
                self.path.rmdir()

    def _survey(self) -> None:
        files = [
            file for file in self.path.glob(f"day-*/{RECORDING}") if re.match(r"day-\d", file.parent.name)
        ]
        files += [self.path / RECORDING] * (self.path / RECORDING).exists()
        days = sorted(((*self._about(file), file) for file in files), key=lambda day: day[0].day)
        self.last = days[-1][0] if days else None
        if (self.path / LEARNER).exists():
            learner = Learner.load(self.path / LEARNER)
            for about, has_trials, file in days:
                if has_trials and about.day > learner._session:
                    self._finish(learner, about, file)
            self._stored = learner if days or learner._session else None
        elif taken := [file for file in (*files, self.path / MODEL, self.path / RESULT) if file.exists()]:
            raise InputError(
                f"{taken[0]} is there, but not the {LEARNER} with which a session would go on from it. "
                "Choose another folder with --out; a model file can be the MODEL to start from."
            )
        self.day = 1 + max(self.last.day if self.last else 0, self._stored._session if self._stored else 0)

    @staticmethod
    def _about(file: Path) -> tuple[About, bool]:
        with reading(file.name):
            raw = mne.io.read_raw_fif(file, verbose="error")
        if (about := about_of(raw.info["description"], str(file))) is None:
            raise InputError(f"{file} was not written by a session. Choose another folder with --out.")
        return about, bool(about.classes.keys() & set(raw.annotations.description))

    def _finish(self, learner: Learner, about: About, file: Path) -> None:
        trials, result = read(file), Result(about)
        notify(f"Day {about.day} was cut off, so its {len(trials)} recorded trials are learnt first.")
        for row in range(len(trials)):
            result.answers.append(answer(learner, trial := trials[row], int(trial.run[0])))
            if about.learns:
                learner.learn(trial)
        self.save(learner, result, file.parent)

    def learner(self, model: str, classes: Sequence[str] | None) -> Learner:
        """Return the person's learner, or on their first day a new one."""
        if self._stored is None:
            return Learner(model, classes=list(classes) if classes else None)
        own = self._stored.classes
        if classes and (len(classes) != len(own) or None in match_classes(classes, own)):
            raise InputError(
                f"The model in {self.path} tells {listing(own)} apart, not {listing(classes)}. For other "
                f"classes choose another --out, and start from {self.path / MODEL}."
            )
        unused = f", and {model} is not used" * bool(self.last and self.last.model != Path(model).name)
        notify(f"Day {self.day}: going on with the model in {self.path}{unused}.")
        return self._stored

    def begin(self, learner: Learner, simulated: bool) -> None:
        """Check that today belongs here, and keep the learner from which a first day starts."""
        if self.last and self.last.simulated != simulated:
            raise InputError(
                f"{self.path} holds a {'simulated' if self.last.simulated else 'real'} person's model, which "
                f"a {'simulated' if simulated else 'real'} signal would spoil. Choose another --out."
            )
        if self._stored is None:
            learner.save(self.path / LEARNER)

    def make_room(self) -> None:
        """Move the last day's recording and result to a folder of their own."""
        if self.last and (self.path / RECORDING).exists():
            names = (f"day-{self.last.day:02}{f'-{i}' * (i > 1)}" for i in itertools.count(1))
            place = next(self.path / name for name in names if not (self.path / name / RECORDING).exists())
            try:
                place.mkdir(exist_ok=True)
                for name in (RESULT, RECORDING):
                    if (self.path / name).exists():
                        move(self.path / name, place / name)
            except OSError as error:
                raise FileError(
                    f"Could not move the last day to {place}: {error.strerror or error}. {remedy(error)}."
                ) from error

    def save(self, learner: Learner, result: Result, beside: Path | None = None) -> None:
        """Write the result, the model and last of all the learner, which marks the day as finished."""
        write_text((beside or self.path) / RESULT, result.page())
        model = learner.model
        if result.about.simulated:
            signature_layer(model).record(simulated=True)
        with atomic_path(self.path / MODEL) as scratch:
            model.save(scratch)
        learner.save(self.path / LEARNER)


def answer(learner: Learner, trial: Trials, run: int) -> Answer:
    """Have the learner answer one labelled trial, without its label."""
    counts = learner.ready
    return Answer(trial.classes[trial.y[0]], run, learner.predict(trial)[0], counts)
