"""MATLAB and NumPy files: seeded random trials in each known layout, and the way out for the others."""

from itertools import permutations

import numpy as np
import pytest
from scipy.io import savemat

from eegzoo import EEGZooWarning, read
from eegzoo.data import describe
from eegzoo.data.formats import layouts
from eegzoo.data.summary import format_description
from eegzoo.errors import InputError
from tests.data.sessions import waves
from tests.data.workspaces import (
    CLASSES,
    CUT,
    WORKSPACES,
    Study,
    bbci,
    biosig,
    cells,
    eeglab,
    fieldtrip,
    structs,
)

AXES = ("trials", "channels", "samples")
S = Study(0)
WINDOW = {"tmin": S.tmin, "tmax": S.tmax}


@pytest.fixture
def mat(tmp_path):
    def save(variables, name="a.mat"):
        savemat(tmp_path / name, variables)
        return tmp_path / name

    return save


def assert_trials(trials, study=S, classes=("0", "1")):
    np.testing.assert_allclose(trials.x, study.x, atol=1e-4)
    assert [trials.classes[label] for label in trials.y] == [classes[label] for label in study.y]


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("layout", WORKSPACES)
def test_trials_come_back(mat, layout, seed):
    (write, kind, classes), study = WORKSPACES[layout], Study(seed)
    path = mat(write(study))
    trials = read(path) if kind == CUT else read(path, tmin=study.tmin, tmax=study.tmax)
    assert_trials(trials, study, classes)
    assert (trials.sfreq, trials.channels) == (study.sfreq, study.channels)
    assert trials.tmin == pytest.approx(study.tmin)
    assert describe(path)["format"] == f"{layout} .mat"


def test_every_layout_is_written_here():
    assert {layout.name for layout in layouts.WORKSPACES} == set(WORKSPACES)


def test_matlab_7_3(tmp_path):
    hdf5storage = pytest.importorskip("hdf5storage")
    hdf5storage.savemat(str(tmp_path / "a.mat"), fieldtrip(S), store_python_metadata=False)
    assert_trials(read(tmp_path / "a.mat"), classes="12")


def test_fieldtrip_trials_of_different_lengths_with_several_columns_of_information(mat):
    data = fieldtrip(S)["data"]
    data["trial"][0], data["time"][0] = np.c_[S.x[0], S.x[0]], np.arange(2 * S.length) / S.sfreq + S.tmin
    data["trialinfo"] = np.c_[np.arange(len(S.y)), S.y, 1 - S.y]
    with pytest.raises(InputError, match=r"labels='data\.trialinfo\.2'"):
        read(mat({"data": data}))
    assert_trials(read(mat({"data": data}), labels="trialinfo.3"), classes="10")


def test_biosig_with_its_header_in_another_file_or_only_the_trials_starts(mat):
    variables = biosig(S)
    mat({"h": variables["HDR"]}, "h1.mat")
    assert_trials(read(mat({"s": variables["s"]}, "s1.mat"), [769, 770], **WINDOW), classes=["769", "770"])
    header = {"SampleRate": S.sfreq, "TRIG": np.r_[S.cues + 1, 10], "Classlabel": np.r_[S.y + 1, np.nan]}
    assert_trials(read(mat({"s": variables["s"], "HDR": header}), **WINDOW), classes="12")


def test_events_without_their_times(mat):
    variables = eeglab(S)
    variables["EEG"]["event"] = {"type": CLASSES, "latency": [1, 2, 3]}
    with pytest.raises(InputError, match="3 times for 2 events"):
        read(mat(variables))


def test_hidden_labels_are_left_out(mat):
    variables = bbci(S)
    variables["mrk"]["y"] = np.r_[S.y[:-2] + 1.0, np.nan, np.nan]
    with pytest.warns(EEGZooWarning, match="left out 2 of .* whose label is NaN"):
        trials = read(mat(variables), **WINDOW)
    assert (trials.classes, trials.y.tolist()) == (["left", "right"], S.y[:-2].tolist())


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("order", list(permutations(range(3))), ids=str)
def test_any_order_of_axes(mat, order, seed):
    study = Study(seed)
    x, axes = study.x.transpose(order), [AXES[axis] for axis in order]
    assert_trials(read(mat({"data": x, "label": study.y, "fs": 100})), study)
    named = read(mat({"Signal": x, "cue_type": study.y, "names": study.clab, "fs": 100}))
    assert_trials(named, study)
    assert named.channels == study.channels
    np.testing.assert_allclose(read(mat({"data": x}), sfreq=100, axes=axes).x, study.x, atol=1e-4)


