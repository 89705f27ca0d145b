"""States, cues, counters, streams and marker channels: nothing is dropped or misread silently."""

import warnings

import mne
import numpy as np
import pytest
from scipy.io import savemat

import eegzoo
from eegzoo import EEGZooError, EEGZooWarning, read
from eegzoo.data.formats import parsing
from tests.data.files import CHANNELS, CUES, SFREQ, as_ov, cut, make_raw, signal, write_xdf
from tests.data.workspaces import structs

pytestmark = pytest.mark.filterwarnings("ignore::eegzoo.EEGZooWarning")
STATE = np.arange(2816) // 352 % 2


def with_state(form, state, folder):
    if form == "raw":
        info = mne.create_info([*CHANNELS, "STI"], SFREQ, ["eeg"] * 4 + ["stim"])
        return mne.io.RawArray(np.vstack([signal() * 1e-6, state]), info, verbose="error")
    if form == "xdf":
        return write_xdf(folder / "a.xdf", np.vstack([signal(), state]), [*CHANNELS, "Trigger"], marks=[])
    if form == "mat":
        savemat(folder / "a.mat", {"x": signal(), "stim": state, "fs": SFREQ})
        return folder / "a.mat"
    header = ",".join([*CHANNELS, "marker"]) * (form == "named")
    np.savetxt(folder / "a.csv", np.vstack([signal(), state]).T, "%g", ",", header=header, comments="")
    return folder / "a.csv"


