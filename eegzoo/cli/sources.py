"""The arguments and options with which every command names its data."""

from __future__ import annotations

import functools
import inspect
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from eegzoo.errors import FileError, InputError, unknown_name

if TYPE_CHECKING:
    from eegzoo.data import Recording, Trials

__all__ = ["Source", "with_source"]

_DATASET_ONLY = ("path", "classes")


@dataclass(frozen=True)
class Source:
    """Files or a data set's name, with the options of `eegzoo.read` or `datasets.load` that were given."""

    inputs: list[str]
    options: dict[str, Any] = field(default_factory=dict)

    @property
    def name(self) -> str:
        """A short name for reports, without folders."""
        first = Path(self.inputs[0]).name or self.inputs[0]
        return first if len(self.inputs) == 1 else f"{first} and {len(self.inputs) - 1} more"

    def load(self, like: Any = None) -> Trials:
        """Return the trials, in the form that the model `like` takes if there is one."""
        from eegzoo import datasets
        from eegzoo.data import read

        if len(self.inputs) == 1 and self.inputs[0] in datasets.list_datasets():
            if Path(self.inputs[0]).is_dir() and "path" not in self.options and self.inputs[0] != "simulated":
                raise InputError(
                    f"{self.inputs[0]} is both a data set and a folder here. Add --path {self.inputs[0]} to "
                    f"load the data set from it, or write ./{self.inputs[0]} to read it as recordings."
                )
            return datasets.load(self.inputs[0], like=like, **self.options)
        return read(self.files(), like=like, **self.options)

    def as_before(self, model: Any) -> Source:
        """Return it with the options that a model remembers, for a command that also reads without `like`."""
        from eegzoo.data.reading.remembering import recalled
        from eegzoo.datasets import list_datasets

        if self.inputs[0] in list_datasets():
            return self
        return Source(self.inputs, self.options | recalled(self.files(), self.options, model))

    def load_continuous(self, like: Any = None) -> Recording:
        """Return one file's recording, uncut."""
        from eegzoo.data import read_continuous

        return read_continuous(self.files(), like=like, **self.options)

    def describe(self) -> dict[str, Any]:
        """Return what `eegzoo.data.describe` says of the files."""
        from eegzoo.data import describe

        return describe(self.files(), **self.options)

    def files(self) -> list[Path]:
        """Return the files that the inputs name."""
        from eegzoo.datasets import list_datasets

        files: list[Path] = []
        for text in self.inputs:
            path = Path(text).expanduser()
            if path.exists():
                files.append(path)
            elif "*" in path.name or "?" in path.name:  # the shells of Windows leave patterns to the program
                if not (matches := sorted(path.parent.glob(path.name))):
                    raise FileError(f"No file matches {text}.")
                files += matches
            elif text in list_datasets():
                raise InputError(f"{text} is a data set, but only files can be given here.")
            elif path.suffix or len(path.parts) > 1:
                files.append(path)
            else:
                raise unknown_name("file or data set", text, list_datasets())
        for option in self.options.keys() & _DATASET_ONLY:
            raise InputError(
                f"--{option} goes with a data set's name. For files, choose trials with --events."
            )
        return files


def words(text: str) -> list[str]:
    """Split at commas, except those after a backslash."""
    parts = (part.replace("\\,", ",").strip() for part in re.split(r"(?<!\\),", text))
    if not (found := [part for part in parts if part]):
        raise InputError(f"Expected a list with commas, such as C3,Cz,C4; found {text!r}.")
    return found


def _numbers(text: str) -> list[int | str]:
    """Parse "1-3,7" or "T,E"."""
    values: list[int | str] = []
    for word in words(text):
        if span := re.fullmatch(r"(\d+)\s*[-–]\s*(\d+)", word):
            if not 0 <= int(span[2]) - int(span[1]) < 100_000:
                raise InputError(f"Expected a range that goes up, such as 1-6; found {word}.")
            values += range(int(span[1]), int(span[2]) + 1)
        else:
            values.append(int(word) if word.isdecimal() else word)
    return values


def _pairs(text: str) -> dict[str, str]:
    """Parse "769=left,770=right"; a word alone stands for itself."""
    pairs: dict[str, str] = {}
    for word in words(text):
        key, _, value = (part.strip() for part in (word if "=" in word else f"{word}={word}").rpartition("="))
        if not key or not value or pairs.setdefault(key, value) != value:
            raise InputError(f"Expected each name once, as in 769=left_hand,770=right_hand; found {text!r}.")
    return pairs


def _is_table(text: str) -> bool:
    return text.lower().endswith((".tsv", ".csv", ".txt", ".mat"))


