"""Removal of eye artefacts by independent component analysis."""

from __future__ import annotations

import warnings
from collections.abc import Sequence

import numpy as np

from eegzoo.data.channels import listing
from eegzoo.errors import InputError, notify

FRONTAL = ("Fp1", "Fp2", "Fpz", "AF7", "AF8")
_CORRELATION = 0.7
_MOST_COMPONENTS = 30
_MOST_SAMPLES = 100_000


def remove_eye_components(
    name: str, x: np.ndarray, channels: Sequence[str], kinds: Sequence[str], sfreq: float
) -> None:
    """Subtract from the EEG rows of `x`, in place, the components that follow the EOG or frontal channels."""
    import mne

    eeg = [row for row, kind in enumerate(kinds) if kind == "eeg"]
    eyes = [channel for channel, kind in zip(channels, kinds, strict=True) if kind == "eog"]
    eyes = eyes or [channel for channel in channels if channel in FRONTAL]
    if not eyes or len(eeg) < 4 or x.shape[1] < 20 * sfreq or not np.isfinite(x).all():
        raise InputError(
            f"{name}: ICA needs 20 s without NaN from at least 4 EEG channels, and an EOG channel or one of "
            f"{listing(FRONTAL)} to recognise the eyes by; "
            f"found {x.shape[1] / sfreq:.0f} s of {listing(channels)}."
        )
    with mne.use_log_level("error"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # components of pure noise never converge, and need not
        types = [kind if kind in ("eeg", "eog") else "misc" for kind in kinds]
        raw = mne.io.RawArray(x.astype(np.float64) * 1e-6, mne.create_info(list(channels), sfreq, types))
        # Drift would take up the components, so they are found on a high-passed copy.
        steady = raw.copy().filter(1.0, None, picks="all")
        decimation = 1 + x.shape[1] // _MOST_SAMPLES
        strengths = np.linalg.svd(steady.get_data(eeg)[:, ::decimation], compute_uv=False)
        rank = int(np.sum(strengths > 1e-4 * strengths[0]))
        if rank < 2:
            raise InputError(f"{name}: ICA needs channels that differ; these are flat or copies of one.")
        ica = mne.preprocessing.ICA(min(rank, _MOST_COMPONENTS), random_state=0, max_iter=300)
        ica.fit(steady, picks=eeg, decim=decimation)
        found, _ = ica.find_bads_eog(steady, eyes, measure="correlation", threshold=_CORRELATION)
        x[eeg] = ica.apply(raw, exclude=found).get_data(eeg) * 1e6
    notify(
        f"{name}: ICA removed {len(found)} of {ica.n_components_} components, as following {listing(eyes)}."
    )
