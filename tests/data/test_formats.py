import struct
import zipfile

import mne
import numpy as np
import pytest
from scipy.io import savemat

from eegzoo import EEGZooError, EEGZooWarning, read
from eegzoo.data import describe
from eegzoo.errors import FileError, InputError
from tests.data.files import (
    CHANNELS,
    CUES,
    EVENTS,
    SFREQ,
    cut,
    make_raw,
    markers,
    signal,
    write,
    write_gdf,
    write_xdf,
)

NAMES = ["a.edf", "a.bdf", "a.gdf", "a_raw.fif", "a_raw.fif.gz", "a.vhdr", "a.set", "a.xdf", "a.csv"]
ARRAYS = {
    "X": cut(signal()),
    "y": [0, 1, 0, 1],
    "fs": SFREQ,
    "ch_names": CHANNELS,
    "classes": list(EVENTS.values()),
}


def assert_known(trials):
    assert (trials.channels, trials.sfreq, trials.classes) == (CHANNELS, SFREQ, list(EVENTS.values()))
    assert trials.y.tolist() == [0, 1, 0, 1]
    np.testing.assert_allclose(trials.x, cut(signal()), atol=0.01)


@pytest.mark.parametrize("name", NAMES)
def test_every_format_gives_the_same_trials_and_prints_nothing(tmp_path, capsys, name):
    path = write(tmp_path / name)
    capsys.readouterr()
    assert_known(read(path, EVENTS))
    assert capsys.readouterr().out == ""


@pytest.mark.parametrize("name", NAMES[:-1])
@pytest.mark.parametrize("kept", [0.005, 0.6])
def test_a_truncated_file_is_refused(tmp_path, name, kept):
    path = write(tmp_path / name)
    data = path.with_suffix(".eeg") if name == "a.vhdr" else path
    data.write_bytes(data.read_bytes()[: int(kept * data.stat().st_size) | 1])
    with pytest.raises(FileError, match="truncated"):
        read(path, EVENTS)


@pytest.mark.parametrize("name", [*NAMES, "a.mat", "a.npz", "a.docx"])
@pytest.mark.parametrize("content", [None, b"", bytes(range(256)) * 9, b"<html>Not found</html>"])
def test_a_missing_or_foreign_file_gets_one_error_with_its_name(tmp_path, name, content):
    if content is not None:
        (tmp_path / name).write_bytes(content)
    with pytest.raises(EEGZooError, match=name):
        read(tmp_path / name)


@pytest.mark.parametrize(
    ("name", "at", "claim", "message"),
    [
        ("a.edf", 236, b"99999999", "limit is 16 GB"),
        ("a.edf", 252, b"9999", "9999 channels"),
        ("a.gdf", 236, struct.pack("<q", 2**50), "limit is 16 GB"),
        ("a.gdf", 252, struct.pack("<I", 2**31), "channels; the limit"),
    ],
)
def test_a_header_beyond_the_limits_is_refused(tmp_path, name, at, claim, message):
    data = bytearray(write(tmp_path / name).read_bytes())
    data[at : at + len(claim)] = claim
    (tmp_path / name).write_bytes(data)
    with pytest.raises(InputError, match=message):
        read(tmp_path / name)


@pytest.mark.parametrize("name", NAMES)
def test_the_limit_can_be_set(tmp_path, monkeypatch, name):
    path = write(tmp_path / name)
    monkeypatch.setenv("EEGZOO_MAX_GB", "0.00001")
    with pytest.raises(InputError, match=f"{name} would take.*EEGZOO_MAX_GB"):
        read(path, EVENTS)


def test_npz_is_neither_unpickled_nor_believed(tmp_path):
    np.savez(tmp_path / "a.npz", **{**ARRAYS, "ch_names": np.array(CHANNELS, dtype=object)})
    with pytest.raises(FileError, match=r"pickled.*ch_names"):
        read(tmp_path / "a.npz")
    with zipfile.ZipFile(tmp_path / "b.npz", "w") as archive, archive.open("x.npy", "w") as file:
        np.lib.format.write_array_header_1_0(
            file, {"descr": "<f4", "fortran_order": False, "shape": (10**6,) * 2}
        )
    with pytest.raises(InputError, match="limit is 16 GB"):
        read(tmp_path / "b.npz")


def test_arrays_in_files(tmp_path):
    np.savez(tmp_path / "a.npz", **ARRAYS)
    savemat(tmp_path / "a.mat", ARRAYS)
    np.savez(tmp_path / "b.npz", data=signal(), sfreq=SFREQ, channels=CHANNELS, events=CUES)
    assert_known(read(tmp_path / "a.npz"))
    assert_known(read(tmp_path / "a.mat"))
    assert_known(read(tmp_path / "b.npz", EVENTS))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"X": ARRAYS["X"].transpose(0, 2, 1)}, "swapped"),
        ({"X": ARRAYS["X"].transpose(0, 2, 1), "ch_names": None}, "swapped"),
        ({"X": np.where(ARRAYS["X"] > 50, np.nan, ARRAYS["X"])}, "NaN"),
        ({"y": [1, 2, 1, 2]}, "count from 1"),
        ({"fs": None}, "sfreq="),
        ({"X": None}, "no signal called"),
    ],
)
def test_bad_arrays(tmp_path, changes, message):
    np.savez(tmp_path / "a.npz", **{k: v for k, v in {**ARRAYS, **changes}.items() if v is not None})
    with pytest.raises(InputError, match=message):
        read(tmp_path / "a.npz")


def make_epochs():
    events = np.array([(at, 0, code) for at, code in CUES])
    names = {name: code for code, name in EVENTS.items()}
    return mne.Epochs(make_raw(cues=[]), events, names, 0, 511 / SFREQ, baseline=None, verbose="error")


