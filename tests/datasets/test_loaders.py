"""The loaders, on files written in each data set's documented layout."""

import shutil

import mne
import numpy as np
import pytest
from scipy.io import loadmat, savemat

from eegzoo import EEGZooWarning, read
from eegzoo.data import Signature
from eegzoo.data.channels import BCI2A
from eegzoo.datasets import asu, high_gamma, load
from eegzoo.errors import FileError, InputError
from tests.data.files import make_raw, signal, write, write_gdf

STARTS = np.array([100, 2100, 4100, 6100])  # of the trials in a Graz run, from 0
GDF_2A = ["EEG-Fz", *(f"EEG-{number}" for number in range(21)), "EOG-left", "EOG-central", "EOG-right"]


def write_bnci(path, n_columns, y, n_runs):
    classes = np.array(["left hand", "right hand", "feet", "tongue"][: max(y)], dtype=object)
    run = {"fs": 250, "classes": classes, "trial": STARTS + 1, "y": y, "artifacts": [0, 0, 1, 0]}
    runs = [{**run, "X": signal(n_columns, 8000, seed).T} for seed in range(n_runs)]
    eog_run = {**runs[0], "trial": [], "y": [], "artifacts": []}
    savemat(path, {"data": np.array([eog_run, *runs], dtype=object)})
    return path


def write_competition(path, labels, codes, cue, n_runs=1):
    events = []
    for begin in range(0, 8000 * n_runs, 8000):
        events += [(begin, 32766), (begin + STARTS[2], 1023), *((begin + start, 768) for start in STARTS)]
        events += [(begin + start + cue, code) for start, code in zip(STARTS, codes, strict=True)]
    x = np.hstack([signal(len(labels), 8000, seed) for seed in range(n_runs)])
    return write_gdf(path, x, labels, 250, sorted(events))


def write_physionet(folder, subject, run, sfreq=160):
    cues = [(0, "T0"), (4 * sfreq, "T1"), (8 * sfreq, "T0"), (12 * sfreq, "T2")]
    raw = make_raw(signal(3, 17 * sfreq), ["C3..", "Cz..", "Fc5."], sfreq=sfreq, cues=cues)
    return write(folder / f"S{subject:03}" / f"S{subject:03}R{run:02}.edf", raw)


def write_asu(path, n_rows=64):
    cells = np.empty((3, 2), object)
    for index in range(6):
        cells.flat[index] = signal(n_rows, 1280, index)
    savemat(path, {asu.VARIABLE: cells})
    return path


def test_2a_from_bnci_is_cut_to_the_sample(tmp_path):
    path = write_bnci(tmp_path / "A03T.mat", 25, [4, 1, 2, 3], 2)
    trials = load("bci2a", 3, sessions="T", path=tmp_path)
    assert trials.signature == Signature(
        BCI2A, 250, -0.5, 1125, ("left_hand", "right_hand", "feet", "tongue")
    )
    np.testing.assert_allclose(trials.x[5], signal(25, 8000, 1)[:22, 2475:3600], atol=1e-4)
    assert (trials.y.tolist(), trials.artifact.tolist()) == (
        [3, 0, 1, 2] * 2,
        [False, False, True, False] * 2,
    )
    assert (set(trials.subject), set(trials.session), trials.run.tolist()) == ({3}, {"T"}, [1] * 4 + [2] * 4)
    np.testing.assert_array_equal(read(path, tmin=-0.5).x, trials.x)
    assert len(load("bci2a", 3, sessions="T", runs=2, path=tmp_path, drop_artifacts=True)) == 3


def test_2a_from_gdf_equals_bnci(tmp_path):
    for name in ("mat", "gdf/labels"):
        (tmp_path / name).mkdir(parents=True)
    (
        write_bnci(tmp_path / "mat/A01T.mat", 25, [4, 1, 2, 3], 2),
        write_bnci(tmp_path / "mat/A01E.mat", 25, [1, 2, 4, 3], 2),
    )
    write_competition(tmp_path / "gdf/A01T.gdf", GDF_2A, [772, 769, 770, 771], 500, 2)
    hidden = write_competition(tmp_path / "gdf/A01E.gdf", GDF_2A, [783] * 4, 500, 2)
    assert (read(hidden).y, read(hidden).channels) == (None, list(BCI2A))
    with pytest.raises(FileError, match=r"ds2a/true_labels.zip.*A01E.mat"):
        load("bci2a", 1, path=tmp_path / "gdf")
    savemat(tmp_path / "gdf/labels/A01E.mat", {"classlabel": [1, 2, 4]})
    with pytest.raises(FileError, match="expected 8 labels"):
        load("bci2a", 1, path=tmp_path / "gdf")
    savemat(tmp_path / "gdf/labels/A01E.mat", {"classlabel": [1, 2, 4, 3] * 2})
    ours, theirs = load("bci2a", 1, path=tmp_path / "gdf"), load("bci2a", 1, path=tmp_path / "mat")
    assert ours.signature == theirs.signature
    np.testing.assert_allclose(ours.x, theirs.x, atol=1e-4)
    for field in ("y", "artifact", "run", "session"):
        np.testing.assert_array_equal(getattr(ours, field), getattr(theirs, field))


