import subprocess
import sys

import mne
import numpy as np
import pytest
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV

import eegzoo
from eegzoo import classical
from eegzoo.classical.base import band_pass
from eegzoo.datasets import simulate
from eegzoo.errors import EEGZooWarning, FileError, InputError, MissingExtraError

CHANNELS = ["FC3", "C5", "C3", "Cz", "C4", "C6", "FC4"]


@pytest.fixture(scope="module")
def trials():
    return simulate(80, channels=CHANNELS, tmax=3)


@pytest.mark.parametrize("n_classes", [2, 4])
@pytest.mark.parametrize("name", classical.NAMES)
def test_learns_and_reloads_exactly(name, n_classes, tmp_path):
    trials = simulate(100, channels=CHANNELS, classes=n_classes, tmax=3)
    model = classical.fit(name, trials[:60])
    assert eegzoo.evaluate(model, trials[60:]).accuracy >= 0.8
    model.save(tmp_path / "model.npz")
    again = classical.load(tmp_path / "model.npz")
    assert again.signature == trials.signature
    np.testing.assert_array_equal(again.predict(trials.x), model.predict(trials.x))
    np.testing.assert_allclose(again.predict(trials.x).sum(axis=1), 1, atol=1e-5)


@pytest.mark.parametrize("name", classical.NAMES)
def test_offsets_a_common_average_and_a_flat_channel_do_no_harm(name, trials):
    x = trials.x - trials.x.mean(axis=1, keepdims=True) + 20_000
    x = np.concatenate([x, np.zeros_like(x[:, :1])], axis=1)
    awkward = trials.replace(x=x, channels=[*CHANNELS, "Pz"])
    assert eegzoo.evaluate(classical.fit(name, awkward[:50]), awkward[50:]).accuracy >= 0.8


@pytest.mark.parametrize("name", classical.NAMES)
def test_half_second_trials_of_two_channels_are_taken_whole(name, trials):
    short = trials.pick(["C3", "C4"]).crop(0, 0.5)
    model = classical.fit(name, short[:50])
    assert model.estimator.span_.tolist() == [0, 64]
    assert eegzoo.evaluate(model, short[50:]).accuracy >= 0.7


def test_spatial_filters_are_those_of_mne(trials):
    ours = classical.CSPLDA(sfreq=128, window=(0, 3), n_pairs=1).fit(trials.x, trials.y).filters_[0, 0]
    x = trials.x.astype(float)
    x = band_pass((8, 30), 128)(x - x.mean(axis=-1, keepdims=True))
    with mne.use_log_level("error"):
        theirs = mne.decoding.CSP(2).fit(x, trials.y).filters_[:2]
    cosines = (ours @ theirs.T) / np.outer(np.linalg.norm(ours, axis=1), np.linalg.norm(theirs, axis=1))
    assert np.abs(cosines).max(axis=1).min() > 0.999


def test_fbcsp_selects_the_informative_band_with_partners():
    rng = np.random.default_rng(0)
    x, y = rng.normal(size=(60, 6, 384)), np.arange(60) % 2
    x[np.arange(60), y] += 0.6 * np.sin(2 * np.pi * 26 * np.arange(384) / 128)
    chosen = classical.FBCSP(sfreq=128, n_features=1).fit(x, y).selected_.reshape(9, 4)
    assert np.argwhere(chosen).tolist() == [[5, 0], [5, 3]]  # 24-28 Hz, the outermost pair


def test_phase_locking_finds_what_power_does_not_show():
    rng = np.random.default_rng(0)
    x, y = 0.3 * rng.normal(size=(80, 3, 384)), np.arange(80) % 2
    phases, times = rng.uniform(0, 2 * np.pi, (80, 3, 1)), np.arange(384) / 128
    hertz = np.full((80, 3, 1), 6.0)
    hertz[y == 1, 1] = [5.0]
    hertz[y == 1, 2] = [7.0]
    x += np.sin(2 * np.pi * hertz * times + phases)
    model = classical.WaveletCSPPLV(sfreq=128, n_locking=3).fit(x[:50], y[:50])
    locking = model._phase_locking(x)[:, model.locking_]
    assert locking[y == 0].min() > locking[y == 1].max()
    assert model.score(x[50:], y[50:]) == 1


