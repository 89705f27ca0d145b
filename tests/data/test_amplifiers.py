"""The events and channels of binary formats."""

import struct
import sys

import edfio
import mne
import numpy as np
import pytest
from scipy.io import savemat

from eegzoo import EEGZooError, EEGZooWarning, read
from eegzoo.data import describe, read_continuous
from eegzoo.data.formats import READERS
from eegzoo.errors import FileError, InputError, MissingExtraError
from tests.data.files import CHANNELS, CUES, EVENTS, SFREQ, cut, make_raw, markers, signal, write, write_xdf
from tests.data.sessions import cues_of, save
from tests.data.workspaces import Study, eeglab

PULSES = np.repeat(markers()[::8], 8).astype(int)
NAMED_CUES = [(at, str(code)) for at, code in CUES]


def write_bdf(path, status, labels=CHANNELS):
    pairs = zip(signal(len(labels)), labels, strict=True)
    signals = [edfio.BdfSignal(x, SFREQ, label=label, physical_dimension="uV") for x, label in pairs]
    whole = dict.fromkeys(("physical_range", "digital_range"), (-(2**23), 2**23 - 1))
    edfio.Bdf([*signals, edfio.BdfSignal(status * 1.0, SFREQ, label="Status", **whole)]).write(path)
    return path