def test_2a_takes_the_real_label_files(tmp_path, real_data):
    shutil.copy(real_data / "bci2a/true_labels/A01E.mat", tmp_path)
    write_gdf(tmp_path / "A01E.gdf", signal(25, 3000), GDF_2A, 250, [(10 * i, 783) for i in range(288)])
    trials = load("bci2a", 1, sessions="E", path=tmp_path, tmin=0, tmax=0.04)
    np.testing.assert_array_equal(trials.y + 1, loadmat(tmp_path / "A01E.mat")["classlabel"].ravel())


def test_2b_from_either_form(tmp_path):
    write_bnci(tmp_path / "B01E.mat", 6, [1, 2, 2, 1], 2)
    labels = ["EEG:C3", "EEG:Cz", "EEG:C4", "EOG:ch01", "EOG:ch02", "EOG:ch03"]
    write_competition(tmp_path / "B0102T.gdf", labels, [769, 770, 770, 769], 750)
    trials = load("bci2b", 1, runs=[2, 4], path=tmp_path, tmin=0)
    assert (trials.channels, trials.run.tolist()) == (["C3", "Cz", "C4"], [2] * 4 + [4] * 4)
    assert (trials.y.tolist(), trials.session.tolist()) == ([0, 1, 1, 0] * 2, ["T"] * 4 + ["E"] * 4)
    np.testing.assert_allclose(trials.x[[0, 4]], [signal(6, 8000)[:3, 850:1850]] * 2, atol=1e-4)


def test_high_gamma(tmp_path):
    names = [f"EEG {name}" for name in ("Cz", *high_gamma.CHANNELS[::-1])] + ["EOG EOGh", "EMG_RH"]
    x = signal(47, 7000)
    x[0, 5000], x[45, 1000] = 900, 900
    write(tmp_path / "test/2.edf", make_raw(x, names, sfreq=500, cues=[(500, "right_hand"), (4000, "rest")]))
    trials = load("high-gamma", 2, sessions="test", path=tmp_path)
    assert (trials.x.shape, trials.sfreq, trials.channels) == ((2, 44, 1125), 250, list(high_gamma.CHANNELS))
    assert [trials.classes[label] for label in trials.y] == ["right_hand", "rest"]
    assert trials.artifact.tolist() == [False, True]


def test_asu_keeps_whole_trials_of_60_channels(tmp_path):
    write_asu(tmp_path / "sub_6_ch80_s_eog_removed_256Hz.mat", 80)
    trials = load("asu", path=tmp_path)
    assert (trials.classes, trials.y.tolist(), set(trials.subject)) == (
        ["out", "in", "up"],
        [0, 0, 1, 1, 2, 2],
        {4},
    )
    np.testing.assert_allclose(trials.x[3], np.delete(signal(80, 1280, 3)[:64], [0, 9, 32, 63], 0), atol=1e-4)


def test_asu_is_found_under_the_authors_names(tmp_path):
    for stem in ("1_ch64_s", "6b_ch80_s", "8g_ch64_s", "12b_ch64_s", "3b_ch80_l"):
        write_asu(tmp_path / f"sub_{stem}_eog_removed_256Hz.mat")
    assert set(load("asu", path=tmp_path).subject) == {1, 4, 5, 6}


def test_physionet_tasks_and_faulty_subjects(tmp_path):
    write_physionet(tmp_path, 1, 4), write_physionet(tmp_path, 1, 6), write_physionet(tmp_path, 88, 4, 128)
    trials = load("physionet", 1, runs=[6, 4], path=tmp_path)
    assert (trials.classes, trials.y.tolist()) == (
        ["left_hand", "right_hand", "both_hands", "feet"],
        [2, 3, 0, 1],
    )
    assert load("physionet", 1, runs=4, classes=["rest", "left_hand"], path=tmp_path).y.tolist() == [0, 1, 0]
    assert set(load("physionet", runs=4, path=tmp_path).subject) == {1}
    with pytest.warns(EEGZooWarning, match="S088R04.edf is at 128 Hz"):
        assert load("physionet", [1, 88], runs=4, path=tmp_path).x.shape == (4, 3, 640)


def test_real_physionet_equals_mne(real_data):
    trials = load("physionet", 1, task="four-class", path=real_data / "physionet")
    assert (trials.x.shape, len(trials.classes)) == ((90, 64, 640), 4)
    raw = mne.io.read_raw_edf(real_data / "physionet/S001/S001R06.edf", verbose="error")
    events, _ = mne.events_from_annotations(raw, {"T1": 2, "T2": 3}, verbose="error")
    epochs = mne.Epochs(raw, events, tmin=0, tmax=639 / 160, baseline=None, verbose="error")
    np.testing.assert_allclose(trials[trials.run == 6].x, epochs.get_data(verbose="error") * 1e6, atol=1e-3)
    np.testing.assert_array_equal(trials[trials.run == 6].y, events[:, 2])


@pytest.mark.parametrize(
    ("name", "options", "error", "message"),
    [
        ("bci2", {}, InputError, "Did you mean"),
        ("physionet", {"subjects": 110}, InputError, "no subject 110; choose from 1 to 109"),
        ("physionet", {"subjects": []}, InputError, "no subject"),
        ("physionet", {"task": "four"}, InputError, "four-class"),
        ("bci2a", {"sessions": "X"}, InputError, "choose from T, E"),
        ("physionet", {"subjects": 2}, FileError, r"Get https://.*S002R04.edf and save it as"),
        ("high-gamma", {}, FileError, "train/1.edf is not in"),
    ],
)
def test_mistakes_are_named(tmp_path, name, options, error, message):
    with pytest.raises(error, match=message):
        load(name, path=tmp_path, **options)
