"""The course of a day: the signal check, and then each trial cued, recorded, answered, shown and learnt."""

from __future__ import annotations

import math
import time
from collections import deque
from collections.abc import Callable, Sequence

import numpy as np

from eegzoo.data import units
from eegzoo.errors import InputError
from eegzoo.session import checkup
from eegzoo.session.folder import answer
from eegzoo.session.pulse import Pulse
from eegzoo.session.recorder import GAP, Recorder
from eegzoo.session.result import Answer, Result
from eegzoo.session.schedule import Planned
from eegzoo.session.sources import Cue
from eegzoo.training import Learner

# In seconds
_CHECKED, _CHECK_EVERY = 2.0, 0.5
_FEEDBACK, _BREAK, _SLOWEST_PAGE, _SLOWEST_SIGNAL = 1.5, 15.0, 1.0, 10.0
_INTERRUPTED = "interrupted"


class Guide:
    """Leads one person through their trials.

    Args:
        start_over: Returns the learner as it was before today.
        on_answer: Gets each answer as soon as there is one, with the time of the trial's end.
    """

    def __init__(
        self,
        pulse: Pulse,
        recorder: Recorder,
        learner: Learner,
        result: Result,
        start_over: Callable[[], Learner],
        on_answer: Callable[[Answer, float], None],
    ) -> None:
        self._pulse, self._recorder, self.learner, self._result = pulse, recorder, learner, result
        self._start_over, self._on_answer = start_over, on_answer
        self._feedback_ends = -math.inf

    def check(self) -> None:
        """Show the electrodes' state until the person starts, and settle the signal's unit."""
        pulse, tape, source = self._pulse, self._pulse.tape, self._pulse.source
        pulse.paused, due = pulse.screen.is_attended, 0.0
        while True:
            enough = tape.end >= _CHECKED * source.sfreq or source.ended
            pulse.beat(idle=enough)
            if not enough or (pulse.is_silent and source.is_live):
                pulse.show("wait", text=f"Waiting for a signal from {source.name}.")
            elif time.perf_counter() > due or not pulse.paused:
                due, x = time.perf_counter() + _CHECK_EVERY, tape.last(_CHECKED).x
                amplitude = 0 if source.unit else units.typical_amplitude(x, source.sfreq)
                scale = source.unit or units.slip(amplitude)
                found = checkup.electrodes(x * (scale or 1), source.sfreq, source.channels)
                advice = {
                    key: text for key, text in checkup.ADVICE.items() if key in (e["state"] for e in found)
                }
                unclear = (
                    "The values are no EEG in volts or microvolts. Put the cap on, or restart with --unit."
                )
                pulse.show("check", electrodes=found, advice=advice, text="" if scale else unclear)
                pulse.paused |= pulse.screen.is_attended and not scale
                if not pulse.paused:
                    with pulse.noting():
                        tape.scale = source.unit or units.correction(amplitude, source.name)
                    return

    def give_cues(self, plan: Sequence[Planned]) -> None:
        """Run these trials. One that the person interrupts is given again."""
        pulse, number, run = self._pulse, 0, 1
        while number < len(plan):
            planned = plan[number]
            progress = f"Run {planned.run} of {plan[-1].run}, trial {number + 1} of {len(plan)}"
            if planned.run != run:
                self._rest_between_runs(run, plan[-1].run)
            run = planned.run
            self._hold()
            pulse.show("rest", progress=progress)
            pulse.until_time(pulse.now + planned.rest + max(0, -self._result.about.tmin - 1))
            if pulse.disturbed or pulse.is_silent:
                continue
            pulse.show("cue", progress=progress, name=_spoken(planned.name))
            latest = time.perf_counter() + _SLOWEST_PAGE
            pulse.until(lambda: bool(pulse.screen.shown_at) or time.perf_counter() > latest, idle=True)  # noqa: B023
            if (shown_at := pulse.screen.shown_at) is None:
                continue
            pulse.source.imagine(planned.name)
            number += self._trial(Cue(pulse.source.time_of(shown_at), planned.name, run), progress)
            pulse.until_time(self._feedback_ends)

    def take_cues(self, cues: deque[Cue], most: int | None) -> None:
        """Run the trials that the source brings. A replay stands still in a pause, so it loses none."""
        pulse, number = self._pulse, 0
        total = f" of {min(len(cues), most or len(cues))}" * (not pulse.source.is_live)
        while number != most and (cues or pulse.source.is_live):
            self._hold()
            if not cues or (pulse.now < cues[0].time and not pulse.source.ended):
                if not number or pulse.now > self._feedback_ends:
                    pulse.show("rest", progress=f"Trial {number + 1}{total}")
                pulse.beat()
                continue
            cue, number = cues.popleft(), number + 1
            pulse.show("cue", progress=f"Trial {number}{total}", name=_spoken(cue.name))
            self._trial(cue, f"Trial {number}{total}")

    def keep_tail(self) -> None:
        """Record the seconds after the last trial."""
        if self._pulse.tape.end:
            self._recorder.add_tail(self._pulse.tape.last(2 * _FEEDBACK + _CHECKED))

    def _rest_between_runs(self, run: int, runs: int) -> None:
        self.keep_tail()
        pulse, done = self._pulse, [each for each in self._result.answers if each.run == run and each.counts]
        right = sum(each.label(self._result.classes) == each.cue for each in done)
        title, text = f"Break after run {run} of {runs}", f"{right} of {len(done)} were right." * bool(done)
        pulse.paused = pulse.screen.is_attended
        if not pulse.paused:
            pulse.show("hold", title=title, text=text, notes=[], resumes=False)
            pulse.until_time(pulse.now + _BREAK)
        self._hold(title, text)

    def _hold(self, title: str = "Paused", text: str = "") -> None:
        """Wait while the person has paused or is away, or a live signal is lost."""
        pulse = self._pulse
        while (
            (lost := pulse.is_silent and pulse.source.is_live) or pulse.paused or not pulse.screen.is_watched
        ):
            if lost:
                advice = "Check the amplifier's cable and battery. Every finished trial is kept."
                pulse.show("hold", title="No signal", text=advice, notes=[], resumes=False)
            else:
                pulse.show("hold", title=title, text=text, notes=pulse.notes, resumes=True)
            pulse.beat(idle=True)
            if not pulse.paused:
                pulse.notes = []
        pulse.disturbed = False

    def _trial(self, cue: Cue, progress: str) -> bool:
        """See a trial through from its cue, and return whether it was not interrupted."""
        pulse, tape, recorder = self._pulse, self._pulse.tape, self._recorder
        end = cue.time + max(0, self._result.about.tmax)
        self._await(lambda: tape.newest >= end - 1 / tape.sfreq or pulse.now > end + _SLOWEST_SIGNAL)
        stretch = tape.last()
        nearest = int(np.abs(stretch.times - cue.time).argmin())
        sample, off = stretch.first + nearest, abs(stretch.times[nearest] - cue.time)
        self._await(lambda: tape.end >= recorder.end_of(sample))
        pulse.source.imagine(None)
        if tape.end > stretch.end:
            stretch = tape.last()
        interrupted = pulse.disturbed and tape.end < recorder.end_of(sample)
        misplaced = off > (tape.max_gap if pulse.source.is_live else 0.5 / tape.sfreq)
        trouble = _INTERRUPTED if interrupted else GAP if misplaced else ""
        trial, given = recorder.add(stretch, sample, cue.name, cue.run, trouble), None
        with pulse.noting():
            try:
                given = trial and answer(self.learner, trial, cue.run)
            except InputError as refusal:
                trial, trouble = None, self._refused(refusal)
            given = given or Answer(cue.name, cue.run, trouble=trouble or GAP)
            self._result.answers.append(given)
            self._on_answer(given, cue.time + self._result.about.tmax)
            self._show(given, progress)
            if trial and self._result.about.learns:
                self.learner.learn(trial)
        return not interrupted

    def _await(self, done: Callable[[], bool]) -> None:
        """Wait for signal. A trial with a cue of the source's own is not interrupted, but held."""
        pulse = self._pulse
        pulse.until(done)
        while pulse.disturbed and pulse.source.cues is not None:
            shown = pulse.screen.state
            self._hold()
            pulse.screen.show(shown)
            pulse.until(done)

    def _refused(self, refusal: InputError) -> str:
        """The learner cannot be fitted to its first trials, so it begins anew once the cap is mended."""
        trouble, pulse = "with a faulty cap", self._pulse
        self._recorder.spoil_all(trouble)
        self._result.answers = [
            Answer(a.cue, a.run, trouble=a.trouble or trouble) for a in self._result.answers
        ]
        self.learner = self._start_over()
        if not pulse.screen.is_attended:
            raise refusal
        pulse.note(str(refusal))
        pulse.paused = pulse.disturbed = True
        return trouble

    def _show(self, given: Answer, progress: str) -> None:
        label, classes = given.label(self._result.classes), self._result.classes
        if label is None or given.probabilities is None:
            words = "getting to know you" if not given.counts else "no answer"
            sign, share, text = "none", 0.0, f"not learnt: {given.trouble}" if given.trouble else words
        else:
            sign, share = (
                "right" if label == given.cue else "wrong",
                given.probabilities[classes.index(given.cue)],
            )
            text = ("match" if sign == "right" else "no match") + " (warming up)" * (not given.counts)
        self._pulse.show("feedback", progress=progress, sign=sign, share=float(share), text=text)
        self._feedback_ends = self._pulse.now + _FEEDBACK


def _spoken(name: str) -> str:
    return name.replace("_", " ")
