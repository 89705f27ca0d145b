"""One reader for each family of formats, and the choice among them."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from eegzoo.data.formats import arrays, bids, matlab, mne_files, mne_objects, sidecars, text, xdf
from eegzoo.data.formats.contents import Contents
from eegzoo.data.formats.failures import check_file, reading
from eegzoo.data.formats.options import Options
from eegzoo.errors import FileError, InputError

READERS: dict[str, Callable[[Path, Options], Contents]] = {
    **dict.fromkeys(mne_files.FORMATS, mne_files.open_file),
    ".xdf": xdf.open_xdf,
    ".mat": matlab.open_mat,
    ".npz": arrays.open_npz,
    **dict.fromkeys((".csv", ".tsv", ".txt"), text.open_text),
}
_HEADER_FILES = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".fdt": ".set"}


def open_all(source: Any, options: Options) -> Iterator[Contents]:
    """Open the recordings of a source of `read`, one at a time."""
    several = isinstance(source, list | tuple) and not arrays.is_labelled_set(source)
    sources = list(source) if several else [source]
    if not sources:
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
    for item in sources:
        for contents in _open(item, options):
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
    """Open a file by its ending."""
    check_file(path)
    ending = mne_files.ending(path)
    if ending in _HEADER_FILES:
        return open_file(path.with_suffix(_HEADER_FILES[ending]), options)
    if ending not in READERS:
        raise FileError(
            f"{path.name} has an ending that eegzoo does not read. It reads {', '.join(READERS)}."
        )
    with reading(path.name):
        return READERS[ending](path, options)


def _open(source: Any, options: Options) -> Iterator[Contents]:
    if isinstance(source, str | os.PathLike):
        path = Path(source).expanduser()
        if path.is_dir():
            yield from bids.open_folder(path, options)
        elif bids.has_sidecars(path):
            yield bids.open_recording(path)
        else:
            yield open_file(path, options)
    elif mne_objects.is_mne(source):
        yield mne_objects.from_object(source)
    else:
        yield arrays.from_memory(source, options)
