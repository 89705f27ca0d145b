"""Who is who when trials are joined: subject 1 of one data set is not subject 1 of another."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from eegzoo.data.channels import listing
from eegzoo.errors import notify


class Person(NamedTuple):
    """A subject's data set or else their rate and cap, and their number there; None if they had none."""

    dataset: str
    setup: str
    number: str | None

    def differs_from(self, other: Person) -> bool:
        """Whether there is evidence that the two are different people."""
        if self.dataset or other.dataset:
            return (self.dataset, self.number) != (other.dataset, other.number)
        return None not in (self.number, other.number) and self != other


@dataclass(frozen=True)
class Provenance:
    """Where the subjects of some trials come from.

    Attributes:
        dataset: The name of the public data set, if any.
        setup: The rate and channels that the trials were first given.
        numbered: Whether anybody said whose they are.
        joined: The subjects that came through a join, by their present number.
        reading: What the user said about their first file, for a model to remember.
    """

    dataset: str = ""
    setup: str = ""
    numbered: bool = False
    joined: Mapping[str, Person] = field(default_factory=dict)
    reading: dict[str, Any] | None = None

    def person(self, subject: Any) -> Person:
        number = str(subject) if self.numbered else None
        return self.joined.get(str(subject)) or Person(self.dataset, self.setup * (not self.dataset), number)


def settle(parts: Sequence[Any], same_people: bool | None) -> tuple[list[np.ndarray], dict[str, Person]]:
    """Return the subject numbers that each of some `Trials` has after joining, and whom they stand for."""
    taken = {str(subject) for part in parts for subject in part.subject.tolist()}
    people: dict[Any, Person] = {}
    runs: dict[tuple[Any, ...], str] = {}
    columns, moved, doubtful = [], [], []
    for position, part in enumerate(parts, 1):
        numbers = {}
        for subject in dict.fromkeys(part.subject.tolist()):
            person, number = part._provenance.person(subject), subject
            holder = next((other for key, other in people.items() if str(key) == str(subject)), None)
            known = [key for key, other in people.items() if other == person]
            if same_people is None and person.number and known and holder != person:
                number = known[0]
            elif holder and (person.differs_from(holder) if same_people is None else not same_people):
                number = _unused(subject, taken)
                moved.append(f"subject {subject} of part {position} is now {number}")
            elif holder and not person.dataset and person != holder:
                doubtful.append(subject)
            people.setdefault(number, person)
            numbers[subject] = number
        for subject, *run in set(
            zip(*(c.tolist() for c in (part.subject, part.session, part.run)), strict=True)
        ):
            person = people[numbers[subject]]
            again = runs.setdefault((numbers[subject], *run), part._lineage) != part._lineage
            if again and person.number and not person.dataset:
                doubtful.append(numbers[subject])
        changed = any(old != new for old, new in numbers.items())
        columns.append(np.array([numbers[s] for s in part.subject.tolist()]) if changed else part.subject)
    if same_people is None and moved:
        notify(
            "The parts come from different data sets or caps, so subjects who share a number are kept apart: "
            f"{listing(moved, 6)}. If they are the same people, pass same_people=True."
        )
    if same_people is None and doubtful:
        notify(
            f"Subject {listing(dict.fromkeys(doubtful), 6)} occurs in several parts, and is taken for one "
            "person. Pass same_people=False if these are different people, or True to confirm."
        )
    return columns, {str(key): person for key, person in people.items()}


def _unused(subject: Any, taken: set[str]) -> Any:
    """Return a new number or name of the same type as `subject`, and add it to `taken`."""
    if isinstance(subject, str):
        new: Any = next(name for n in range(2, len(taken) + 3) if (name := f"{subject}-{n}") not in taken)
    else:
        new = max((int(name) for name in taken if name.isdecimal()), default=len(taken)) + 1
    taken.add(str(new))
    return new