@pytest.mark.parametrize(
    ("status", "events"),
    [
        (PULSES + 0xFF00 - 2**23 + 2**16 * (np.arange(2816) > 700), [1, 2]),
        (np.array([254, 255, 253])[PULSES], [255, 253]),
        (PULSES + 240, [241, 242]),
        (PULSES + 240, [1, 2]),
        (np.array([0, 1, 300])[PULSES], [1, 300]),
        (PULSES + 0xFF00 - 256 * (np.arange(2816) // 100 == 20), [1, 2]),
        (np.array([3, 1, 3, 1, 3])[np.cumsum(markers() > 0)], [1, 3]),
    ],
    ids=["BioSemi's own bits", "rest at 254", "rest at 240", "its rising bits", "16 bits", "button", "held"],
)
def test_status_codes_keep_their_numbers(tmp_path, status, events):
    trials = read(write_bdf(tmp_path / "a.bdf", status), events)
    np.testing.assert_allclose(trials.x, cut(signal()), atol=0.01)
    assert trials.y.tolist() == [0, 1, 0, 1]


def test_the_resting_level_is_no_class(tmp_path):
    trials = read(write_bdf(tmp_path / "a.bdf", 254 + (PULSES > 0)))
    assert (trials.classes, len(trials)) == (["255"], 4)


def test_the_c3_of_a_large_biosemi_cap_is_no_motor_electrode(tmp_path):
    path = write_bdf(tmp_path / "a.bdf", PULSES, [f"{row}{n}" for row in "ABCD" for n in range(1, 33)])
    with pytest.warns(EEGZooWarning, match="D19=C3,A1=Cz,B22=C4"), pytest.raises(InputError, match="Missing"):
        read(path, channels=["C3", "C4"])
    trials = read(path, names={"D19": "C3", "B22": "C4"}, channels=["C3", "C4"])
    np.testing.assert_allclose(trials.x, cut(signal(128)[[114, 53]]), atol=0.01)
    assert len(read(path).channels) == 128


@pytest.mark.parametrize("noise", [0.05, 1])
def test_a_trigger_channel_of_noise_gives_no_events(tmp_path, noise):
    raw = make_raw(signal(5) * np.c_[[1, 1, 1, 1, noise]], [*CHANNELS, "Trigger"])
    description = describe(write(tmp_path / "a.edf", raw))
    assert description["events"] == {"1": 2, "2": 2}
    assert "Trigger holds a signal and no codes" in description["notes"][0]


def test_any_channel_can_be_named_for_the_labels(tmp_path):
    path = write(tmp_path / "a.edf", make_raw(np.vstack([signal(), markers()]), [*CHANNELS, "Cue"], cues=[]))
    recording = read_continuous(path, labels="Cue")
    assert (recording.channels, cues_of(recording)) == (CHANNELS, NAMED_CUES)
    with pytest.raises(InputError, match=r"no channel Class. Give labels=.* Cue"):
        read(path, labels="Class")
    with pytest.raises(InputError, match=r"axes= \(--axes\) does not apply to a.edf"):
        read(path, axes="channels,samples")


def test_a_shared_reference_and_spare_inputs():
    raw = make_raw(signal(5), ["EEG C3-Pz", "EEG Cz-Pz", "CM", "EEG C4-Pz", "EEG X1:-Pz"])
    assert read(raw, EVENTS).channels == ["C3", "Cz", "C4"]


def test_files_without_eeg_say_what_they_hold(tmp_path):
    with pytest.raises(InputError, match=r"holds no EEG, only COUNTER_MEMS \(misc\), Q0 \(motion\)"):
        read(write(tmp_path / "a.edf", make_raw(channels=["COUNTER_MEMS", "Q0", "Q1", "ACCX"])))
    edfio.Edf([], annotations=[edfio.EdfAnnotation(at, None, "left") for at in (1, 2)]).write(
        tmp_path / "b.edf"
    )
    with pytest.raises(FileError, match="holds 2 annotations and no signal"):
        read(tmp_path / "b.edf")
    with pytest.raises(FileError, match=r"c\.EEG.*Nihon Kohden.*c\.vhdr"):
        read(save(tmp_path, b"EEG-1100A V01.00" + bytes(2000), "c.EEG"))


def test_bids_without_a_table_of_events(tmp_path):
    write(tmp_path / "sub-01/eeg/sub-01_task-rest_eeg.edf", make_raw(cues=[]))
    np.testing.assert_allclose(np.hstack(read(tmp_path).x), signal()[:, :2560], atol=0.01)


@pytest.mark.parametrize("seed", range(3))
def test_an_eeglab_epoch_has_the_class_of_its_event_at_time_0(tmp_path, seed):
    study = Study(seed)
    variables = {**eeglab(study)["EEG"], "xmax": study.times[-1]}
    savemat(tmp_path / "a.set", variables if seed else {"EEG": variables}, appendmat=False)
    trials = read(tmp_path / "a.set", ["left", "right"])
    np.testing.assert_allclose(trials.x, study.x, atol=1e-3)
    assert (trials.y.tolist(), trials.tmin) == (study.y.tolist(), pytest.approx(study.tmin))
    assert set(read(tmp_path / "a.set").classes) == {"left", "right"}


@pytest.mark.parametrize("burst", [1, 32])
@pytest.mark.parametrize("dropout", [0, 0.5, 1.5])
def test_an_xdf_dropout_moves_no_cue(tmp_path, burst, dropout):
    times = 100 + np.arange(2816) / SFREQ + dropout * (np.arange(2816) >= 1472)
    stamps = times + ((burst - 1) / 2 - np.arange(2816) % burst) / SFREQ
    marks = [(times[at], str(code)) for at, code in CUES]
    trials = read(write_xdf(tmp_path / "a.xdf", signal(), CHANNELS, stamps, marks), EVENTS)
    assert trials.sfreq == SFREQ
    np.testing.assert_allclose(trials.x, cut(signal()), atol=1e-4)


def test_xdf_markers_at_the_amplifiers_rate(tmp_path):
    path = write_xdf(tmp_path / "a.xdf", signal(), CHANNELS, marks=[(101, "note")], codes=markers())
    assert cues_of(read_continuous(path)) == [(128, "note"), *NAMED_CUES]
    assert cues_of(read_continuous(path, labels="codes")) == NAMED_CUES


def test_every_ending_of_mne_has_a_reader():
    assert set(mne.io._read_raw._get_supported()) <= set(READERS)


def test_egi(tmp_path):
    head = struct.pack(">i6hi5hih", 4, 2020, 1, 1, 0, 0, 0, 0, SFREQ, 4, 1, 0, 0, 2816, 2) + b"leftrght"
    frames = np.vstack([signal(), markers() == 1, markers() == 2]).T.astype(">f4")
    path = save(tmp_path, head + frames.tobytes(), "a.raw")
    for source in (path, mne.io.read_raw_egi(path, verbose="error")):
        trials = read(source, ["left", "rght"])
        np.testing.assert_allclose(trials.x, cut(signal()), atol=1e-4)
        assert trials.y.tolist() == [0, 1, 0, 1]


def test_persyst_from_either_of_its_files(tmp_path):
    about = f"[FileInfo]\nFile=a.dat\nFileType=Interleaved\nSamplingRate={SFREQ}\nHeaderLength=0\n"
    about += "Calibration=0.01\nWaveformCount=4\nDataType=0\n[Patient]\nSex=m\nHand=r\nBirthDate=01/23/45\n"
    about += "TestDate=01/01/2020\nTestTime=10:00:00\n[ChannelMap]\n"
    about += "".join(f"{name}={number}\n" for number, name in enumerate(CHANNELS, 1)) + "[Comments]\n"
    save(tmp_path, about + "".join(f"{at / SFREQ},0,0,0,{code}\n" for at, code in CUES), "a.lay")
    save(tmp_path, np.round(signal().T * 100).astype("<i2").tobytes(), "a.dat")
    for name in ("a.lay", "a.dat"):
        np.testing.assert_allclose(read(tmp_path / name, EVENTS).x, cut(signal()), atol=1e-4)


def test_nicolet(tmp_path):
    about = (
        f"start_ts=2020-01-01 10:00:00.000\nnum_samples=2816\nsample_freq={SFREQ}\nconversion_factor=0.01\n"
    )
    save(tmp_path, about + f"num_channels=4\nelec_names=[{','.join(CHANNELS)}]\n", "a.head")
    recording = read_continuous(save(tmp_path, np.round(signal().T * 100).astype("<i2").tobytes(), "a.data"))
    np.testing.assert_allclose(recording.x, signal(), atol=1e-4)


def test_a_reader_that_mne_keeps_in_another_package_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "antio", None)
    with pytest.raises(MissingExtraError, match="pip install antio"):
        read(save(tmp_path, b"RIFF" + bytes(99), "a.cnt"))


@pytest.mark.parametrize(("version", "kind", "gain"), [("1.0", "<i2", "0.01"), ("1.1", "<f4", "0.00001mV")])
def test_bci2000(tmp_path, version, kind, gain):
    text = "[ State Vector Definition ]\r\nRunning 1 0 0 0\r\nTargetCode 8 0 0 3\r\nResult 2 0 1 3\r\n"
    text += f"[ Parameter Definition ]\r\nSource int SamplingRate= {SFREQ}Hz 256 1 % // the rate\r\n"
    text += f"Source list ChannelNames= 4 {' '.join(CHANNELS)} % % %\r\n"
    text += (
        f"Source floatlist SourceChGain= 4 {f'{gain} ' * 4}\r\nSource floatlist SourceChOffset= 4 7 7 7 7\r\n"
    )
    first = "HeaderLen= {:6} SourceCh= 4 StatevectorLen= 2"
    first = (first if version == "1.0" else f"BCI2000V= 1.1 {first} DataFormat= float32") + "\r\n"
    frames = np.zeros(2816, [("x", kind, 4), ("states", "<u2")])
    frames["x"], frames["states"] = np.round(signal().T * 100) + 7, 1 + (PULSES << 3) + (PULSES[::-1] << 11)
    head = first.format(len(first.format(0) + text)) + text
    path = save(tmp_path, head.encode() + frames.tobytes(), "a.dat")
    recording = read_continuous(path)
    np.testing.assert_allclose(recording.x, signal(), atol=1e-4)
    assert (recording.channels, recording.sfreq, cues_of(recording)) == (CHANNELS, SFREQ, NAMED_CUES)
    assert cues_of(read_continuous(path, labels="Result"))[0] == (2816 - 2176 - 8, "2")
    with pytest.raises(EEGZooError, match=r"no state Cue.*Running, TargetCode, Result"):
        read(path, labels="Cue")
