"""The formats that MNE reads: EDF, BDF, GDF, FIF, BrainVision and EEGLAB."""

from __future__ import annotations

from pathlib import Path

from eegzoo.data.channels import BCI2A
from eegzoo.data.formats import headers, matlab
from eegzoo.data.formats.contents import Contents
from eegzoo.data.formats.mne_objects import from_epochs, from_raw
from eegzoo.data.formats.options import Options
from eegzoo.errors import notify

FORMATS = {
    ".edf": "EDF",
    ".bdf": "BDF",
    ".gdf": "GDF",
    ".fif": "FIF",
    ".fif.gz": "FIF",
    ".vhdr": "BrainVision",
    ".set": "EEGLAB",
}


def ending(path: Path) -> str:
    """Return the ending that tells a file's format."""
    return ".fif.gz" if path.name.lower().endswith(".fif.gz") else path.suffix.lower()


def check_header(path: Path) -> bool:
    """Refuse a file that is truncated or too large; return whether its signals have different rates."""
    form = FORMATS.get(ending(path))
    if form == "BrainVision":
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
            return from_epochs(mne.read_epochs(path, preload=False, proj=False), path.name, "FIF epochs")
        try:
            # MNE resamples slower signals, and does it cleanly only in one piece.
            raw = getattr(mne.io, f"read_raw_{form.lower()}")(path, preload=mixed_rates)
        except TypeError as error:
            if form != "EEGLAB" or "trials" not in str(error):
                raise
            return from_epochs(mne.read_epochs_eeglab(path), path.name, "EEGLAB epochs")
        except Exception as error:
            if form not in ("EDF", "BDF") or "invalid byte" not in str(error):
                raise
            reader = getattr(mne.io, f"read_raw_{form.lower()}")
            raw = reader(path, preload=mixed_rates, encoding=options.encoding or "latin1")
        contents = from_raw(raw, path.name, form)
    if mixed_rates:
        notify(f"{path.name}: its channels have different rates; all were brought to {contents.sfreq:g} Hz.")
    if contents.labels[:2] == ["EEG-Fz", "EEG-0"] and contents.kinds.count("eeg") == len(BCI2A):
        contents.labels[: len(BCI2A)] = BCI2A  # the competition numbered most of these electrodes
    return contents
