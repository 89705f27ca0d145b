"""The formats that MNE reads."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from eegzoo.data.channels import BCI2A
from eegzoo.data.formats import array_labels, headers, matlab
from eegzoo.data.formats.contents import Contents
from eegzoo.data.formats.mne_objects import from_epochs, from_raw
from eegzoo.data.formats.options import Options
from eegzoo.data.formats.variables import Workspace
from eegzoo.errors import FileError, notify

_ENDINGS = {
    "EDF": ".edf",
    "BDF": ".bdf",
    "GDF": ".gdf",
    "FIF": ".fif .fif.gz",
    "BrainVision": ".vhdr .ahdr",
    "EEGLAB": ".set",
    "EGI": ".raw .mff",
    "Neuroscan or ANT Neuro": ".cnt",
    "Curry": ".cdt .cdt.dpa .cdt.cef .cef .dat .dap .rs3",
    "Nihon Kohden": ".eeg",
    "NEDF": ".nedf",
    "eXimia": ".nxe",
    "Nicolet": ".data",
    "Persyst": ".lay",
    "MEF": ".mefd",
    "Blackrock": ".ns3",
    "KIT": ".sqd .con",
    "CTF": ".ds",
    "Artemis or FIL": ".bin",
    "NIRx": ".hdr",
    "SNIRF": ".snirf",
    "EyeLink": ".asc",
}
FORMATS = {ending: form for form, endings in _ENDINGS.items() for ending in endings.split()}
FOLDERS = (".mff", ".mefd", ".ds")
SHARED_ENDINGS = (".dat", ".data", ".asc")  # which people give to text files too


def ending(path: Path) -> str:
    """Return the ending that tells a file's format."""
    double = "".join(path.suffixes[-2:]).lower()
    return double if double in FORMATS else path.suffix.lower()


def is_meant(path: Path, start: bytes) -> bool:
    """Tell whether a file with one of the shared endings is MNE's, by its start or the header beside it."""
    return start.startswith(b"** ") or any(path.with_suffix(own).is_file() for own in (".dap", ".head"))


def check_header(path: Path) -> bool:
    """Refuse a file that is truncated or too large; return whether its signals have different rates."""
    form = FORMATS.get(ending(path))
    if ending(path) == ".vhdr":
        headers.check_brainvision(path)
    elif form == "EEGLAB":
        matlab.variable_names(path)
    elif form in ("EDF", "BDF", "GDF"):
        return headers.check_gdf(path) if form == "GDF" else headers.check_edf(path)
    return False


def open_file(path: Path, options: Options) -> Contents:
    """Open a recording, or the epochs of a FIF or EEGLAB file."""
    import mne

    form = FORMATS[ending(path)]
    mixed_rates = check_header(path)
    with mne.use_log_level("warning"):
        if form == "FIF" and mne.what(path) == "epochs":
            epochs = mne.read_epochs(path, preload=False, proj=False)
            return from_epochs(epochs, path.name, "FIF epochs", options)
        try:
            # MNE resamples slower signals, and does it cleanly only in one piece.
            raw = _reader(path)(path, preload=mixed_rates)
        except Exception as error:
            if form == "EEGLAB" and isinstance(error, TypeError) and "trials" in str(error):
                return _eeglab_epochs(path, options)
            if form == "Nihon Kohden":
                raise FileError(
                    f"Could not read {path.name}: it is no whole Nihon Kohden recording, and BrainVision's "
                    f".eeg is read only with its header {path.stem}.vhdr beside it."
                ) from error
            if form not in ("EDF", "BDF") or "invalid byte" not in str(error):
                raise
            raw = _reader(path)(path, preload=mixed_rates, encoding=options.encoding or "latin1")
        contents = from_raw(raw, path.name, form, options)
    if mixed_rates:
        notify(f"{path.name}: its channels have different rates; all were brought to {contents.sfreq:g} Hz.")
    if contents.labels[:2] == ["EEG-Fz", "EEG-0"] and contents.kinds.count("eeg") == len(BCI2A):
        contents.labels[: len(BCI2A)] = BCI2A  # the competition numbered most of these electrodes
    return contents


def _reader(path: Path) -> Any:
    """Return MNE's reader. Where `read_raw` would try several and hide why they failed, choose one."""
    import mne

    if ending(path) == ".cnt":
        with path.open("rb") as file:
            return mne.io.read_raw_ant if file.read(4) in (b"RIFF", b"RF64") else mne.io.read_raw_cnt
    if ending(path) == ".raw":
        return mne.io.read_raw_egi
    if ending(path) == ".data":
        return partial(mne.io.read_raw_nicolet, ch_type="eeg")
    return mne.io.read_raw_curry if ending(path) == ".dat" else mne.io.read_raw


def _eeglab_epochs(path: Path, options: Options) -> Contents:
    """MNE would name each epoch after all of its events."""
    import mne

    stored = matlab.load_mat(path, ["EEG", "event", "trials", "pnts", "xmin", "srate"])
    stored = stored.get("EEG", stored)
    space = Workspace(path.name, "EEGLAB epochs").add({"event": stored.get("event", ())})
    n_trials, names = int(stored["trials"]), []
    if "event.latency" in space.values and "event.type" in space.values:
        samples, lead = space.numbers("event.latency") - 1, -stored["xmin"] * stored["srate"]
        names = array_labels.at_time_zero(
            path.name, samples, space.words("event.type"), n_trials, int(stored["pnts"]), lead
        )
    del stored
    names = names or [""] * n_trials
    codes = {name: code for code, name in enumerate(dict.fromkeys(names), 1)}
    events = np.array([(index, 0, codes[name]) for index, name in enumerate(names)])
    contents = from_epochs(mne.read_epochs_eeglab(path, events, codes), path.name, "EEGLAB epochs", options)
    contents.cues = {name: name for name in codes if name} or {"": None}
    return contents
