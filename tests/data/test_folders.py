"""A file for each trial."""

import numpy as np
import pytest

from eegzoo import EEGZooError, EEGZooWarning, read
from tests.data.files import as_text
from tests.data.sessions import rows, save, waves

X = waves(np.random.default_rng(0), 4, 3, 300)
CLASSES = ["left", "left", "right", "right"]


def write(folder, form):
    """Trial 10 comes after trial 9."""
    paths = []
    for number, (x, side) in enumerate(zip(X, CLASSES, strict=True), 7):
        text = "C3,Cz,C4,side\n" + rows(*x, [side] * 300)
        paths.append(save(folder, text, form.format(side=side, code=int(side == "right"), number=number)))
    return paths


def assert_trials(trials, classes=("left", "right")):
    np.testing.assert_allclose(trials.x, X, atol=1e-4)
    assert (trials.classes, trials.y.tolist()) == (list(classes), [0, 0, 1, 1])


def test_a_folder_for_each_class(tmp_path):
    paths = write(tmp_path, "{side}/trial{number}.csv")
    save(tmp_path, "About these files", "left/README.txt")
    save(tmp_path, b"\0\5", "left/._trial7.csv")
    with pytest.warns(EEGZooWarning, match=r"from the folders' names: left \(2\), right \(2\)"):
        assert_trials(read(tmp_path, sfreq=100))
    assert_trials(read(paths, sfreq=100, labels="folder"))
    assert_trials(read(tmp_path, {"left": "a", "right": "b"}, sfreq=100), "ab")
    assert read(tmp_path, sfreq=100, window=1).origin.tolist() == np.repeat(range(4), 3).tolist()
    with pytest.warns(EEGZooWarning, match="labels='folder'"):
        assert read(paths, sfreq=100, tmax=3).y is None


@pytest.mark.parametrize(
    ("form", "labels", "classes"),
    [
        ("S1_{side}_hand_{number}.csv", "filename", ["left_hand", "right_hand"]),
        ("trial_{number}_class_{code}.csv", "filename", "01"),
        ("{number}.csv", "side", ["left", "right"]),
    ],
)
def test_the_class_in_each_file(tmp_path, form, labels, classes):
    write(tmp_path, form)
    with pytest.raises(EEGZooError, match="labels='filename'"):
        read(tmp_path, sfreq=100)
    assert_trials(read(tmp_path, sfreq=100, labels=labels), classes)


def test_files_differ_in_length_order_of_columns_and_unit(tmp_path):
    paths = write(tmp_path, "{side}/{number}.csv")
    paths[1].write_text("C4 (mV),Cz (mV),C3 (mV)\n" + rows(*np.c_[X[1], X[1]][::-1] / 1000))
    with pytest.warns(EEGZooWarning, match="last 3 to 6 s"):
        assert_trials(read(tmp_path, sfreq=100))
    assert len(read(tmp_path, sfreq=100, tmax=5)) == 1
    paths[1].write_text("C4,Cz,Pz\n" + rows(*X[1]))
    with pytest.raises(EEGZooError, match="only one has C3, Pz"):
        read(tmp_path, sfreq=100)


def test_folders_of_people_or_of_whole_recordings_are_no_classes(tmp_path):
    write(tmp_path / "people", "sub{number}/a.csv")
    with pytest.raises(EEGZooError, match=r"labels='folder'.* if sub10, sub7, sub8, sub9 are classes"):
        read(tmp_path / "people", sfreq=100)
    for name in ("ann", "bob"):
        save(tmp_path, as_text(), f"recordings/{name}/a.csv")
    with pytest.raises(EEGZooError, match=r"has events of its own \(1, 2\)"):
        read(tmp_path / "recordings")