def test_epochs(tmp_path):
    make_epochs().save(tmp_path / "any name.fif", verbose="error")
    mne.export.export_epochs(tmp_path / "a.set", make_epochs().load_data(), verbose="error")
    for source in (make_epochs(), tmp_path / "any name.fif"):
        assert_known(read(source))
    assert_known(read(tmp_path / "a.set", list(EVENTS.values())))
    part = read(make_epochs(), {2: "right"}, tmin=1, tmax=2)
    np.testing.assert_allclose(part.x, cut(signal(), 128, 256)[1::2], atol=1e-4)
    with pytest.raises(InputError, match="cover 0 to 4 s"):
        read(make_epochs(), tmin=-1)


def test_epochs_are_chosen_by_tag():
    epochs = make_epochs()
    epochs.event_id = {"cue/left/hit": 1, "cue/right": 2}
    assert read(epochs, ["left", "right"]).y.tolist() == [0, 1, 0, 1]
    with pytest.raises(InputError, match="two classes"):
        read(epochs, ["left", "hit"])


def test_what_a_moabb_paradigm_returns(tmp_path, monkeypatch):
    monkeypatch.setenv("MNE_DATA", str(tmp_path))
    monkeypatch.setenv("_MNE_FAKE_HOME_DIR", str(tmp_path))
    fake, paradigms = pytest.importorskip("moabb.datasets.fake"), pytest.importorskip("moabb.paradigms")
    dataset = fake.FakeDataset(
        ["left_hand", "right_hand"], n_sessions=2, n_runs=1, n_subjects=2, n_events=6, duration=30, seed=0
    )
    result = paradigms.LeftRightImagery().get_data(dataset, return_epochs=True)
    trials = read(result)
    assert [trials.classes[label] for label in trials.y] == list(result[1])
    assert trials.subject.tolist() == result[2]["subject"].tolist()
    assert set(trials.session) == {0, 1}
    arrays = paradigms.LeftRightImagery().get_data(dataset)
    with pytest.raises(InputError, match="return_epochs=True"):
        read(arrays)
    np.testing.assert_allclose(read(arrays, sfreq=trials.sfreq, names=trials.channels).x, trials.x, atol=1e-3)


def test_a_biosemi_status_channel(tmp_path):
    status = np.repeat(markers()[::8], 8) + 0xFF00 + 2**16 * (np.arange(2816) > 700)
    x = np.vstack([signal(), status * 1e6])
    raw = make_raw(x, [*CHANNELS, "Status"], ["eeg"] * 4 + ["stim"], cues=[])
    assert describe(raw)["events"] == {"1": 2, "2": 2}
    assert_known(read(raw, EVENTS))


def test_the_unit_is_that_of_the_stored_values(tmp_path):
    path = write_gdf(tmp_path / "a.gdf", signal() / 1000, CHANNELS, SFREQ, CUES, unit="uV")
    with pytest.raises(InputError, match="unit='mV'"):
        read(path, EVENTS)
    assert "unit='mV'" in describe(path)["notes"][0]
    assert_known(read(path, EVENTS, unit="mV"))
    assert_known(read(write_xdf(tmp_path / "a.xdf", signal() / 1000, CHANNELS, unit="millivolts"), EVENTS))


def test_xdf_markers_follow_the_clock_across_a_pause(tmp_path):
    stamps = 100 + np.arange(2816) / SFREQ + 60 * (np.arange(2816) >= 1000)
    marks = [(stamps[at], str(code)) for at, code in CUES] + [(130, "1"), (10, "1")]
    path = write_xdf(tmp_path / "a.xdf", signal(), CHANNELS, stamps, marks)
    with pytest.warns(EEGZooWarning, match="dropped 3 of 6.*2 past the edge.*1 across a break"):
        trials = read(path, EVENTS)
    np.testing.assert_allclose(trials.x, cut(signal())[[0, 2, 3]], atol=1e-4)


def test_xdf_with_two_amplifiers(tmp_path):
    path = write_xdf(tmp_path / "a.xdf", signal(), CHANNELS, names=("one", "two"))
    with pytest.raises(InputError, match=r"one \(EEG\), two \(EEG\).*stream="):
        read(path, EVENTS)
    assert_known(read(path, EVENTS, stream="two"))


def test_bids(tmp_path):
    def add(subject, task):
        stem = f"sub-{subject}/ses-a/eeg/sub-{subject}_ses-a_task-{task}_"
        path = write(tmp_path / f"{stem}eeg.edf", make_raw(signal(5), [*CHANNELS, "Fp2"], cues=[]))
        events = "".join(f"{at / SFREQ}\t4\t{EVENTS[code]}\t{code}\n" for at, code in CUES)
        channels = "".join(f"{name}\tEEG\tµV\n" for name in CHANNELS) + "Fp2\tVEOG\tµV\n"
        (tmp_path / f"{stem}events.tsv").write_text(
            "onset\tduration\ttrial_type\tvalue\n" + events, "utf-8-sig"
        )
        (tmp_path / f"{stem}channels.tsv").write_text("name\ttype\tunits\n" + channels, "utf-8-sig")
        return path

    assert_known(read(add("01", "imagery")))
    add("02", "imagery")
    trials = read(tmp_path, EVENTS)
    assert (trials.subject.tolist(), set(trials.session)) == ([1] * 4 + [2] * 4, {"a"})
    add("02", "rest")
    with pytest.raises(InputError, match="several tasks: imagery, rest"):
        read(tmp_path)
    assert_known(read(tmp_path, task="imagery", subjects=[2]))
    with pytest.raises(InputError, match="no subject 3"):
        read(tmp_path, task="imagery", subjects=[2, 3])
