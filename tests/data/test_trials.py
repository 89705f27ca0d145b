import json

import numpy as np
import pytest

from eegzoo import EEGZooWarning, Trials
from eegzoo.data import Signature, signature_of
from eegzoo.data.channels import MOTOR, positions
from eegzoo.errors import InputError

X = np.random.default_rng(0).normal(0, 10, (6, 3, 200))
Y = [0, 1, 0, 1, 1, 0]


def make(x=X, y=Y, **changes):
    return Trials(x, y, **{"sfreq": 100, "channels": ["c3.", "CZ", "C4"], "classes": ["a", "b"], **changes})


def test_fields_get_their_types():
    trials = make(subject=7)
    assert (trials.x.dtype, trials.y.dtype) == (np.float32, np.int64)
    assert trials.channels == ["C3", "Cz", "C4"]
    assert trials.subject.tolist() == [7] * 6
    assert trials.signature == Signature(("C3", "Cz", "C4"), 100, 0, 200, ("a", "b"))
    assert make(y=list("babbaa")).y.tolist() == [1, 0, 1, 1, 0, 0]
    assert make(y=[7, 3, 7, 7, 3, 3], classes=None).classes == ["3", "7"]


def with_nan():
    x = X.copy()
    x[4, 1, 9] = np.nan
    return x


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"x": X.transpose(0, 2, 1)}, r"swapped.*transpose\(0, 2, 1\)"),
        ({"x": X.transpose(1, 0, 2)}, "channels first"),
        ({"x": X[0]}, "single trial"),
        ({"x": X[:, None]}, "squeeze"),
        ({"x": [X[0], X[1, :, :50]]}, "one length"),
        ({"x": with_nan()}, "NaN.*1 of 6 trials.*numbers 4.*Cz"),
        ({"x": X / 1000}, "factor is 1000: pass unit='mV'"),
        ({"x": X * 1000}, "unit='nV'"),
        ({"y": [1, 2, 1, 2, 1, 2]}, "y - 1"),
        ({"y": [769, 770] * 3}, "769, 770 do not fit"),
        ({"y": [-1, 1] * 3}, "do not fit"),
        ({"y": [0.5] * 6}, "whole numbers"),
        ({"y": np.eye(2)[Y]}, "argmax"),
        ({"y": Y[:5]}, "each of 6 trials"),
        ({"channels": ["C3", "C3", "C4"]}, "repeated: C3"),
        ({"channels": "C3"}, "list of names"),
        ({"sfreq": 0}, "sampling rate"),
        ({"subject": [1, 2]}, "subject"),
        ({"unit": "amps"}, "Unknown unit"),
    ],
)
def test_bad_input_is_named(changes, message):
    with pytest.raises(InputError, match=message):
        make(**changes)


@pytest.mark.parametrize("factor", [1e-6, 1e6])
def test_a_slip_of_a_million_is_corrected_aloud(factor):
    with pytest.warns(EEGZooWarning, match="judging by their amplitude"):
        np.testing.assert_allclose(make(X * factor).x, X, rtol=1e-5)


def test_offset_drift_and_hum_do_not_change_the_unit():
    t = np.arange(200) / 125
    x = X + 2e5 + 3e4 * t + 5e3 * np.sin(2 * np.pi * 50 * t)
    np.testing.assert_allclose(make(x, sfreq=125).x, x, rtol=1e-6)
    np.testing.assert_allclose(make(X / 1000, unit="mV").x, X, rtol=1e-5)


def test_indexing_keeps_fields_together():
    trials = make(run=[1, 1, 2, 2, 3, 3])
    part = trials[trials.run == 2]
    assert (part.origin.tolist(), part.y.tolist()) == ([2, 3], [0, 1])
    assert (len(trials[0]), len(trials[[]]), len(trials[1:])) == (1, 0, 5)


def test_concatenation_matches_by_name():
    other = make(X[:, ::-1], channels=["C4", "Cz", "C3"], classes=["b", "c"], subject=2)
    joined = Trials.concatenate([make(), other])
    assert joined.classes == ["a", "b", "c"]
    assert joined.y.tolist() == Y + [label + 1 for label in Y]
    np.testing.assert_array_equal(joined.x[6:], joined.x[:6])


def test_origins_join_the_pieces_of_a_trial_and_nothing_else():
    pieces = make().replace(origin=[0, 0, 1, 1, 2, 2])
    assert Trials.concatenate([pieces[::2], pieces[1::2]]).origin.tolist() == [0, 1, 2, 0, 1, 2]
    assert len(set(Trials.concatenate([make(), make()]).origin)) == 12
    assert len(set(Trials.concatenate([pieces, pieces.replace(subject=2)]).origin)) == 6


@pytest.mark.parametrize(
    ("other", "message"),
    [
        ({"sfreq": 128}, "Mixed sampling rates.*100 Hz.*128 Hz"),
        ({"tmin": -1}, "Mixed windows"),
        ({"channels": ["C3", "Pz", "C4"]}, "lacks Cz"),
        ({"y": None}, "has labels"),
    ],
)
def test_unlike_trials_are_not_joined(other, message):
    with pytest.raises(InputError, match=message):
        Trials.concatenate([make(), make(**other)])


def test_conform():
    trials = make()
    assert trials.conform(trials.signature) is trials
    wanted = Signature(("C4", "C3"), 100, 0.5, 100, ("b", "c", "a"))
    result = trials.conform(wanted)
    assert result.signature == wanted
    assert result.y.tolist() == [2, 0, 2, 0, 0, 2]
    np.testing.assert_array_equal(result.x, trials.x[:, [2, 0], 50:150])


@pytest.mark.parametrize(
    ("wanted", "message"),
    [
        (Signature(("C3", "Oz"), 100, 0, 200, ("a", "b")), "Missing 1 of 2 channels: Oz"),
        (Signature(("C3",), 50, 0, 200, ("a", "b")), "0 to 4 s is needed.*0 to 2 s"),
        (Signature(("C3",), 100, 0, 200, ("a", "z")), "model lacks: b"),
    ],
)
def test_conform_refuses(wanted, message):
    with pytest.raises(InputError, match=message):
        make().conform(wanted)


def test_interpolation_recovers_a_smooth_field():
    field = positions(MOTOR) @ np.random.default_rng(0).normal(0, 300, (2, 3, 50))
    full = Trials(field, sfreq=50, channels=MOTOR)
    holed = full.pick([name for name in MOTOR if name != "C3"])
    with pytest.warns(EEGZooWarning, match="Interpolated 1 missing electrodes: C3"):
        mended = holed.conform(full.signature, interpolate=True)
    np.testing.assert_allclose(mended.x, full.x, atol=0.15 * full.x.std())


def test_signature_survives_json_and_needs_a_complete_model():
    signature = make().signature
    assert Signature.from_dict(json.loads(json.dumps(signature.to_dict()))) == signature

    class Bare:
        def get_layer(self, name):
            raise ValueError(name)

    with pytest.raises(InputError, match="bare network"):
        signature_of(Bare())
