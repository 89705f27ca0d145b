"""One reader for each family of formats, and the choice among them."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from eegzoo.data.channels import listing
from eegzoo.data.formats import (
    array_files,
    bci2000,
    bids,
    excel,
    folders,
    memory,
    mne_files,
    mne_objects,
    numpy_files,
    openvibe,
    sidecars,
    text,
    xdf,
)
from eegzoo.data.formats.contents import Contents
from eegzoo.data.formats.failures import check_file, reading
from eegzoo.data.formats.options import Options
from eegzoo.errors import FileError, InputError, notify

_Reader = Callable[[Path, Options], Contents]
_LAYOUT_OPTIONS = ("signal", "labels", "axes", "time_column")
# A reader, and the options about the layout that it takes
_TEXT: tuple[_Reader, tuple[str, ...]] = (text.open_text, _LAYOUT_OPTIONS[1:])
_MNE: tuple[_Reader, tuple[str, ...]] = (mne_files.open_file, ("labels",))
READERS: dict[str, tuple[_Reader, tuple[str, ...]]] = {
    **dict.fromkeys(mne_files.FORMATS, _MNE),
    ".xdf": (xdf.open_xdf, ("labels",)),
    ".ov": (openvibe.open_ov, ()),
    ".mat": (array_files.open_mat, _LAYOUT_OPTIONS),
    **dict.fromkeys((".npz", ".npy"), (array_files.open_numpy, _LAYOUT_OPTIONS)),
    **dict.fromkeys((".csv", ".tsv", ".txt", ".easy"), _TEXT),
    **dict.fromkeys(excel.ENDINGS, (text.open_text, _LAYOUT_OPTIONS)),
}
# The ending of a file that is one of several -> that of the file which is read in its place, if it is there
_MAIN_FILES = {
    ".eeg": (".vhdr", ".ahdr"),
    ".vmrk": (".vhdr",),
    ".amrk": (".ahdr",),
    ".fdt": (".set",),
    ".dat": (".vhdr", ".lay"),
    ".info": (".easy",),
}
_EXPORT_AS = {".xls": ".xlsx or CSV", ".ods": ".xlsx or CSV", ".pkl": ".npz"}


def sources_of(source: Any) -> list[Any]:
    """Return a source of `read` as a list of its parts."""
    several = isinstance(source, list | tuple) and not memory.is_labelled_set(source)
    return list(source) if several else [source]


def open_all(source: Any, options: Options) -> Iterator[Contents]:
    """Open the recordings of a source of `read`, one at a time."""
    if not (sources := sources_of(source)):
        raise InputError("There is nothing to read: the list of files is empty.")
    paths = [Path(item).expanduser() for item in sources if isinstance(item, str | os.PathLike)]
    for path in paths:
        if not path.is_dir():
            check_file(path)
    if len({path.resolve() for path in paths}) < len(paths):
        raise InputError("A file is listed twice; its trials would land on both sides of a split.")
    if options.event_table and len(sources) > 1:
        raise InputError(
            "A table of events belongs to one recording. Read each, then use Trials.concatenate."
        )
    own = replace(options, labels=None) if options.event_table else options
    for count, contents in enumerate(_open_each(sources, paths, own)):
        if not count and len(paths) > 1 and not (options.labels or any(e.name for e in contents.events)):
            notify(
                f"{contents.name} has no labels. If each file is a trial of the class that its folder or its "
                "name tells, pass labels='folder' or labels='filename' (--labels)."
            )
        if options.sfreq and abs(options.sfreq / contents.sfreq - 1) > 1e-3 and contents.n_samples:
            raise InputError(
                f"{contents.name} is at {contents.sfreq:g} Hz, not {options.sfreq:g}. sfreq= is for "
                "sources that state no rate; to change it, use resample= (--resample)."
            )
        if options.event_table:
            if contents.epoch:
                raise InputError(f"{contents.name} is already cut, so a table of events cannot apply.")
            sidecars.attach_events(contents, Path(options.event_table), options)
        yield contents


def open_one(source: Any, options: Options) -> Contents:
    """Open a source that must be a single recording."""
    recordings = open_all(source, options)
    contents = next(recordings)
    if next(recordings, None):
        raise InputError("Expected one recording, found several. Name a single file.")
    return contents


def open_file(path: Path, options: Options) -> Contents:
    """Open a file by its ending and, where several formats share that, by its first bytes."""
    ending = mne_files.ending(path)
    if not path.is_dir():
        check_file(path)
    if main := _main_file(path):
        return open_file(main, options)
    if ending not in READERS:
        raise _unread(path, ending)
    reader, takes = READERS[ending]
    with reading(path.name):
        if ending in mne_files.SHARED_ENDINGS:
            with path.open("rb") as file:
                start = file.read(256)
            if bci2000.SIGNATURE.match(start):
                reader = bci2000.open_dat
            elif not mne_files.is_meant(path, start):
                reader, takes = _TEXT
        _refuse_other_options(path.name, takes, options)
        return reader(path, options)


def _main_file(path: Path) -> Path | None:
    others = (path.with_suffix(ending) for ending in _MAIN_FILES.get(path.suffix.lower(), ()))
    return next((other for other in others if other.is_file()), None)


def _unread(path: Path, ending: str) -> FileError:
    if ending in _MAIN_FILES:
        main = path.with_suffix(_MAIN_FILES[ending][0])
        return FileError(f"{path.name} is read through {main.name}, which is not beside it.")
    if ending in _EXPORT_AS:
        return FileError(
            f"{path.name} is in a format that eegzoo does not read. Save it as {_EXPORT_AS[ending]}."
        )
    return FileError(
        f"{path.name} has an ending that eegzoo does not read. It reads {listing(sorted(READERS), 60)}. "
        "Give a table of text the ending .csv. In Python, eegzoo.read also takes an MNE Raw or Epochs, or "
        "arrays as (X, y)."
    )


def _refuse_other_options(name: str, takes: tuple[str, ...], options: Options) -> None:
    for option in _LAYOUT_OPTIONS:
        if option not in takes and getattr(options, option):
            raise InputError(
                f"{option}= (--{option.replace('_', '-')}) does not apply to {name}; leave it out."
            )


def _is_recording(path: Path) -> bool:
    ending = mne_files.ending(path)
    return ending in READERS and path.is_file() != (ending in mne_files.FOLDERS) and not _main_file(path)


def _open_each(sources: list[Any], paths: list[Path], options: Options) -> Iterator[Contents]:
    by_place = options.labels and options.labels[0] in folders.BY_PLACE
    if by_place and len(paths) == len(sources) > 1 and all(map(_is_recording, paths)):
        yield folders.open_trials(paths, f"{paths[0].name} and {len(paths) - 1} more", open_file, options)
        return
    label_files = {numpy_files.labels_beside(path) for path in paths}
    for source in sources:
        if isinstance(source, str | os.PathLike):
            if (path := Path(source).expanduser()) not in label_files:
                yield from _open_path(path, options)
        elif mne_objects.is_mne(source):
            _refuse_other_options("an MNE object", ("labels",), options)
            yield mne_objects.from_object(source, options)
        else:
            yield memory.from_memory(source, options)


def _open_path(path: Path, options: Options) -> Iterator[Contents]:
    if path.is_dir() and not _is_recording(path):
        arrays = sorted(filter(numpy_files.labels_beside, path.glob("*.npy")))
        if bids.recordings_in(path):
            _refuse_other_options("BIDS", (), options)
            yield from bids.open_folder(path, options)
        elif len(arrays) == 1 and not options.labels:
            yield open_file(arrays[0], options)
        else:
            yield folders.open_folder(path, _is_recording, open_file, options)
    elif bids.has_sidecars(path):
        _refuse_other_options("BIDS", (), options)
        yield bids.open_recording(path)
    else:
        yield open_file(path, options)
