"""What a guided session says of itself in its recording, so that the file is read without options."""

from __future__ import annotations

import json
import re
from collections import Counter
from dataclasses import asdict, dataclass, fields, replace
from typing import Any

from eegzoo.data.formats.contents import Contents
from eegzoo.errors import FileError, notify

_FORMAT, VERSION = "eegzoo-session", 1
RUN, SPOILT = "run/", "BAD_trial/"  # followed by the run's number, and by the reason and the cue
_PLAIN = re.compile(r"(?!bad|edge|boundary|new segment)[a-z]\w*([ -]\w+)*", re.IGNORECASE | re.ASCII)
_KINDS: dict[str, Any] = {
    **{kind.__name__: kind for kind in (float, int, str, bool)},
    "dict[str, str]": lambda names: {own: str(real) for own, real in names.items()},
}


@dataclass(frozen=True, kw_only=True)
class About:
    """A day's setting, stored as JSON in the FIF file's description.

    FIF holds only some characters, and gives some annotations a meaning. So `classes` and `channels` map
    the names in the file to the real ones.
    """

    classes: dict[str, str]
    channels: dict[str, str]
    tmin: float
    tmax: float
    day: int
    model: str
    simulated: bool
    learns: bool

    def to_text(self) -> str:
        """Return the description."""
        return json.dumps({"format": _FORMAT, "version": VERSION, **asdict(self)})


def spelled(names: list[str] | tuple[str, ...], stand_in: str) -> dict[str, str]:
    """Return names that are safe in a FIF file, each with the name that it stands for."""
    return {name if _PLAIN.fullmatch(name) else f"{stand_in}#{i}": name for i, name in enumerate(names, 1)}


def about_of(description: str | None, name: str) -> About | None:
    """Return what a session wrote as a recording's description; None if something else wrote that."""
    if not (description or "").startswith(f'{{"format": "{_FORMAT}"'):
        return None
    try:
        stored = json.JSONDecoder().raw_decode(str(description))[0]
        if stored["version"] <= VERSION:
            own = {field.name: _KINDS[str(field.type)](stored[field.name]) for field in fields(About)}
            return About(**own)
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError) as error:
        raise FileError(
            f"{name} is a session's recording, but its description is damaged ({error}). Open it with MNE, "
            "clear raw.info['description'], and pass the Raw with events=."
        ) from error
    raise FileError(f"{name} is a session's recording of format {stored['version']}. Upgrade eegzoo.")


def apply(about: About, contents: Contents, annotations: list[str]) -> None:
    """Give a recording's contents the session's names, cues, window, day and runs."""
    contents.labels = [about.channels.get(label, label) for label in contents.labels]
    contents.cues = {name: name for name in about.classes.values()}
    contents.window, contents.fields = (about.tmin, about.tmax), {"session": about.day}
    contents.simulated, contents.curated = about.simulated, True
    events, run = [], 1
    for event in sorted(contents.events, key=lambda event: (event.onset, not event.name.startswith(RUN))):
        if number := re.fullmatch(rf"{RUN}(\d{{1,6}})", event.name):
            run = int(number[1])
        else:
            events.append(replace(event, name=about.classes.get(event.name, event.name), fields={"run": run}))
    contents.events = events
    if reasons := Counter(text.split("/")[1] for text in annotations if text.startswith(SPOILT)):
        counts = ", ".join(f"{count} {reason}" for reason, count in reasons.items())
        notify(f"{contents.name}: left out the trials that the session marked as spoilt: {counts}.")