@pytest.mark.parametrize(
    ("shape", "order", "advice"),
    [
        ((40, 3, 250), (2, 1, 0), "samples,channels,trials"),
        ((300, 3, 250), (2, 1, 0), "samples,channels,trials"),
        ((300, 3, 250), (1, 2, 0), "channels,samples,trials"),
        ((40, 3, 250), (0, 2, 1), "trials,samples,channels"),
    ],
)
def test_axes_that_nothing_settles_are_asked_for(mat, shape, order, advice):
    path = mat({"data": waves(np.random.default_rng(0), *shape).transpose(order), "fs": 100})
    with pytest.raises(InputError, match=f"axes='{advice}'"):
        read(path)
    assert read(path, axes=advice).x.shape == shape


def test_channels_are_not_taken_for_trials(mat):
    rng = np.random.default_rng(0)
    x = waves(rng, 20, 1, 250) + waves(rng, 20, 8, 250) / 3  # electrodes share much of their signal
    assert read(mat({"data": x, "fs": 100})).x.shape == x.shape
    with pytest.raises(InputError, match="axes='channels,trials,samples'"):
        read(mat({"data": x.swapaxes(0, 1), "fs": 100}))


def test_trials_along_two_axes(mat):
    path = mat(
        {"x": S.x[:10].reshape(2, 5, 4, -1), "y": S.y[:10].reshape(2, 5), "channels": "C3, Cz, C4, Pz"}
    )
    with pytest.raises(InputError, match="axes='trials,trials,channels,samples'"):
        read(path, sfreq=100)
    trials = read(path, sfreq=100, axes="trials,trials,channels,samples")
    np.testing.assert_allclose(trials.x, S.x[:10], atol=1e-4)
    assert (trials.y.tolist(), trials.channels) == (S.y[:10].tolist(), S.channels)


def test_the_usual_order_is_announced_where_nothing_confirms_it(mat):
    with pytest.warns(EEGZooWarning, match=r"data is \(trials, channels, samples\). If not, pass axes="):
        read(mat({"data": S.x, "fs": 100}))


def test_labels_or_names_that_do_not_fit_are_no_reason_to_guess(mat):
    for count in S.x.shape[1:]:
        with pytest.raises(InputError, match="a label for each of 11 trials"):
            read((S.x, np.arange(count) % 2), sfreq=100)
    assert_trials(read((S.x.swapaxes(1, 2), S.y), sfreq=100))
    path = mat({"x": S.x, "y": S.y, "fs": 100, "channels": S.clab[1:]})
    with pytest.raises(InputError, match="3 names for 4 channels"):
        read(path)
    assert read(path, names=S.channels).channels == S.channels


def test_training_and_test_sets(mat):
    path = mat({"x_train": S.x.T, "y_train": S.y, "x_test": S.x[:4].T, "clab": S.clab})
    with pytest.warns(EEGZooWarning, match="read x_train, not x_test"):
        assert_trials(read(path, sfreq=100))
    test = read(path, sfreq=100, signal="x_test")
    np.testing.assert_allclose(test.x, S.x[:4], atol=1e-4)
    assert (test.y, test.channels) == (None, S.channels)


@pytest.mark.parametrize(
    "names", [("X", "y"), ("X_train", "y_train"), ("trainX", "trainY"), ("A01_data", "A01_label")], ids=str
)
def test_a_pair_of_npy_files(tmp_path, names):
    paths = [tmp_path / f"{name}.npy" for name in names]
    np.save(paths[0], S.x)
    np.save(paths[1], S.y)
    for source in (paths[0], paths, tmp_path):
        assert_trials(read(source, sfreq=100))


@pytest.mark.parametrize("header", ["", "label\n"])
@pytest.mark.parametrize("classes", [("0", "1"), ("left", "right")])
def test_labels_in_a_text_file(tmp_path, header, classes):
    np.save(tmp_path / "a.npy", S.x)
    (tmp_path / "b.txt").write_text(header + "\n".join(classes[label] for label in S.y))
    assert_trials(read(tmp_path / "a.npy", sfreq=100, labels="b.txt"), classes=classes)


