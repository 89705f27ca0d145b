"""Seeded property tests of cutting, resampling and channel matching."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from eegzoo import Trials, read
from eegzoo.data import Signature
from eegzoo.data.channels import (
    EYES,
    MOTOR,
    canonical,
    canonical_names,
    kind_of,
    match_channels,
    mirror_indices,
    positions,
)
from eegzoo.errors import InputError
from tests.data.files import make_raw, signal

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=40)
rates = st.sampled_from([100, 125, 125.08, 128, 160, 250, 256, 500])
OLD = {"T7": "T3", "T8": "T4", "P7": "T5", "P8": "T6"}


@seeded
@given(
    rates,
    st.sets(st.integers(0, 2999), min_size=1, max_size=6),
    st.floats(-1, 1),
    st.floats(0.1, 2),
    st.integers(0, 999),
)
def test_trials_are_the_exact_samples_and_none_is_lost_silently(sfreq, onsets, tmin, seconds, first_samp):
    x = signal(2, 3000)
    raw = make_raw(
        x, ["C3", "C4"], sfreq=sfreq, cues=[(at, 1) for at in sorted(onsets)], first_samp=first_samp
    )
    length = round((tmin + seconds - tmin) * sfreq)
    starts = [at + round(tmin * sfreq) for at in sorted(onsets)]
    expected = [x[:, start : start + length] for start in starts if 0 <= start <= 3000 - length]
    if expected:
        np.testing.assert_allclose(read(raw, [1], tmin=tmin, tmax=tmin + seconds).x, expected, atol=1e-4)
    else:
        with pytest.raises(InputError, match="past the edge"):
            read(raw, [1], tmin=tmin, tmax=tmin + seconds)


@seeded
@given(st.integers(16, 300), st.integers(1, 300))
def test_sliding_windows_tile_the_recording(length, step):
    x = signal(2, 600)
    trials = read(x, sfreq=100, window=length / 100, step=step / 100)
    expected = [x[:, start : start + length] for start in range(0, 601 - length, step)]
    np.testing.assert_allclose(trials.x, expected, atol=1e-4)
    assert len(set(trials.origin)) == (1 if step < length else len(trials))


@seeded
@given(rates, rates, st.floats(2, 30), st.floats(-1e5, 1e5), st.floats(-1e3, 1e3))
def test_resampling_keeps_a_wave_in_time_whatever_its_offset_and_drift(old, new, hertz, offset, drift):
    def wave(sfreq, n_samples):
        t = np.arange(n_samples) / sfreq
        return (20 * np.sin(2 * np.pi * hertz * t) + offset + drift * t)[None, None]

    result = Trials(wave(old, round(2 * old)), sfreq=old, channels=["C3"]).resample(new)
    assert result.x.shape[2] == round(round(2 * old) * new / old)
    np.testing.assert_allclose(result.x[..., 15:-15], wave(new, result.x.shape[2])[..., 15:-15], atol=1)


def test_downsampling_does_not_alias():
    tone = 20 * np.sin(2 * np.pi * 90 * np.arange(1000) / 500)
    assert Trials(tone[None, None], sfreq=500, channels=["C3"]).resample(100).x[..., 15:-15].std() < 0.1


@seeded
@given(rates, rates, st.floats(-1, 1), st.integers(20, 400))
def test_reading_like_a_model_gives_its_signature(old, new, tmin, n_samples):
    wanted = Signature(("C4", "C3"), new, tmin, n_samples, ("b", "a"))
    raw = make_raw(signal(4, 4000), sfreq=old, cues=[(600, 1), (1000, 2)])
    trials = read(raw, {1: "a", 2: "b"}, like=wanted)
    assert trials.signature == wanted
    assert trials.y.tolist() == [1, 0]


@seeded
@given(st.permutations([*MOTOR, *EYES, *OLD, "FCC3h", "T10"]), st.randoms(use_true_random=False))
def test_channels_match_in_any_order_and_spelling(names, random):
    def disguise(name):
        spelled = random.choice([str.upper, str.lower, str])(random.choice([name, OLD.get(name, name)]))
        prefix, suffix = (
            ["", "EEG ", "EEG-", "eeg:"],
            ["", "..", "-REF", "-LE", "-A1", ":M2", "-A1A2", " (uV)"],
        )
        return random.choice(prefix) + spelled + random.choice(suffix)

    have, want = [disguise(name) for name in names], random.sample(names, 8)
    assert [names[index] for index in match_channels(have, want)] == want
    assert canonical_names(have) == names


def test_derivations_and_twins_are_not_mistaken_for_electrodes():
    assert canonical("C3-P3") == "C3-P3"
    assert canonical_names(["C3-Cz", "C4-Cz"]) == ["C3", "C4"]
    assert canonical_names(["T3", "T7"]) == ["T3", "T7"]
    with pytest.raises(InputError, match="C3-A1 or C3-A2"):
        match_channels(["C3-A1", "C3-A2"], ["C3"])


def test_kinds():
    for label in (
        "EOG-left",
        "hEOG",
        "EMG_RH",
        "ECG",
        "STI 014",
        "Status",
        "Accel X",
        "AccY",
        "Gyro Z",
        "EXG3",
    ):
        assert kind_of(label) != "eeg", label
    for label in (*MOTOR, "EXG Channel 0", "Channel 1", "EEG-0"):
        assert kind_of(label) == "eeg", label


def test_mirroring_swaps_the_sides():
    names = [*MOTOR, "T9", "T10", "FCC3h", "FCC4h"]
    np.testing.assert_allclose(
        positions(names)[mirror_indices(names)] * [-1, 1, 1], positions(names), atol=0.01
    )
    assert mirror_indices(["C3", "Cz"]) is None
    assert mirror_indices(["ch1", "ch2"]) is None
