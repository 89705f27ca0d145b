"""Electrode names: one spelling, matching, positions and left-right symmetry."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any

import numpy as np

from eegzoo.errors import InputError

__all__ = ["EYES", "MOTOR", "canonical", "match_channels", "mirror_indices", "mne_info", "positions"]

MOTOR = tuple(f"{row}{column}" for row in ("FC", "C", "CP") for column in "531z246")
EYES = ("Fp1", "Fp2", "AF7", "AF8", "F7", "F8")
BCI2A = ("Fz", *MOTOR[1:6], *MOTOR[7:14], *MOTOR[15:20], "P1", "Pz", "P2", "POz")

HEAD_CENTRE = (0.0, 0.015, 0.045)  # in the metres of `positions`

_ROWS = "N Fp AFp AF AFF F FFT FFC FT FC FTT FCC T C TTP CCP TP CP TPP CPP P PPO PO POO O OI I A M"
_ROW_SPELLING = {row.upper(): row for row in _ROWS.split()}
_OLD_NAMES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}
_ELECTRODE = re.compile(r"([A-Z]+?)(Z|(?:10|[1-9])H?)")
_PREFIX = re.compile(r"^(EEG[\s\-_:.]*|RAW[\s\-_:.]+)")
_REFERENCE = re.compile(r"[\s\-_:/.]+\(?(REF\d?|LE|RE|AR|AVG?|CAR|CMS|LM|RM|([AM][12][+/]?){1,2})\)?$")
_NOT_EEG = {
    "eog": r"(?<![a-z])[hvlr]?eog|^(loc|roc)$",
    "emg": r"emg",
    "ecg": r"ecg|ekg",
    "stim": r"^sti(m|\b|\d)|^status$|trig|^trg|marker|^events?\b|^annotations?$",
    "motion": r"acc(el|\b|[\s_\-]?[xyz\d])|gyro|^gyr[\s_\-]?[xyz]|^mag(net|[\s_\-]?[xyz])|"
    r"^[xyz]([\s_\-]?(dir|axis))?$|^mot[._]|^q[0-3]$|quat|^(roll|pitch|yaw|[ag][xyz])$",
    "misc": r"^(aux|misc|analog|digital|other|resp|gsr|eda|ppg|temp|spo2|pleth|battery|exg[1-8]$)|"
    r"time|counter|index|^packet|^package|^sample|^validation|^epoch$|quality|^unnamed|"
    r"^(cq|eq|hsi|pow|pm|mc|fe)[\s_.]|raw.?cq|interpolat|impedance|headband|^not used|\.battery|"
    r"delta|theta|alpha|beta|gamma|attention|meditation|heart|^(cnt|bat|valid|dt)$",
}


def electrode(name: str) -> str | None:
    """Return the 10-05 name that a channel label stands for, or None if it is not an electrode's."""
    bare = re.sub(r"\s*[(\[][uµμmn]?V[)\]]$", "", name.strip(), flags=re.IGNORECASE)
    bare = _REFERENCE.sub("", _PREFIX.sub("", bare.upper().strip(". "))).strip(". ")
    parts = _ELECTRODE.fullmatch(bare)
    if not parts or parts[1] not in _ROW_SPELLING:
        return None
    spelled = _ROW_SPELLING[parts[1]] + parts[2].lower()
    return _OLD_NAMES.get(spelled, spelled)


def canonical(name: str) -> str:
    """Spell an electrode the standard way: "Fc5." is FC5, "EEG T3-REF" is T7. Other names are kept."""
    return electrode(name) or name.strip()


def canonical_names(names: Iterable[object]) -> list[str]:
    """Spell a whole montage. A reference that the electrodes share, as in "C3-Cz", is dropped."""
    given = [str(name).strip() for name in names]
    tails = [tail for head, _, tail in (name.rpartition("-") for name in given) if electrode(head)]
    if len(set(tails)) == 1 and len(tails) > max(1, len(given) / 2):
        given = [name.removesuffix(f"-{tails[0]}") for name in given]
    spelled = [canonical(name) for name in given]
    counts = Counter(spelled)
    return [new if counts[new] == 1 else old for old, new in zip(given, spelled, strict=True)]


def renamed(labels: Sequence[str], names: Sequence[str] | dict[str, str] | None, device: str) -> list[str]:
    """Return a device's labels after the user's `names`, for all or for its EEG in order, or {old: new}."""
    if isinstance(names, dict):
        if unknown := [old for old in names if old not in labels]:
            raise InputError(f"{device} has no channel {listing(unknown)}; it has {listing(labels)}.")
        return [names.get(label, label) for label in labels]
    eeg = [label for label in labels if kind_of(label) == "eeg"]
    if names is not None and not isinstance(names, str) and len(names) == len(set(eeg)) < len(labels):
        return renamed(labels, dict(zip(eeg, names, strict=False)), device)
    if names is not None and (isinstance(names, str) or len(names) != len(labels)):
        raise InputError(
            f"Expected a list of one name for each of the {len(labels)} channels of {device}, "
            f"found {names!r}."
        )
    return list(labels if names is None else names)


