"""One day from beginning to end: the parts are put together, and what was learnt is saved."""

from __future__ import annotations

import math
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from eegzoo.data import Signature
from eegzoo.data.formats.session_marks import About, spelled
from eegzoo.errors import EEGZooError, FileError
from eegzoo.session import practice, schedule
from eegzoo.session.folder import LEARNER, RECORDING, Folder
from eegzoo.session.guide import Guide
from eegzoo.session.pulse import Pulse, Stopped
from eegzoo.session.recorder import LEAD, Recorder
from eegzoo.session.result import Answer, Result
from eegzoo.session.screen import Screen
from eegzoo.session.sources import Source
from eegzoo.session.tape import Tape
from eegzoo.training import Learner

N_TRIALS = 80
_SPARE_SECONDS = 15.0  # of tape, for cues that wait while the learner is busy


@dataclass(frozen=True, kw_only=True)
class Wishes:
    """What the command line says of a day. Its times are in seconds."""

    model: str
    classes: Sequence[str] | None = None
    tmin: float | None = None
    tmax: float | None = None
    n_trials: int | None = None
    seed: int = 0
    learns: bool = True
    max_gap: float = 0.1
    patience: float = math.inf
    duration: float = math.inf


@dataclass(frozen=True)
class Needs:
    """What opening a source may depend on. `cap` is None for a model that takes any."""

    cap: Signature | None
    classes: Sequence[str]
    tmin: float
    tmax: float
    day: int


def run(
    out: Path,
    wishes: Wishes,
    open_source: Callable[[Needs], Source],
    open_screen: Callable[[], Screen],
    on_result: Callable[[Result], None],
    on_answer: Callable[[Result, Answer, float], None] = lambda *_: None,
) -> None:
    """Run a person's next day in the folder `out`. `on_result` is called once all is saved."""
    with Folder(out) as folder:
        learner = folder.learner(wishes.model, wishes.classes)
        cap, window = learner._needs()
        tmin = window[0] if wishes.tmin is None else wishes.tmin
        tmax = window[1] if wishes.tmax is None else wishes.tmax
        with closing(open_source(Needs(cap, learner.classes, tmin, tmax, folder.day))) as source:
            source.expect(learner.classes)
            about = About(
                classes=spelled(learner.classes, "class"),
                channels=spelled(source.channels, "channel"),
                tmin=tmin,
                tmax=tmax,
                day=folder.day,
                model=folder.last.model if folder.last else Path(wishes.model).name,
                simulated=source.simulated,
                learns=wishes.learns,
            )
            recorder, result = Recorder(out / RECORDING, about, source.sfreq, folder.make_room), Result(about)
            shape = (len(source.channels), math.ceil((tmax - tmin) * source.sfreq))
            learner._rehearse(lambda rng: recorder.as_trial(rng.normal(0, 10, shape)))
            folder.begin(learner, source.simulated)
            tape = Tape(source.sfreq, LEAD + max(0, tmax) - min(0, tmin) + _SPARE_SECONDS, wishes.max_gap)
            with closing(open_screen()) as screen, _stopping_gently(screen):
                pulse = Pulse(source, screen, tape, wishes.patience, wishes.duration)
                guide = Guide(
                    pulse,
                    recorder,
                    learner,
                    result,
                    lambda: Learner.load(out / LEARNER),
                    lambda answer, time: on_answer(result, answer, time),
                )
                try:
                    _trials(guide, pulse, folder, result, wishes)
                    on_result(result)
                    if result.answers and screen.is_attended and not pulse.quitting:
                        can_practise = source.cues is None and guide.learner.ready
                        with suppress(Stopped, FileError):  # the amplifier may well be off by now
                            practice.linger(
                                pulse, result, (lambda: guide.learner.model) if can_practise else None
                            )
                    pulse.show(
                        "end", text=f"All is saved in {out}." if result.answers else "Nothing was recorded."
                    )
                except EEGZooError as error:
                    pulse.show("end", text=str(error))
                    raise


def _trials(guide: Guide, pulse: Pulse, folder: Folder, result: Result, wishes: Wishes) -> None:
    """Run the trials, and save however they end."""

    def save() -> None:
        if result.answers:
            pulse.show("wait", text="Saving.")
            folder.save(guide.learner, result)

    try:
        with suppress(Stopped):
            guide.check()
            if pulse.source.cues is None:
                guide.give_cues(
                    schedule.plan(result.classes, wishes.n_trials or N_TRIALS, wishes.seed, folder.day)
                )
            else:
                guide.take_cues(pulse.source.cues, wishes.n_trials)
        guide.keep_tail()
    except EEGZooError:
        with suppress(FileError):  # as on a full disk; the next day then learns it all from the recording
            save()
        raise
    save()


@contextmanager
def _stopping_gently(screen: Screen) -> Iterator[None]:
    """Have Ctrl-C, a closed terminal or a shutdown end the day between two steps; a second one at once."""
    numbers = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
    numbers = [number for number in numbers if signal.getsignal(number) not in (signal.SIG_IGN, None)]
    before: dict[int, Any] = {}

    def stop(number: int, frame: object) -> None:
        signal.signal(number, before[number])
        screen.presses.put("quit")

    if threading.current_thread() is threading.main_thread():
        before.update({number: signal.signal(number, stop) for number in numbers})
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
