"""What a day came to: its answers, their score, a plain verdict, and the page that keeps them."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from eegzoo.data.formats.session_marks import About
from eegzoo.evaluation.metrics import Scores, score
from eegzoo.report import figures, html

_FEWEST, _RECENT = 20, 20  # trials for a verdict, and in a point of the curve
_USABLE = 0.4  # of the way from chance to no mistakes: the customary 70% for two classes
_GUESSING = (
    "The decoder does not work for this person yet: guessing does as well. Check the electrodes at C3 and "
    "C4, imagine how the movement feels rather than how it looks, and try again. Some people need days, and "
    "for some it never works."
)
CAVEAT = "Moving the eyes, jaw or hands with the cue also scores, and is not motor imagery."


@dataclass(frozen=True)
class Answer:
    """One trial. It has no `probabilities` if there was `trouble`, and `counts` once the learner is ready."""

    cue: str
    run: int
    probabilities: np.ndarray | None = None
    counts: bool = False
    trouble: str = ""

    def label(self, classes: list[str]) -> str | None:
        """Return the class that was answered, if any."""
        undecided = self.probabilities is None or not np.ptp(self.probabilities)
        return None if undecided else classes[int(np.argmax(self.probabilities))]  # type: ignore[arg-type]

    def to_dict(self, classes: list[str]) -> dict[str, Any]:
        """Return it as JSON values."""
        shares = None if self.probabilities is None else self.probabilities.tolist()
        own = {"cue": self.cue, "run": self.run, "answer": self.label(classes), "probabilities": shares}
        return {**own, "counts": self.counts, "trouble": self.trouble or None}


@dataclass
class Result:
    """A day's answers, in order."""

    about: About
    answers: list[Answer] = field(default_factory=list)

    @property
    def classes(self) -> list[str]:
        return list(self.about.classes.values())

    @property
    def scores(self) -> Scores | None:
        """The score of the answers that count."""
        if not (counted := [answer for answer in self.answers if answer.counts]):
            return None
        y = [self.classes.index(answer.cue) for answer in counted]
        shares = np.array([answer.probabilities for answer in counted])
        return score(y, shares, self.classes, simulated=self.about.simulated)

    def verdict(self) -> str:
        """Return whether the decoder works, in plain words."""
        if (scores := self.scores) is None or scores.n_trials < _FEWEST:
            return f"Too few trials to tell whether the decoder works: that takes {_FEWEST} that count."
        if not scores.above_chance:
            return _GUESSING
        if scores.accuracy < scores.chance + _USABLE * (1 - scores.chance) - 1e-9:
            return "The decoder beats guessing, but errs too often to steer anything. More days may help."
        return f"The decoder works for this {'simulated ' * self.about.simulated}person."

    def lines(self) -> list[str]:
        """Return the figures, as sentences."""
        answers, kind = self.answers, "simulated " * self.about.simulated
        spoilt = sum(bool(answer.trouble) for answer in answers)
        early = len(answers) - spoilt - sum(answer.counts for answer in answers)
        others = [f"{early} while the model got to know the cap"] * bool(early)
        others += [f"{spoilt} spoilt"] * bool(spoilt)
        lines = [f"Not counted: {', and '.join(others)}."] * bool(others)
        if scores := self.scores:
            low, high = scores.interval
            lines[:0] = [
                f"Accuracy {scores.accuracy:.0%} (95% interval {low:.0%} to {high:.0%}) on {scores.n_trials} "
                f"{kind}trials, each answered before it was {'learnt' if self.about.learns else 'followed'}.",
                f"Chance is {scores.chance:.0%}; guessing can reach {scores.chance_threshold:.0%} "
                "on this many trials.",
            ]
        return lines

    def chart(self) -> str | None:
        """Return the accuracy over time as a data address."""
        return html.address(figures.plot_progress(scores, _RECENT)) if (scores := self.scores) else None

    def to_dict(self) -> dict[str, Any]:
        """Return it as JSON values."""
        online = "labels" if self.about.learns else "drift"
        return {
            "day": self.about.day,
            "simulated": self.about.simulated,
            "classes": self.classes,
            "verdict": self.verdict(),
            "scores": self.scores and {**self.scores.to_dict(), "online": online},
            "trials": [answer.to_dict(self.classes) for answer in self.answers],
        }

    def page(self) -> str:
        """Return one HTML page that needs nothing else."""
        about, body = self.about, [html.text(self.verdict(), "verdict"), *map(html.text, self.lines())]
        if scores := self.scores:
            body.append(html.image(figures.plot_progress(scores, _RECENT), "Accuracy over time"))
            body.append(html.image(figures.plot_confusion(scores), "Confusion matrix"))
        setting = f"Started from {about.model}. {about.tmin:g} to {about.tmax:g} s from the cue"
        body.append(html.text(f"{CAVEAT} {setting}, on {' '.join(about.channels.values())}.", "note"))
        rows = [
            [
                number,
                answer.run,
                answer.cue,
                answer.label(self.classes) or "",
                "" if answer.probabilities is None else f"{answer.probabilities.max():.0%}",
                answer.trouble or ("" if answer.counts else "not counted"),
            ]
            for number, answer in enumerate(self.answers, 1)
        ]
        body += ["<h2>Trials</h2>", html.table(["", "Run", "Cue", "Answer", "Sureness", ""], rows, "words")]
        return html.page(f"{'Simulated session' if about.simulated else 'Session'}, day {about.day}", body)
