"""Telling when drift cannot be followed, because one class is meant far more often than the others."""

from __future__ import annotations

from scipy import stats

from eegzoo.errors import notify

CANNOT_FOLLOW = (
    "Without labels a learner cannot follow drift unless the classes are mixed and about equally common; "
    'it may then do worse than the frozen model. Use online="labels", or no online protocol.'
)
_BLOCK, LONGEST = 12, 40  # the trials in which a block of one class shows, and in which uneven classes do
_UNLIKELY = 5e-4


def remark(recent: list[str], n_classes: int, are_cues: bool) -> bool:
    """Give a notice if the last cues, or else a frozen model's last answers, pile up; return whether so."""
    for names in (recent[-_BLOCK:], recent[-LONGEST:]):
        name = max(names, key=names.count, default="")
        if n_classes * stats.binom.sf(names.count(name) - 1, len(names), 1 / n_classes) < _UNLIKELY:
            what = f"{name} for {names.count(name)} of the last {len(names)} trials"
            unsure = f"The model alone would answer {what}, which is taken for drift. Was that meant?"
            notify(f"{f'The cue was {what}.' if are_cues else unsure} {CANNOT_FOLLOW}")
            return True
    return False
