"""The preprocessing layers that show a network another cap, rate and window as its own."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import keras
import numpy as np

from eegzoo.data import Signature
from eegzoo.data.channels import match_channels
from eegzoo.layers.originals import Gain, aligner
from eegzoo.layers.placing import FIR, Sources
from eegzoo.layers.preprocessing import Detrend


def retiming(
    signature: Signature, view: Signature, record: Mapping[str, Any], mixing: np.ndarray, start: float
) -> list[keras.Layer]:
    """Return the layers that mix a cap's channels, and filter them as a model's record says.

    The result has the rate and length of the network's `view`, from `start` seconds into the trial.
    """
    steps, fir = record["preprocessing"], record.get("original", {}).get("fir")
    filters = [record["placed"]["native_rate"], *(steps["band"] or (None, None))]
    filters += [FIR if fir else steps["order"], steps["notch"]]
    mixer = Sources(
        signature.sfreq, len(mixing), [start, view.sfreq, view.n_samples], filters, name="sources"
    )
    mixer.build((None, len(signature.channels), signature.n_samples))
    mixer.mixing.assign(mixing)
    return [Detrend(name="detrend"), mixer]


def on_its_own_cap(
    signature: Signature, view: Signature, record: Mapping[str, Any], start: float
) -> list[keras.Layer]:
    """Return the layers for a cap that has every electrode of a published network: its authors' steps."""
    picking = np.eye(len(signature.channels))[match_channels(signature.channels, view.channels)]
    aligning = [aligner(record["original"])] if record["preprocessing"]["align"] else []
    return [
        *retiming(signature, view, record, picking, start),
        *aligning,
        Gain(record["original"]["gain"], name="gain"),
    ]