def kind_of(name: str) -> str:
    """Tell from its label what a channel holds: "eeg", "eog", "emg", "ecg", "stim", "motion" or "misc"."""
    label = name.strip().lower()
    return next((kind for kind, pattern in _NOT_EEG.items() if re.search(pattern, label)), "eeg")


def find_channels(have: Sequence[str], want: Sequence[str]) -> list[int | None]:
    """Return the index in `have` of each wanted channel, or None where it is absent."""
    exact = {name: index for index, name in enumerate(have)}
    keys = [canonical(name).casefold() for name in have]
    found: list[int | None] = []
    for name in want:
        key = canonical(name).casefold()
        if name not in exact and keys.count(key) > 1:
            twins = [label for label, other in zip(have, keys, strict=True) if other == key]
            raise InputError(f"Channel {name} could be {' or '.join(twins)}. Name one of them exactly.")
        found.append(exact.get(name, keys.index(key) if key in keys else None))
    return found


def match_channels(have: Sequence[str], want: Sequence[str]) -> list[int]:
    """Return the index in `have` of each wanted channel, whatever its spelling; refuse missing ones."""
    found = find_channels(have, want)
    if missing := [name for name, index in zip(want, found, strict=True) if index is None]:
        advice = (
            "Use a model trained on the electrodes that you have, or estimate the others with "
            "interpolate=True (--interpolate)."
            if any(map(electrode, have))
            else "These are not electrode names: give them, in order, with names=[...] (--names) on reading."
        )
        raise InputError(
            f"Missing {len(missing)} of {len(want)} channels: {listing(missing, 64)}. "
            f"The data has {listing(have)}. {advice}"
        )
    return [index for index in found if index is not None]


def listing(names: Iterable[object], most: int = 24) -> str:
    """Join names for a message, cutting a long list short."""
    words = [str(name) for name in names]
    return ", ".join(words[:most]) + (f" and {len(words) - most} more" if len(words) > most else "")


@cache
def _montage() -> Any:
    import mne

    # MNE 1.13 renamed the montage.
    name = "colin27_1005" if "colin27_1005" in mne.channels.get_builtin_montages() else "standard_1005"
    return mne.channels.make_standard_montage(name)


def mne_info(names: Sequence[str], sfreq: float) -> Any:
    """Return an `mne.Info` for these electrodes, with their standard 10-05 positions."""
    import mne

    spelled = canonical_names(names)
    if unknown := [name for name in spelled if name not in _montage().ch_names]:
        raise InputError(
            f"No scalp position is known for {listing(unknown)}. Give the channels their 10-05 names "
            "(C3, Cz, ...) with names=[...] (--names) on reading."
        )
    return mne.create_info(spelled, sfreq, "eeg").set_montage(_montage(), verbose="error")


def positions(names: Sequence[str]) -> np.ndarray:
    """Return standard positions, (channels, 3) in metres: x to the right, y to the nose, z up."""
    return np.array([channel["loc"][:3] for channel in mne_info(names, 100.0)["chs"]])


def interpolation_matrix(have: Sequence[str], want: Sequence[str]) -> np.ndarray:
    """Return (want, have) weights that copy present electrodes and estimate the rest by spherical splines."""
    import mne

    found = find_channels(have, want)
    missing = [name for name, index in zip(want, found, strict=True) if index is None]
    placed = [index for index, name in enumerate(have) if canonical(name) in _montage().ch_names]
    if len(placed) < 4:
        raise InputError(
            f"Interpolating {listing(missing)} needs at least 4 electrodes with 10-05 names; "
            f"the data has {listing(have)}."
        )
    info = mne_info([have[index] for index in placed] + missing, 100.0)
    info["bads"] = info["ch_names"][len(placed) :]
    # Interpolation is linear, so passing one impulse per electrode through it gives its weights.
    impulses = mne.io.RawArray(np.eye(len(info["ch_names"]), len(placed)), info, verbose="error")
    impulses.interpolate_bads(origin=HEAD_CENTRE, verbose="error")
    estimates = iter(impulses.get_data()[len(placed) :])
    weights = np.zeros((len(want), len(have)))
    for row, index in zip(weights, found, strict=True):
        if index is None:
            row[placed] = next(estimates)
        else:
            row[index] = 1.0
    return weights


def opposite(name: str) -> str:
    """Return the electrode on the other side of the head: C4 for C3, and Cz for Cz."""
    return re.sub(r"\d+", lambda n: str(int(n[0]) + (1 if int(n[0]) % 2 else -1)), name)


def mirror_indices(names: Sequence[str]) -> list[int] | None:
    """Return the order that swaps left and right (C3 with C4), or None if the montage is not symmetric."""
    mirrored = []
    for name in map(electrode, names):
        if name is None:
            return None
        mirrored.append(opposite(name))
    found = [index for index in find_channels(names, mirrored) if index is not None]
    return found if len(found) == len(names) else None