def test_a_variable_or_a_cell_for_each_class(mat):
    left, right = S.x[S.y == 0], S.x[S.y == 1]
    path = mat({"left": left, "right": right, "both": cells([left, right]), "fs": 100})
    with pytest.raises(InputError, match="several signals"):
        read(path)
    with pytest.raises(InputError, match=r"--signal both\.1,both\.2"):
        read(path, signal="both")
    for signal, classes in ((["left", "right"], ["left", "right"]), (["both.1", "both.2"], ["1", "2"])):
        trials = read(path, signal=signal)
        np.testing.assert_allclose(trials.x, np.r_[left, right], atol=1e-4)
        assert (trials.classes, trials.y.tolist()) == (classes, sorted(S.y))


def test_a_struct_for_each_trial(mat):
    trials = read(mat({"trials": structs(eeg=S.x, label=CLASSES[S.y]), "fs": 100}))
    assert_trials(trials, classes=CLASSES)


STIM = np.zeros(S.recording.shape[1])
STIM[S.cues] = S.y + 1


@pytest.mark.parametrize(
    ("variables", "options"),
    [
        ({"data": S.recording.T, "stim": STIM}, {}),
        ({"y": S.recording.T, "trig": STIM}, {}),
        ({"data": S.recording, "events": np.c_[S.cues, S.y + 1].T}, {}),
        ({"y": np.vstack([np.arange(len(STIM)) / S.sfreq, S.recording, STIM])}, {}),
        ({"data": np.vstack([STIM, S.recording])}, {"labels": 1}),
        ({"s": S.recording.T, "at": S.cues + 1, "kind": S.y + 1}, {"labels": ["at", "kind"]}),
        (
            {
                part: {"x": S.recording, "t": S.cues + 1, "y": y}
                for part, y in (("a", 2 - S.y), ("b", S.y + 1))
            },
            {"signal": "b.x", "labels": ["t", "y"]},
        ),
    ],
    ids=range(7),
)
def test_the_events_of_a_recording(mat, variables, options):
    assert_trials(read(mat(variables), sfreq=S.sfreq, **WINDOW, **options), classes="12")


def test_events_in_seconds_are_not_taken_for_samples(mat):
    with pytest.raises(InputError, match="look like seconds"):
        read(mat({"data": S.recording, "fs": 100, "events": np.c_[S.cues / 100, S.y]}))


def test_single_words_among_the_variables(tmp_path, mat):
    variables = {"x": S.x / 1000, "y": S.y, "fs": "100 Hz", "unit": "mV", "subject": "ann"}
    np.savez(tmp_path / "a.npz", **variables)
    for path in (mat(variables), tmp_path / "a.npz"):
        assert_trials(trials := read(path))
        assert (trials.sfreq, set(trials.subject)) == (100, {"ann"})


def test_info_shows_an_unknown_file_and_the_options_that_read_it(mat):
    path = mat({"run": {"a": S.x, "b": S.x * 2, "cue": {"side": S.y}}, "rate": 100})
    shown = " ".join(format_description(describe(path)).split())
    assert f"run.a: {'×'.join(map(str, S.x.shape))} numbers" in shown
    assert "several signals (run.a, run.b). Name it with signal= (--signal)" in shown
    description = describe(path, signal="a", sfreq=100)
    assert description["found"]["rate"] == "100"
    assert "labels= (--labels) could name run.cue.side" in " ".join(description["notes"])
    assert_trials(read(path, signal="a", sfreq=100, labels="side"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"signal": "z"}, "no variable z.*It holds x"),
        ({"labels": "fs"}, "expected a label for each"),
        ({"labels": S.y}, "where in a file to look"),
        ({"axes": "samples,channels"}, "does not fit the axes"),
        ({"axes": "time,channels"}, "Expected the axes"),
        ({"time_column": 1}, "already cut"),
        ({"sfreq": 250}, "is at 100 Hz"),
    ],
    ids=range(7),
)
def test_options_that_do_not_fit(mat, options, message):
    with pytest.raises(InputError, match=message):
        read(mat({"x": S.x, "y": S.y, "fs": 100}), **options)