def test_they_are_scikit_learn_estimators(trials):
    names = np.array(trials.classes)[trials.y]
    search = GridSearchCV(classical.CSPLDA(sfreq=128), {"band": [(40, 60), (8, 30)]}, cv=2).fit(
        trials.x, names
    )
    assert search.best_params_ == {"band": (8, 30)}
    assert set(search.predict(trials.x)) == set(trials.classes)
    assert not hasattr(clone(search.best_estimator_), "filters_")


def test_a_class_without_trials_is_announced_and_never_answered():
    trials = simulate(30, channels=CHANNELS, classes=3, tmax=2)
    with pytest.warns(EEGZooWarning, match="no training trials of right_hand"):
        model = classical.fit("csp-lda", trials[trials.y != 1])
    assert set(model.predict(trials).argmax(axis=1)) == {0, 2}


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("fbscp", {}, "Did you mean 'fbcsp'"),
        ("csp-lda", {"bands": (8, 30)}, "Did you mean 'band'"),
        ("csp-lda", {"band": (8, 90)}, "half the sampling rate, 64 Hz"),
        ("csp-lda", {"band": 8}, "two numbers"),
        ("csp-lda", {"window": (1, 9)}, "run from 0 to 3 s"),
        ("fbcsp", {"n_pairs": 0}, "whole number from 1"),
        ("w-csp", {"wavelet": "sym99"}, "Unknown wavelet"),
        ("tangent-space", {"c": -1}, "positive"),
    ],
)
def test_bad_options(name, options, message, trials):
    with pytest.raises(InputError, match=message):
        classical.fit(name, trials, **options)


def test_bad_trials(trials):
    with pytest.raises(InputError, match="two classes"):
        classical.fit("csp-lda", trials[trials.y == 0])
    with pytest.raises(InputError, match="at least 2 channels"):
        classical.fit("fbcsp", trials.pick(["C3"]))
    model = classical.fit("csp-lda", trials)
    with pytest.raises(InputError, match="7 channels by 384 samples"):
        model.predict(trials.x.transpose(0, 2, 1))
    with pytest.raises(InputError, match="NaN"):
        model.predict(trials.x * np.nan)


def test_damaged_files_are_refused(trials, tmp_path):
    path = tmp_path / "model.npz"
    with pytest.raises(FileError, match="Could not open"):
        classical.load(path)
    classical.fit("csp-lda", trials).save(path)
    whole, arrays = path.read_bytes(), dict(np.load(path))
    path.write_bytes(whole[:-200])
    with pytest.raises(FileError, match="damaged"):
        classical.load(path)
    for changed in ({k: v for k, v in arrays.items() if k != "coef_"}, arrays | {"coef_": np.array([{}])}):
        np.savez(path, **changed)
        with pytest.raises(FileError, match="damaged"):
            classical.load(path)


def test_a_missing_extra_is_named(trials, monkeypatch):
    monkeypatch.setitem(sys.modules, "pywt", None)
    with pytest.raises(MissingExtraError, match="'classical' extra"):
        classical.fit("w-csp", trials)


def test_csp_and_fbcsp_need_neither_an_extra_nor_tensorflow():
    code = """
import sys
sys.modules.update(dict.fromkeys(["pywt", "pyriemann", "distributed"]))
from eegzoo import datasets, evaluation
trials = datasets.simulate(30, channels=["C3", "Cz", "C4"], tmax=2)
for name in ("csp-lda", "fbcsp"):
    assert evaluation.cross_validate(name, trials, folds=2).scores.above_chance
assert not {"tensorflow", "keras"} & set(sys.modules)
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