def _events(text: str) -> Any:
    if _is_table(text):
        return text
    alone = [word for word in words(text) if "=" not in word]
    if len(set(alone)) < len(alone) and "=" in words(text)[-1]:
        # In "mi,0=left,mi,1=right" a word without a class recurs, so it is part of the events' names.
        pairs = re.findall(r"([^=]+=[^=,]*),?", text)
        text = ",".join(re.sub(r"(?<!\\),", r"\\,", pair) for pair in pairs)
    return _pairs(text)


def _names(text: str) -> Any:
    return text if _is_table(text) else _pairs(text) if "=" in text else words(text)


def _channels(text: str) -> list[str]:
    from eegzoo.data.channels import MOTOR

    return list(MOTOR) if text == "motor" else words(text)


# option -> its type, how its text is parsed, and its help
_OPTIONS: dict[str, tuple[Any, Callable[[str], Any] | None, str]] = {
    "events": (str, _events, "Cues and their classes: 769=left_hand,770=right_hand. See eegzoo info FILE."),
    "tmin": (float, None, "Start of each trial, in seconds from the cue."),
    "tmax": (float, None, "End of each trial, in seconds from the cue."),
    "path": (Path, None, "A local copy of the data set, instead of a download."),
    "subjects": (str, _numbers, "Subjects: 1-6,9."),
    "sessions": (str, _numbers, "Sessions: T,E or 1-2."),
    "runs": (str, _numbers, "Runs: 4,8,12."),
    "task": (str, None, "A BIDS task, or PhysioNet's left-right, hands-feet or four-class."),
    "classes": (str, words, "The classes of a data set to keep."),
    "channels": (str, _channels, "Channels to keep: C3,Cz,C4, or 'motor' for the 21 FC, C and CP."),
    "exclude": (str, words, "Channels to leave out."),
    "names": (str, _names, "Names for the file's channels: in order, as old=new, or a table."),
    "interpolate": (bool, None, "Estimate the model's electrodes that are missing."),
    "sfreq": (float, None, "The rate in hertz of a file that does not state it."),
    "resample": (float, None, "A new rate in hertz."),
    "unit": (str, None, "Unit of the stored values: V, mV, uV, nV, or microvolts per value."),
    "event_table": (Path, None, "A CSV, TSV or MATLAB file of events."),
    "cue_offset": (float, None, "Seconds from each event to its cue."),
    "window": (float, None, "Cut sliding windows of this many seconds."),
    "step": (float, None, "Seconds from one sliding window to the next."),
    "drop_artifacts": (bool, None, "Leave out trials that are flagged as artefacts."),
    "ica": (bool, None, "Remove eye artefacts by ICA."),
    "stream": (str, None, "The EEG stream of an XDF or .ov file."),
    "encoding": (str, None, "The code page of a text file."),
    "decimal": (str, None, "The decimal mark of a text file."),
    "signal": (str, words, "The variable that holds the signal, or a workbook's sheet."),
    "labels": (str, words, "The labels' variable, file, column or channel; or 'folder' or 'filename'."),
    "axes": (str, None, "The order of an array's axes: samples,channels,trials."),
    "time_column": (str, None, "The column that is a table's clock, or 'none'."),
}


def with_source(command: Callable[..., Any]) -> Callable[..., Any]:
    """Give a command the data argument and options in place of its `source: Source` parameter.

    An option that the command defines itself, such as a `step` of its own, stays the command's.
    """
    signature = inspect.signature(command, eval_str=True)
    keyword = inspect.Parameter.KEYWORD_ONLY
    parameters = [p.replace(kind=keyword) for name, p in signature.parameters.items() if name != "source"]
    argument = typer.Argument(metavar="DATA...", help="Recordings, a folder, or a data set's name.")
    parameters.append(inspect.Parameter("inputs", keyword, annotation=Annotated[list[str], argument]))
    shared = {name: entry for name, entry in _OPTIONS.items() if name not in signature.parameters}
    for name, (kind, _, text) in shared.items():
        option = typer.Option(f"--{name.replace('_', '-')}", help=text, rich_help_panel="Data")
        annotation = Annotated[kind if kind is bool else kind | None, option]  # type: ignore[valid-type]
        parameters.append(
            inspect.Parameter(name, keyword, default=False if kind is bool else None, annotation=annotation)
        )

    @functools.wraps(command)
    def wrapper(**given: Any) -> Any:
        options = {}
        for name, (_, parse, _) in shared.items():
            if (value := given.pop(name, None)) is not None and value is not False:
                options[name] = parse(value) if parse else value
        return command(source=Source(list(given.pop("inputs")), options), **given)

    wrapper.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return wrapper