@pytest.mark.parametrize("form", ["named", "unnamed", "raw", "xdf", "mat"])
def test_state_0_is_a_class_or_is_said_to_be_left_out(form, tmp_path):
    source = with_state(form, STATE, tmp_path)
    for events in (None, {"0": "rest", "1": "hand"}):
        trials = read(source, events, tmax=2, sfreq=SFREQ)
        assert trials.y.tolist() == [0, 1] * 4
        np.testing.assert_allclose(trials.x[2], signal()[:, 704:960], atol=1e-4)
    source = with_state(form, STATE * (1 + np.arange(2816) // 704 % 2), tmp_path)
    with pytest.warns(EEGZooWarning, match=r"left out the events 0 \(4×\)"):
        assert read(source, tmax=2, sfreq=SFREQ).classes == ["1", "2"]
    assert len(read(source, [0, 1, 2], tmax=2, sfreq=SFREQ)) == 8


def test_cues_beyond_the_usual_are_named_and_the_marks_around_them_are_not():
    raw = make_raw(cues=[(256, 769), (896, 770), (1536, 780), (200, 768), (800, 786), (2700, 800)])
    with pytest.warns(EEGZooWarning, match=r"left out the events 780 \(1×\)\. If"):
        assert read(raw).classes == ["left_hand", "right_hand"]
    raw = make_raw(cues=[(256, "left_hand"), (896, "right_hand"), (1536, "feet")])
    with pytest.warns(EEGZooWarning, match=r"left out the events feet \(1×\)"):
        assert (
            len(read(raw, like=eegzoo.data.Signature(CHANNELS, SFREQ, 0, 512, ["left_hand", "right_hand"])))
            == 2
        )
    with warnings.catch_warnings(action="error", category=EEGZooWarning):
        assert len(read(raw, ["feet"])) == 1


def test_a_counter_is_left_out_unless_the_user_takes_it(tmp_path):
    path = write_xdf(tmp_path / "a.xdf", np.vstack([np.arange(2816) * 2 % 256, signal(3)]), [""] * 4)
    with pytest.warns(EEGZooWarning, match=r"ch1 \(a sample counter\)"):
        assert read(path).channels == ["ch2", "ch3", "ch4"]
    assert read(path, names=CHANNELS[:3]).channels == CHANNELS[:3]
    assert read(path, names=CHANNELS).channels == CHANNELS
    assert read(path, exclude=["ch1"]).x.shape == (4, 3, 512)


@pytest.mark.parametrize(("hum", "sfreq", "rate"), [(0, 128, 128), (40, None, 128), (0, None, 64)])
def test_stamps_that_are_too_slow_lose_to_the_user_and_to_the_hum(tmp_path, hum, sfreq, rate):
    x = signal() + hum * np.sin(2 * np.pi * 50 * np.arange(2816) / SFREQ)
    path = write_xdf(tmp_path / "a.xdf", x, CHANNELS, stamps=100 + np.arange(2816) / 64)
    with pytest.warns(EEGZooWarning, match="cues may be misplaced" if rate == 128 else "pass sfreq=128"):
        trials = read(path, sfreq=sfreq)
    assert trials.sfreq == rate
    np.testing.assert_allclose(trials.x, cut(x, stop=4 * rate), atol=1e-4)


def test_markers_with_times_around_their_code(tmp_path):
    numbers = [(100.3 + at / SFREQ, code) for at, code in CUES]
    with pytest.warns(EEGZooWarning, match="took number 2 for the events"):
        trials = read(write_xdf(tmp_path / "a.xdf", signal(), CHANNELS, marks=[], numbers=numbers))
    assert (trials.classes, trials.y.tolist()) == (["1", "2"], [0, 1, 0, 1])


def test_the_unicorns_stream(tmp_path):
    x = np.vstack([signal(8), signal(6, seed=1) / 50, np.full(2816, 93), np.arange(2816), np.ones(2816)])
    path = write_xdf(tmp_path / "a.xdf", x, [""] * 17, 100 + np.arange(2816) / 250, kind="Data", sfreq=250)
    with pytest.warns(EEGZooWarning, match="Unicorn"):
        trials = read(path, tmax=2)
    assert trials.channels == ["Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8"]
    np.testing.assert_allclose(trials.x, cut(x[:8], stop=500), atol=1e-4)
    assert read(path, tmax=2, stream="amp", channels=["ch2", "ch4"]).channels == ["ch2", "ch4"]


def test_events_in_a_matlab_struct(tmp_path):
    savemat(tmp_path / "a.mat", {"x": signal(), "fs": SFREQ})
    events = structs(
        type=[f"{code}.000" for _, code in CUES], latency=[at + 1.0 for at, _ in CUES], duration=[1] * 4
    )
    savemat(table := tmp_path / "events.mat", {"EEG_event": events})
    trials = read(tmp_path / "a.mat", event_table=table)
    assert (trials.classes, trials.y.tolist()) == (["1", "2"], [0, 1, 0, 1])
    np.testing.assert_allclose(trials.x, cut(signal()), atol=1e-4)
    with pytest.raises(EEGZooError, match="event_table="):
        read(tmp_path / "a.mat", labels=table)
    with pytest.raises(EEGZooError, match="needs a field latency"):
        read(tmp_path / "a.mat", event_table=tmp_path / "a.mat")


def test_trials_without_labels_say_where_labels_go(tmp_path):
    savemat(tmp_path / "a.mat", {"x": cut(signal()), "fs": SFREQ})
    with pytest.warns(EEGZooWarning, match="unlabelled. labels="):
        trials = read(tmp_path / "a.mat", names=CHANNELS)
    with pytest.raises(EEGZooError, match="labels="):
        eegzoo.train("csp-lda", trials)


def test_openvibes_streams(tmp_path):
    (path := tmp_path / "a.ov").write_bytes(as_ov(signal() / 1000, millivolts=True))
    trials = read(path)
    assert (trials.channels, trials.sfreq, trials.y.tolist()) == (CHANNELS, SFREQ, [0, 1, 0, 1])
    np.testing.assert_allclose(trials.x, cut(signal()), atol=1e-4)

    with pytest.warns(EEGZooWarning, match="dropped 2 of 4"):
        path.write_bytes(as_ov(signal(), lost=(896, 1600)))
        np.testing.assert_allclose(read(path).x, cut(signal())[[0, 3]], atol=1e-4)
    path.write_bytes(as_ov(signal())[:-9])
    with pytest.warns(EEGZooWarning, match="truncated"):
        assert len(read(path, [1, 2])) == 3
    path.write_bytes(as_ov(signal(), copies=2))
    with pytest.raises(EEGZooError, match=r"signals 1 \(C3.*stream="):
        read(path)
    assert len(read(path, stream="2")) == len(read(path, stream=np.int64(2))) == 4


def test_a_table_that_is_too_wide_is_refused_unparsed(tmp_path, monkeypatch):
    row = ",".join(["1.5", "-2.25", "7"] * 2000)
    (path := tmp_path / "a.csv").write_text("".join(f"{name},{row}\n" for name in CHANNELS))
    assert eegzoo.data.read_continuous(path, sfreq=SFREQ).channels == CHANNELS
    path.write_text(f"{row}\n" * 4)
    monkeypatch.setattr(parsing, "_parse", None)
    with pytest.raises(EEGZooError, match=r"6000 columns.*axes look swapped"):
        read(path, sfreq=SFREQ)


def test_events_of_a_table_without_a_time_or_a_name(tmp_path):
    (table := tmp_path / "events.csv").write_text("onset,trial_type\n1,left\n,left\n5,\n9,right\n")
    x = np.random.default_rng(0).normal(0, 10, (3, 1500))
    with pytest.warns(eegzoo.EEGZooWarning) as caught:
        trials = read(x, sfreq=100, names=["C3", "Cz", "C4"], event_table=table, tmax=2)
    said = " ".join(str(each.message) for each in caught)
    assert "without a time, on line 3" in said and "without a name, on line 4" in said
    assert [trials.classes[label] for label in trials.y] == ["left", "right"]


@pytest.mark.parametrize(
    "form", [{"fmt": "%40.3f"}, {"fmt": "%.3f", "delimiter": ",", "header": f"onsets: {list(range(5000))}"}]
)
def test_padding_and_a_long_comment_are_not_columns(form, tmp_path):
    x = np.random.default_rng(0).normal(0, 10, (300, 128))
    np.savetxt(tmp_path / "wide.txt", x, **form)
    np.testing.assert_allclose(
        eegzoo.data.read_continuous(tmp_path / "wide.txt", sfreq=100).x, x.T, atol=1e-3
    )
