"""Tables in no known layout: which columns are EEG, the clock and the labels."""

import numpy as np
import pytest

from eegzoo import EEGZooWarning, read
from eegzoo.data import describe, read_continuous
from eegzoo.errors import InputError
from tests.data.devices import gui_3, mind_monitor
from tests.data.sessions import UNIX, Session, cues_of, rows, save

S = Session(0, 3, 250, seconds=12)
EEG = "C3,Cz,C4"
CUES = [(at, str(code)) for at, code in S.cues]


def assert_signal(recording, sfreq=250):
    np.testing.assert_allclose(recording.x, S.x, atol=2e-3)
    assert recording.sfreq == sfreq


@pytest.mark.filterwarnings("error::eegzoo.EEGZooWarning")
@pytest.mark.parametrize(
    ("title", "stamps"),
    [
        ("time", S.time),
        ("Time", (S.unix * 1000).round()),
        ("t (us)", S.index * 4000),
        ("lsl", S.time + 34567.1),
        ("date", S.clock("%d/%m/%Y %H:%M:%S.%f")),
        (
            "when",
            [
                f"{(86395 + t) // 3600 % 24:.0f}:{(86395 + t) // 60 % 60:02.0f}:{(55 + t) % 60:06.3f}"
                for t in S.time
            ],
        ),
    ],
    ids=range(6),
)
def test_even_clocks_need_no_option_and_no_notice(tmp_path, title, stamps):
    assert_signal(read_continuous(save(tmp_path, f"{title},{EEG}\n" + rows(stamps, *S.x))))


@pytest.mark.parametrize(
    "stamps",
    [S.index, S.index % 128, S.index % 250 * 4, [UNIX] * S.n, [f"1/2/2020 12:0{int(t > 5)}" for t in S.time]],
    ids=["rows", "a wrapping counter", "milliseconds within the second", "constant", "minutes"],
)
def test_what_is_no_clock_gives_no_rate_and_no_breaks(tmp_path, stamps):
    path = save(tmp_path, f"timestamp,{EEG}\n" + rows(stamps, *S.x))
    with pytest.raises(InputError, match=r"no usable clock. Pass sfreq="):
        read(path)
    assert len(read(path, sfreq=250)) == 3


def test_an_emotiv_stream_without_names(tmp_path):
    path = save(tmp_path, rows([UNIX] * S.n, S.index % 128, *S.zeros(1), *S.x, *S.zeros(2), [1] * S.n))
    with pytest.raises(InputError, match="sfreq="):
        read(path)
    with pytest.warns(EEGZooWarning, match="column 2 as a counter, column 3 as not EEG"):
        assert_signal(read_continuous(path, sfreq=128), 128)


@pytest.mark.parametrize("burst", [2, 12, 120, 250])
@pytest.mark.parametrize("seed", range(3))
def test_bursts_are_no_breaks_but_a_dropout_is(tmp_path, burst, seed):
    session = Session(seed, 3, 250, burst=burst, seconds=20)
    stamps = session.unix + 1.5 * (session.index >= 3000)
    path = save(tmp_path, f"time,{EEG}\n" + rows(stamps, *session.x))
    with pytest.warns(EEGZooWarning, match="250 Hz is estimated from uneven time stamps.*sfreq="):
        trials = read(path, window=1.6)
    kept = [start for start in range(0, session.n - 399, 400) if start != 2800]
    np.testing.assert_allclose(trials.x, [session.x[:, at : at + 400] for at in kept], atol=2e-3)


@pytest.mark.parametrize("step", [5e-6, 1e-3])
def test_the_even_steps_within_a_burst_are_not_the_rate(tmp_path, step):
    stamps = UNIX + S.index // 120 * 0.48 + S.index % 120 * step
    trials = read(save(tmp_path, f"time,{EEG}\n" + rows(stamps, *S.x)))
    assert (trials.sfreq, len(trials)) == (250, 3)


