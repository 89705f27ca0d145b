"""A model reads the next day's file as its own trials were read."""

import warnings

import numpy as np
import pytest

import eegzoo
from eegzoo import EEGZooError, EEGZooWarning
from tests.cli.run import run_cli

pytestmark = pytest.mark.filterwarnings("ignore::eegzoo.EEGZooWarning")
NAMES = ["C3", "Cz", "C4"]
OPTIONS = {"events": {"7": "left_hand", "3": "right_hand"}, "sfreq": 128, "names": NAMES, "tmax": 2}


def day(path, seed, header="", sfreq=128, markers=True):
    trials = eegzoo.datasets.simulate(24, channels=NAMES, sfreq=sfreq, tmax=2.5, seed=seed)
    codes = np.zeros((24, trials.x.shape[2]))
    codes[:, 1] = np.array([7, 3])[trials.y]
    columns = [*np.hstack(trials.x), *[codes.ravel()] * markers]
    np.savetxt(path, np.transpose(columns), "%.3f", ",", header=header, comments="")
    return path


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    return eegzoo.adapt(
        "motor-imagery", eegzoo.read(day(tmp_path_factory.mktemp("day") / "1.csv", 0), **OPTIONS)[:20]
    )


@pytest.mark.parametrize(
    "command", [("finetune", "motor-imagery", "me.keras"), ("train", "csp-lda", "me.npz")]
)
def test_the_commands_need_the_options_once(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    first, second = day(tmp_path / "1.csv", 0), day(tmp_path / "2.csv", 1)
    flags = ("--events", "7=left_hand,3=right_hand", "--sfreq", 128, "--names", "C3,Cz,C4")
    start = (command[1], first) if command[0] == "finetune" else (first, "--model", command[1])
    trained = run_cli(command[0], *start, *flags, "--tmax", 2, "--out", command[2])
    assert (trained.out + trained.err).count("Cross-validated accuracy") == (command[0] == "finetune")
    for verb in ("predict", "evaluate"):
        short, long = (run_cli(verb, command[2], second, *own, "--json") for own in ((), flags))
        assert short.json == long.json and "own trials were" not in long.err
        assert (
            short.err.count("--sfreq 128 --names ch1=C3,ch2=Cz,ch3=C4 --events 7=left_hand,3=right_hand") == 1
        )


def test_what_the_user_or_the_file_says_goes_first(model, tmp_path):
    path = day(tmp_path / "2.csv", 1)
    usual = eegzoo.read(path, like=model)
    swapped = eegzoo.read(path, {"3": "left_hand", "7": "right_hand"}, like=model, names=NAMES[::-1])
    np.testing.assert_array_equal(swapped.y, 1 - usual.y)
    np.testing.assert_array_equal(swapped.x, usual.x[:, ::-1])
    faster = day(tmp_path / "3.csv", 1, "# Sample rate = 256 Hz", sfreq=256)
    with pytest.warns(EEGZooWarning, match="were: --names"):
        assert eegzoo.data.read_continuous(faster, like=model).x.shape == (3, 24 * 320)
    assert len(eegzoo.read(day(tmp_path / "4.csv", 1, markers=False), like=model)) == 30
    assert eegzoo.read(path, like=model, window=2).y is None


def test_another_kind_of_file_gets_nothing(model, tmp_path):
    with (
        warnings.catch_warnings(record=True, action="always") as caught,
        pytest.raises(EEGZooError, match="rate"),
    ):
        eegzoo.read(day(tmp_path / "2.csv", 1, "C4,Cz,C3,marker"), like=model)
    assert not any("own trials" in str(notice.message) for notice in caught)
    other = eegzoo.adapt(model, eegzoo.datasets.simulate(10, channels=NAMES, tmax=2))
    with pytest.raises(EEGZooError, match="rate"):
        eegzoo.read(day(tmp_path / "3.csv", 1), like=other)


def test_a_file_of_labels_belongs_to_its_day(model, tmp_path):
    trials = eegzoo.datasets.simulate(12, channels=NAMES, tmax=2)
    np.save(tmp_path / "a.npy", trials.x)
    np.save(tmp_path / "truth.npy", trials.y)
    first = eegzoo.read(tmp_path / "a.npy", sfreq=128, names=NAMES, labels=tmp_path / "truth.npy")
    adapted = eegzoo.adapt(model, first)
    assert "truth" not in str(adapted.get_layer("signature").about)
    assert eegzoo.read(tmp_path / "a.npy", like=adapted).y is None


@pytest.mark.parametrize("container", [np.array, tuple, iter, lambda names: map(str, names)])
def test_names_and_choices_come_in_any_container(container, model, tmp_path):
    path = day(tmp_path / "2.csv", 1)
    named = eegzoo.read(path, **OPTIONS | {"names": container(NAMES)}, exclude=container(["Cz"]))
    assert named.channels == ["C3", "C4"]
    assert eegzoo.read(path, like=model, names=container(NAMES[::-1])).x[0, 0, 0] == named.x[0, 1, 0]
