"""A run's state on disk, so that an interrupted run goes on exactly where it was."""

from __future__ import annotations

import json
import shutil
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TypeVar

import numpy as np

from eegzoo._files import PathLike, atomic_path, cache_dir
from eegzoo.errors import FileError, InputError, notify
from eegzoo.fitting.recipes import RECIPES, Recipe

FORMAT_VERSION = 2
STATE_FILE, BEST_FILE = "state.npz", "best.keras"

Result = TypeVar("Result")
_finished: ContextVar[list[Path] | None] = ContextVar("finished", default=None)


class EarlierRunError(InputError):
    """A folder holds a run with other settings, perhaps only because it began under the first defaults."""


def under_any_defaults(attempt: Callable[[Recipe, bool], Result], recipe: Recipe) -> Result:
    """Call `attempt(recipe, exact)`; if its checkpoint began under the first defaults, with those."""
    inherited = [
        name for name in ("keep", "validation") if getattr(recipe, name) == getattr(RECIPES["default"], name)
    ]
    first = replace(recipe, **{name: getattr(Recipe, name) for name in inherited})
    *others, last = (recipe, True), (first, True), (recipe, False), (first, False)
    for variant in (*others, last):
        try:
            result = attempt(*variant)
        except EarlierRunError:
            if variant is last:
                raise
        else:
            break
    if variant is not others[0]:
        notify("The run went on with the network and the recipe of the eegzoo that began it.")
    return result


def discard(folder: Path) -> None:
    """Remove a finished run's state from the cache, now or at the end of `kept_until_saved`."""
    if (waiting := _finished.get()) is None:
        shutil.rmtree(folder, ignore_errors=True)
    else:
        waiting.append(folder)


@contextmanager
def kept_until_saved() -> Iterator[None]:
    """Keep the state of the runs that finish in this block if it fails, so that they need not be repeated."""
    waiting: list[Path] = []
    token = _finished.set(waiting)
    try:
        yield
    finally:
        _finished.reset(token)
    for folder in waiting:
        discard(folder)


@dataclass
class RunState:
    """Where a run stands after its last finished epoch.

    Attributes:
        fingerprint: A hash of the data, model and settings.
        history: The curves so far. The learning rate and early stopping follow from them.
        variables: The network's and the optimiser's variables, seed states included.
        kept: The weights that the run would return now.
        defaults: Which defaults held when the run began: 1 before the default recipe averaged and `train`
            set `exact`, and 2 since.
        code: A hash of the layers' settings and the callbacks; empty in format 1.
    """

    fingerprint: str
    history: dict[str, list[float]] = field(default_factory=dict)
    variables: list[np.ndarray] = field(default_factory=list)
    kept: list[np.ndarray] = field(default_factory=list)
    defaults: int = 2
    code: str = ""

    @property
    def caveat(self) -> str:
        """What to say on resuming a state that does not tell all about its run."""
        unsure = (
            " Its callbacks and dropout rates were not stored: if yours differ, delete it and start over."
        )
        return "" if self.code else unsure

    @property
    def epochs(self) -> int:
        """The number of finished epochs."""
        return len(self.history.get("loss", ()))

    def save(self, folder: Path) -> None:
        """Write the state atomically."""
        header = {
            "format_version": FORMAT_VERSION,
            "fingerprint": self.fingerprint,
            "history": self.history,
            "variables": len(self.variables),
            "defaults": self.defaults,
            "code": self.code,
        }
        with atomic_path(folder / STATE_FILE) as scratch:
            np.savez(scratch, *self.variables, *self.kept, header=json.dumps(header))

    @classmethod
    def read(cls, folder: Path) -> RunState:
        """Read the state in `folder`."""
        path = folder / STATE_FILE
        try:
            with path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
                header = json.loads(str(stored["header"]))
                arrays = [stored[f"arr_{i}"] for i in range(len(stored.files) - 1)]
            newer = header["format_version"] > FORMAT_VERSION
            if not newer:
                split, later = header["variables"], (header.get("defaults", 1), header.get("code", ""))
                return cls(header["fingerprint"], header["history"], arrays[:split], arrays[split:], *later)
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile) as error:
            raise FileError(
                f"The checkpoint {path} is damaged ({error}). Delete it to start over."
            ) from error
        raise FileError(f"The checkpoint {path} was written by a newer eegzoo. Upgrade to resume it.")


def find(chosen: PathLike | None, fingerprint: str, code: str) -> tuple[RunState, Path]:
    """Return a run's stored state or a new one, and its folder: the `chosen` one, or one in the cache.

    A folder that holds another run is refused.
    """
    folder = Path(chosen) if chosen else cache_dir() / "runs" / fingerprint[:24]
    if not chosen and not (folder / STATE_FILE).exists():  # where format 1 was kept
        folder = folder.with_name(f"{folder.name}-{code[:16]}")
    if not (folder / STATE_FILE).exists():
        return RunState(fingerprint, code=code), folder
    state = RunState.read(folder)
    if state.fingerprint != fingerprint or state.code not in ("", code):
        same = state.fingerprint == fingerprint
        other = (
            "callbacks or settings of layers, such as dropout" if same else "data, model, settings or seed"
        )
        raise (EarlierRunError if state.defaults == 1 and not same else InputError)(
            f"{folder} holds the checkpoints of a run with other {other}. "
            "Repeat that run's arguments to resume it, or choose another folder."
        )
    return state, folder
