"""Files as people really have them, against answers that were worked out without eegzoo."""

import numpy as np
import pytest
from scipy.signal import butter, sosfiltfilt
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import cross_val_score

from eegzoo import EEGZooWarning, read
from eegzoo.data import describe, read_continuous
from eegzoo.data.units import typical_amplitude
from eegzoo.errors import FileError, InputError
from tests.data.files import make_raw, signal


@pytest.fixture
def folder(real_data):
    return real_data / "recordings"


def facts(trials):
    counts = dict(zip(trials.classes, np.bincount(trials.y).tolist(), strict=True))
    return len(trials.channels), trials.sfreq, counts


def test_graz(folder):
    with pytest.warns(EEGZooWarning, match="values are microvolts"):
        trials = read(folder / "graz.gdf", tmin=0.5, tmax=3.5)
    assert facts(trials) == (4, 256, {"left_hand": 20, "right_hand": 20})
    assert 2 < trials.x.std() < 10
    power = np.log(sosfiltfilt(butter(4, (8, 30), "band", fs=256, output="sos"), trials.x).var(axis=2))
    assert cross_val_score(LinearDiscriminantAnalysis(), power, trials.y).mean() >= 0.95 - 1e-9


def test_openvibe(folder):
    with pytest.warns(EEGZooWarning, match="P7 is at least 5 times noisier"):
        trials = read(folder / "openvibe.edf")
    assert facts(trials) == (15, 125, {"right_hand": 5, "tongue": 5})
    assert {"T7", "T8", "P7", "P8"} < set(trials.channels)
    assert 5 < np.median(trials.x.std(axis=2)) < 20


def test_labrecorder(folder):
    with pytest.warns(EEGZooWarning) as notices:
        trials = read(folder / "labrecorder.xdf", events=[1, 2, 3])
    assert facts(trials) == (15, 125, {"1": 20, "2": 20, "3": 20})
    said = " ".join(str(notice.message) for notice in notices)
    assert all(words in said for words in ("gain", "hum at 50 Hz", "not EEG: ch1 (a sample counter)"))


def test_stim_channel(folder):
    trials = read(folder / "stim-channel_raw.fif", {1: "right", 2: "left", 3: "idle"})
    assert facts(trials) == (13, 125, {"right": 20, "left": 20, "idle": 20})
    assert 1 < typical_amplitude(trials.x, 125) < 10


def test_cyton_epochs(folder):
    trials = read(folder / "cyton-epo.fif")
    assert facts(trials) == (8, 250, {"Rest": 55, "Left Fist": 25, "Right Fist": 25})
    assert (trials.tmin, trials.x.shape[2]) == (-0.5, 626)


def test_bnci(folder):
    trials = read(folder / "bnci-002-2015.mat")
    assert (trials.sfreq, np.bincount(trials.run).tolist()) == (200, [0, 24, 24, 24])
    assert (trials.classes, trials.channels) == (["Open", "Relax"], ["F4", "T8", "C4", "Cz", "P4"])


def test_brainflow(folder):
    trials = read(folder / "brainflow-cyton.csv", tmax=0.9)
    assert facts(trials) == (8, 250, {"1": 9})
    np.testing.assert_allclose(
        trials.x[0], np.loadtxt(folder / "brainflow-cyton.csv")[121:346, 1:9].T, rtol=1e-6
    )
    assert np.ptp(read_continuous(folder / "brainflow-cyton.csv").x, axis=1).max() < 1000


def test_openbci_gui(folder):
    with pytest.warns(EEGZooWarning, match=r"\(12 of 16 channels\) are railed"):
        trials = read(folder / "openbci-gui-railed.txt")
    assert (trials.x.shape, trials.sfreq, trials.y) == ((3, 16, 500), 125, None)


def test_high_gamma_tables(folder):
    raw = make_raw(signal(128, 2000), [str(number) for number in range(128)], sfreq=50, cues=[])
    trials = read(raw, event_table=folder / "hgd_events.tsv", names=folder / "hgd_channels.tsv")
    assert trials.channels[:3] == ["Fp1", "Fp2", "Fpz"]
    assert [trials.classes[label] for label in trials.y[:3]] == ["rest", "feet", "left_hand"]
    assert set(describe(folder / "hgd_events.tsv")["events"].values()) == {80}
    with pytest.raises(InputError, match="holds no signal"):
        read(folder / "hgd_events.tsv")


def test_a_file_of_labels_says_what_it_is(real_data):
    with pytest.raises(FileError, match="only the true labels"):
        read(real_data / "bci2a" / "true_labels" / "A01T.mat")
