"""Subjects who share a number, through `Trials.concatenate`."""

import numpy as np
import pytest

import eegzoo
from eegzoo import EEGZooWarning, Trials

pytestmark = pytest.mark.filterwarnings("error::eegzoo.EEGZooWarning")


def lab(sfreq=128, subject=(1, 1, 2, 2), **fields):
    x = np.random.default_rng(sfreq).normal(0, 10, (4, 2, sfreq))
    made = Trials(x, ["left", "right"] * 2, sfreq=sfreq, channels=["C3", "C4"], subject=subject, **fields)
    return made.resample(128)


def subjects(*parts, **options):
    return Trials.concatenate(parts, **options).subject.tolist()


def test_people_of_another_lab_get_new_numbers():
    with pytest.warns(EEGZooWarning, match="subject 1 of part 2 is now 3"):
        joined = Trials.concatenate([lab(), lab(250)])
    assert joined.subject.tolist() == [1, 1, 2, 2, 3, 3, 4, 4]
    assert subjects(joined, lab(250, session=2))[8:] == [3, 3, 4, 4]
    with pytest.warns(EEGZooWarning, match="kept apart"):
        assert subjects(lab(subject="ann"), lab(250, subject="ann")) == ["ann"] * 4 + ["ann-2"] * 4


def test_the_user_has_the_last_word():
    assert subjects(lab(), lab(250), same_people=True) == [1, 1, 2, 2] * 2
    assert subjects(lab(), lab(), same_people=False) == [1, 1, 2, 2, 3, 3, 4, 4]


def test_further_sessions_and_parts_of_one_set_are_the_same_people():
    assert subjects(lab(), lab(session=2)) == [1, 1, 2, 2] * 2
    whole = lab()
    assert subjects(whole[::2], whole[1::2]) == [1, 2, 1, 2]
    assert subjects(lab(subject=None), lab(subject=None)) == [1] * 8


@pytest.mark.parametrize("parts", [(lab(), lab()), (lab(subject=None), lab(250, subject=None))])
def test_a_doubtful_case_is_reported(parts):
    with pytest.warns(EEGZooWarning, match="taken for one person"):
        assert subjects(*parts)[4:] == parts[1].subject.tolist()


def test_a_data_set_keeps_its_people(real_data):
    first, second = (eegzoo.datasets.load("physionet", 1, runs=run, path=real_data) for run in (4, 8))
    assert set(subjects(first, second)) == {1}
    own = Trials(second.x, second.y, sfreq=160, channels=second.channels, classes=second.classes)
    with pytest.warns(EEGZooWarning, match="kept apart"):
        assert subjects(first, own) == [1] * 15 + [2] * 15
