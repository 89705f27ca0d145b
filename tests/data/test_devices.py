"""Write a seeded random recording in each device's layout, and read it back."""

import numpy as np
import pytest

from eegzoo import read
from eegzoo.data import describe, read_continuous
from eegzoo.data.formats.layouts import TABLES
from tests.data.devices import DEVICES
from tests.data.sessions import Session, cues_of, rows, save

SEEDS = range(3)


def assert_read_back(path, session, marker="{}"):
    recording = read_continuous(path)
    assert recording.sfreq == session.sfreq
    np.testing.assert_allclose(recording.x, session.x, atol=2e-3)
    assert cues_of(recording) == [(at, marker.format(code)) for at, code in session.cues if marker]
    assert len(read(path, window=50 / session.sfreq)) == session.n // 50, "a break that is none"
    return recording


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("name", DEVICES)
def test_a_recording_comes_back(tmp_path, name, seed):
    device = DEVICES[name]
    session = device.session(seed)
    path = save(tmp_path, device.write(session), device.name)
    if device.beside:
        save(tmp_path, device.beside[1], device.beside[0])
    recording = assert_read_back(path, session, device.marker)
    assert describe(path)["format"] == device.layout
    if isinstance(device.channels, str):
        assert recording.channels == device.channels.split()


def test_every_layout_has_a_device_here():
    known = {layout.name for layout in TABLES}
    assert {name for name in known if "BrainFlow" not in name} == {one.layout for one in DEVICES.values()}


def test_every_brainflow_board_as_brainflow_describes_and_writes_it(tmp_path):
    brainflow = pytest.importorskip("brainflow")
    boards = {
        board: brainflow.BoardShim.get_board_descr(board) for board in brainflow.BoardIds if board.value >= -1
    }
    named = set()
    for board, about in boards.items():
        if not (eeg := about.get("eeg_channels")):
            continue
        session = Session(board.value + 1, len(eeg), about["sampling_rate"], burst=4, seconds=3)
        data = session.zeros(about["num_rows"])
        data[about.get("accel_channels", [])] = session.sensors(len(about.get("accel_channels", [])))
        data[eeg], data[about["package_num_channel"]] = session.x, session.index % 256
        data[about["timestamp_channel"]], data[about["marker_channel"]] = session.unix, session.marker
        brainflow.DataFilter.write_file(data, str(path := tmp_path / f"{board.name}.csv"), "w")
        channels = assert_read_back(path, session).channels
        if channels[0] != "ch1":
            assert channels == about["eeg_names"].replace("T3,T4", "T7,T8").split(","), board.name
        named.add(describe(path)["format"])
    assert named == {layout.name for layout in TABLES if "BrainFlow" in layout.name}


def cyton(session):
    counter, others = session.index % 256, (*session.sensors(3), *session.zeros(10))
    return np.array([counter, *session.x, *others, session.unix, session.marker])


@pytest.mark.parametrize("how", ["pandas", "savetxt", "a row a channel", "npy", "old", "index"])
def test_brainflow_data_as_people_save_it(tmp_path, how):
    session = Session(0, 8, 250, burst=120)
    data, path = cyton(session), tmp_path / "a.csv"
    if how == "pandas":
        save(tmp_path, "," + ",".join(map(str, range(24))) + "\n" + rows(session.index, *data))
    elif how == "index":
        save(tmp_path, rows(session.index, *data))
    elif how == "npy":
        np.save(path := tmp_path / "a.npy", data)
    else:
        np.savetxt(path, {"savetxt": data.T, "a row a channel": data, "old": data[:-1].T}[how], delimiter=",")
    assert_read_back(path, session, "" if how == "old" else "{}")


@pytest.mark.parametrize("n_samples", [100, 125, 250, 500])
def test_a_single_trial_has_the_rate_of_its_board(tmp_path, n_samples):
    session = Session(1, 8, 250, burst=120)
    trials = read(save(tmp_path, rows(*cyton(session)[:, :n_samples])), window=n_samples / 250)
    np.testing.assert_allclose(trials.x[0], session.x[:, :n_samples], atol=2e-3)