def test_lost_samples_are_reported_with_or_without_a_rate(tmp_path):
    kept = np.random.default_rng(0).random(S.n) > 0.08
    path = save(tmp_path, f"time,{EEG}\n" + rows(UNIX + S.index[kept] // 25 / 10, *S.x[:, kept]))
    with pytest.warns(EEGZooWarning, match="too low if samples were lost"):
        read(path)
    with pytest.warns(EEGZooWarning, match="using 250 Hz, but its time stamps give 2[23].*lost"):
        read(path, sfreq=250)


def test_a_wrong_rate_in_the_title_yields_to_one_that_the_stamps_confirm(tmp_path):
    path = save(tmp_path, gui_3(Session(0, 16, 125, burst=20)).replace("= 125", "= 250"))
    with pytest.warns(EEGZooWarning, match="using 250 Hz, but its time stamps give 12"):
        read_continuous(path)
    assert read_continuous(path, sfreq=125).sfreq == 125
    with pytest.raises(InputError, match="is at 250 Hz, not 200"):
        read(path, sfreq=200)


def test_a_row_a_second_is_too_few(tmp_path):
    session = Session(0, 4, 1)
    path = save(tmp_path, mind_monitor(session))
    for sfreq in (None, 256):
        with pytest.raises(InputError, match="a row every 1 s by its time stamps, too few for EEG"):
            read(path, sfreq=sfreq)
    assert read_continuous(path, sfreq=256, time_column="none").x.shape == (4, session.n)


def test_the_time_and_label_columns_can_be_named(tmp_path):
    text = f"time,tick,{EEG},marker,cue\n" + rows(S.time / 2, S.index * 4, *S.x, S.marker[::-1], S.marker)
    for time_column, labels in (("tick", "cue"), (2, 7)):
        recording = read_continuous(save(tmp_path, text), time_column=time_column, labels=labels)
        assert_signal(recording)
        assert cues_of(recording) == CUES
    with pytest.raises(
        InputError, match=r"no column class. Give labels= a number from 1 to 7, or one of time"
    ):
        read(tmp_path / "a.csv", labels="class")
    with pytest.raises(InputError, match="column C3 is no clock"):
        read(tmp_path / "a.csv", time_column="C3")


def test_a_column_of_a_few_words_gives_cues_only_on_request(tmp_path):
    words = np.array(["Rest", "Left", "Rest", "Right"])[S.index // 250 % 4]
    path = save(tmp_path, f"time,{EEG},Direction\n" + rows(S.time, *S.x, words))
    with pytest.warns(EEGZooWarning, match=r"no plain cues.*Left \(3×\)"):
        assert read(path).y is None
    trials = read(path, ["Left", "Right"], tmax=1)
    assert trials.y.tolist() == [0, 1] * 3
    np.testing.assert_allclose(trials.x[:, 0, 0], S.x[0, 250:3000:500], atol=2e-3)


def test_a_label_spelt_otherwise_in_one_row_starts_no_trial(tmp_path):
    words = np.array(["Rest", "Left", "Rest", "Right"])[S.index // 250 % 4]
    words[[300, 1300]] = "LEFT", "Left."
    path = save(tmp_path, f"time,{EEG},label\n" + rows(S.time, *S.x, words))
    assert read(path, ["Left", "Right"], tmax=1).y.tolist() == [0, 1] * 3


def test_a_column_for_each_class(tmp_path):
    path = save(tmp_path, f"time,{EEG},left,right\n" + rows(S.time, *S.x, 1 * (S.marker == 1), S.marker == 2))
    expected = [(at, ["left", "right"][code - 1]) for at, code in S.cues]
    assert (
        cues_of(read_continuous(path)) == cues_of(read_continuous(path, labels=["left", "right"])) == expected
    )


@pytest.mark.parametrize("title", ["condition", "side"])
@pytest.mark.parametrize("timed", [True, False])
def test_trials_one_below_the_other(tmp_path, timed, title):
    index = S.index[:1500]
    labels = np.array(["left", "left", "right"])[index // 250 % 3]
    columns = (*[index % 250 / 250 - 0.2] * timed, index // 250, labels, *S.x[:, :1500])
    trials = read(save(tmp_path, "time," * timed + f"epoch,{title},{EEG}\n" + rows(*columns)), sfreq=250)
    np.testing.assert_allclose(trials.x, S.x[:, :1500].reshape(3, 6, 250).swapaxes(0, 1), atol=2e-3)
    assert (trials.y.tolist(), trials.tmin) == ([0, 0, 1] * 2, -0.2 * timed)


def test_other_measures_are_not_eeg(tmp_path):
    others = "ax,Roll,HR,lead off,Alpha_C3,CQ.C3,Attention,seq,name"
    columns = (*S.x, *S.sensors(4), *S.x, S.index % 256, ["ann"] * S.n)
    recording = read_continuous(save(tmp_path, f"ch1,ch2,ch3,{others}\n" + rows(*columns)), sfreq=250)
    assert_signal(recording)


def test_missing_samples_are_not_called_railed(tmp_path):
    x = np.where(S.index // 250 == 3, np.nan, np.abs(S.x) + 500)
    assert describe(save(tmp_path, f"time,{EEG}\n" + rows(S.time, *x)))["notes"] == []


def test_a_file_of_other_sensors_says_so(tmp_path):
    path = save(tmp_path, "Timestamp,MOT.Q0,MOT.AccX\n" + rows(UNIX + S.index / 32, *S.sensors(2)))
    with pytest.raises(InputError, match=r"holds no EEG, only.*MOT.Q0 \(motion\)"):
        read(path)


def test_a_recording_is_not_taken_for_a_table_of_events_or_channels(tmp_path):
    text = f"name,time,{EEG},onset,label\n" + rows(["ann"] * S.n, S.time, *S.x, S.marker > 0, S.marker)
    assert cues_of(read_continuous(save(tmp_path, text))) == CUES


@pytest.mark.parametrize("title", ["C4", "Channel 3"])
def test_a_channel_of_oddly_written_numbers_is_not_dropped(tmp_path, title):
    odd = [f"({abs(value)})" for value in S.x[2]]
    with pytest.raises(InputError, match=f"line 2: expected a number.*column {title}"):
        read(save(tmp_path, f"time,C3,Cz,{title}\n" + rows(S.time, *S.x[:2], odd)))


def test_rows_as_python_prints_them(tmp_path):
    text = "".join(f"{row}\n" for row in S.x.T.tolist())
    assert_signal(read_continuous(save(tmp_path, text), sfreq=250))


def test_a_row_for_each_channel(tmp_path):
    path = save(tmp_path, rows(*S.x.T))
    assert "--axes channels,samples" in describe(path)["notes"][0]
    assert_signal(read_continuous(path, sfreq=250, axes="channels,samples"))
    timed = rows(["Time", *EEG.split(",")], *np.vstack([S.index * 4, S.x]).T, delimiter="\t")
    assert_signal(recording := read_continuous(save(tmp_path, timed)))
    assert recording.channels == EEG.split(",")


@pytest.mark.parametrize(("names", "channels"), [("10,14,15", "10 14 15"), (",,", "ch1 ch2 ch3")])
def test_openvibe_joins_simultaneous_events(tmp_path, names, channels):
    ids, dates = S.sparse(["768:786", "769:33282", "770", "1:1"]), S.sparse(["0.1:0.2", "3:3", "5", "8:8.4"])
    header = f"Time:250Hz,Epoch,{names},Event Id,Event Date,Event Duration\n"
    recording = read_continuous(save(tmp_path, header + rows(S.time, S.index // 32, *S.x, ids, dates, dates)))
    assert_signal(recording)
    assert recording.channels == channels.split()
    codes = ["768", "786", "33282", "769", "770", "1", "1"]
    assert cues_of(recording) == list(zip([25, 50, 750, 750, 1250, 2000, 2100], codes, strict=True))


@pytest.mark.parametrize(
    "table",
    [
        "latency,duration,type,marker_value,key\n1.0,1.5,769,1,-1\n3.0,1.5,770,2,-1\n",
        "latency\ttype\turevent\n251\t769\t1\n751\t770\t2\n",
        "Time (s);Identifier;Duration\n1.0;769;0\n3.0;770;0\n",
        "onset\tduration\ttrial_type\nn/a\tn/a\tstart\n1.0\t1.5\t769\n3.0\t1.5\t770\n",
        "onset\tduration\ttrial_type\n1.0\tn/a\t769\n3.0\t1.5\t770\n",
    ],
    ids=["Emotiv", "EEGLAB", "OpenViBE", "no first onset", "no first duration"],
)
def test_tables_of_events(tmp_path, table):
    recording = read_continuous(S.x, sfreq=250, event_table=save(tmp_path, table))
    assert cues_of(recording) == [(250, "769"), (750, "770")]
    assert describe(tmp_path / "a.csv")["events"] == {"769": 1, "770": 1}


def test_a_workbook(tmp_path):
    book = pytest.importorskip("openpyxl").Workbook()
    for row in [["time", *EEG.split(","), "marker"], *np.vstack([S.time, S.x, S.marker]).T.tolist()]:
        book.active.append(row)
    book.create_sheet("notes", 0).append(["ann", 3])
    book.save(path := tmp_path / "a.xlsx")
    assert_signal(recording := read_continuous(path))
    assert cues_of(recording) == CUES
    book.copy_worksheet(book["Sheet"])
    book.save(path)
    with pytest.raises(InputError, match=r"sheets notes, Sheet, Sheet Copy. Choose one with signal="):
        read(path)
    assert_signal(read_continuous(path, signal="Sheet"))
