"""BIDS folders, through mne-bids."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from types import ModuleType

from eegzoo._extras import require
from eegzoo.data.channels import listing
from eegzoo.data.formats import mne_files
from eegzoo.data.formats.contents import Contents, event_name
from eegzoo.data.formats.failures import check_file, reading
from eegzoo.data.formats.mne_objects import from_raw
from eegzoo.data.formats.options import Options, identifier
from eegzoo.errors import InputError

_ENDINGS = (".edf", ".bdf", ".gdf", ".fif", ".vhdr", ".set")


def _mne_bids() -> ModuleType:
    return require("mne_bids", "formats", "Reading BIDS")


def has_sidecars(path: Path) -> bool:
    """Tell whether a file is a recording in its place in a BIDS folder."""
    named = path.name.startswith("sub-") and path.stem.endswith("_eeg") and path.suffix in _ENDINGS
    return named and path.absolute().parent.name == "eeg"


def recordings_in(root: Path) -> list[Path]:
    """Return the recordings of a BIDS folder, or of a subject's or session's in one."""
    places = ("eeg", "ses-*/eeg", "sub-*/eeg", "sub-*/ses-*/eeg")
    return sorted(path for place in places for path in root.glob(f"{place}/*") if has_sidecars(path))


def open_folder(root: Path, options: Options) -> Iterator[Contents]:
    """Open the recordings of the chosen subjects, sessions, runs and task."""
    paths = recordings_in(root)
    with reading(root.name):
        entities = {path: _mne_bids().get_entities_from_fname(path.name) for path in paths}
    tasks = None if options.task is None else [options.task]
    for key, chosen in (
        ("task", tasks),
        ("subject", options.subjects),
        ("session", options.sessions),
        ("run", options.runs),
    ):
        have = {path: identifier(entities[path][key] or 1) for path in paths}
        found = listing(dict.fromkeys(have.values()))
        if chosen is not None and not (paths := [p for p in paths if have[p] in map(identifier, chosen)]):
            raise InputError(f"{root} has no {key} {listing(chosen)}; found {found}.")
        if key == "task" and len({have[path] for path in paths}) > 1:
            raise InputError(f"{root} holds several tasks: {found}. Choose one with task= (--task).")
    for path in paths:
        yield open_recording(path)


def open_recording(path: Path) -> Contents:
    """Open one recording with the events and channel types of its tables."""
    mne_bids = _mne_bids()
    check_file(path)
    with reading(path.name):
        mne_files.check_header(path)
        place = mne_bids.get_bids_path_from_fname(path.absolute())
        if place.find_matching_sidecar("events", ".tsv", on_error="ignore"):
            raw, codes = mne_bids.read_raw_bids(place, return_event_dict=True, verbose="warning")
        else:  # mne-bids fails when asked for the codes of no table
            raw, codes = mne_bids.read_raw_bids(place, verbose="warning"), {}
        contents = from_raw(raw, path.name, mne_files.FORMATS[path.suffix], Options())
    numbers = {event_name(name): event_name(code) for name, code in codes.items()}
    contents.events = [replace(event, code=numbers.get(event.name, "")) for event in contents.events]
    contents.format += " in BIDS"
    contents.fields = {key: identifier(getattr(place, key) or 1) for key in ("subject", "session", "run")}
    return contents
