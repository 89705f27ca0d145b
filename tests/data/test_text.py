import numpy as np
import pytest

from eegzoo import EEGZooError, EEGZooWarning, read
from eegzoo.data import describe, read_continuous
from tests.data.files import CHANNELS, EVENTS, SFREQ, as_text, cut, make_raw, signal

TEXT = as_text()
LINES = TEXT.splitlines(keepends=True)
IN_MICROVOLTS = as_text(header=["Time (s)", *(f"{name} (µV)" for name in CHANNELS), "Marker"])
FORMS = {
    "byte-order mark": TEXT.encode("utf-8-sig"),
    "UTF-16": IN_MICROVOLTS.encode("utf-16"),
    "UTF-16 without a mark": TEXT.encode("utf-16-be"),
    "Windows-1252": IN_MICROVOLTS.encode("cp1252"),
    "semicolons and decimal commas": as_text(";", ","),
    "quoted decimal commas": "".join(f'"{line}"\n' for line in as_text('","', ",").splitlines()),
    "tabs": as_text("\t"),
    "spaces": as_text("  "),
    "title rows": "sep=,\nSession 3, 2024,,,,\nExported,2024\n\n" + TEXT,
    "commented header": "# " + TEXT,
    "row of units": LINES[0] + "s,uV,uV,uV,uV,\n" + "".join(LINES[1:]),
    "row of dashes": LINES[0] + "-,-,-,-,-,\n" + "".join(LINES[1:]),
    "error in the time column": LINES[0] + "#DIV/0!" + TEXT[len(LINES[0]) + 1 :],
    "full-width letters": TEXT.replace("C3", "Ｃ３（ｕＶ）"),
    "cell of two lines": TEXT.replace("Cz", '"Cz\n(uV)"'),
    "blank rows": TEXT.replace("\n", "\n\n,,,,,\n", 900),
    "repeated header": "".join(LINES[:700] + LINES[:1] + LINES[700:]),
    "row of totals": TEXT + "Total,1e5,1e5,1e5,1e5,1\n",
    "CRLF": TEXT.replace("\n", "\r\n"),
    "CR": TEXT.replace("\n", "\r"),
    "trailing delimiter": TEXT.replace("\n", ",\n"),
    "empty markers": TEXT.replace(",0\n", ",\n"),
    "omitted markers": TEXT.replace(",0\n", "\n"),
    "index column": "".join(f"{i - 1 if i else ''},{line}" for i, line in enumerate(LINES)),
    "millivolts": as_text(x=signal() / 1000, header=["t", *(f"{name} [mV]" for name in CHANNELS), "event"]),
    "no header": as_text(header=()),
    "numbers for a header": as_text(header="012345"),
}


def save(folder, content, name="a.csv"):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / name


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_trials(tmp_path, form):
    trials = read(save(tmp_path, FORMS[form]), EVENTS)
    assert (trials.sfreq, trials.y.tolist()) == (SFREQ, [0, 1, 0, 1])
    assert trials.channels == CHANNELS or form in ("no header", "numbers for a header")
    np.testing.assert_allclose(trials.x, cut(signal()), atol=1e-4)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (as_text(",", ","), "both delimiter and decimal mark"),
        ("C3;C4\n" + "1,234;12,500\n" * 50, r"line 2: the comma in 1,234 could be.*decimal="),
        ("".join([*LINES[:900], "7,1,oops,3,4,0\n", *LINES[901:]]), "line 901.*column Cz.*'oops'"),
        ("".join([*LINES[:900], "7,1\n", *LINES[901:]]), "line 901: expected 6 cells, found 2"),
        ("C3,C4\n" + "1.5,2.5\n" * 50, "does not state its sampling rate"),
        ("\n".join(",".join(map(str, row)) for row in signal()), "swapped"),
        (LINES[0], "no rows of data"),
    ],
    ids=range(7),
)
def test_doubt_is_named(tmp_path, text, message):
    with pytest.raises(EEGZooError, match=message):
        read(save(tmp_path, text), EVENTS)


@pytest.mark.parametrize(("decimal", "value"), [(",", 1.234), (".", 1234)])
def test_the_decimal_mark_can_be_stated(tmp_path, decimal, value):
    path = save(tmp_path, "C3;C4\n" + "1,234;12,500\n" * 50)
    assert read_continuous(path, sfreq=100, decimal=decimal).x[0, 0] == pytest.approx(value)


def test_a_last_line_that_is_cut_short_is_reported(tmp_path):
    with pytest.warns(EEGZooWarning, match="line 2817.*truncated"):
        assert read_continuous(save(tmp_path, TEXT[:-20])).x.shape == (4, 2815)


def test_lost_rows_are_a_break(tmp_path):
    with pytest.warns(EEGZooWarning, match="1 across a break"):
        trials = read(save(tmp_path, "".join(LINES[:1000] + LINES[1020:])), EVENTS)
    np.testing.assert_allclose(trials.x, cut(signal())[[0, 2, 3]], atol=1e-4)


def test_labels_held_through_each_trial(tmp_path):
    rows = [f"{i * 4},{value},{i // 200 % 2}\n" for i, value in enumerate(signal()[0, :800])]
    description = describe(save(tmp_path, "timestamp,C3,label\n" + "".join(rows)))
    assert (description["sfreq"], description["events"]) == (250, {"0": 2, "1": 2})


def test_a_table_of_events_in_a_legacy_code_page(tmp_path):
    table = save(tmp_path, "Onset;Label\r\n2,0;лево\r\n7,0;право\r\n".encode("cp1251"), "events.csv")
    with pytest.warns(EEGZooWarning, match="Windows-1252.*encoding="):
        read(make_raw(cues=[]), event_table=table)
    trials = read(make_raw(cues=[]), events=table, encoding="cp1251")
    assert trials.classes == ["лево", "право"]
    np.testing.assert_allclose(trials.x, cut(signal())[:2], atol=1e-4)


def test_an_old_openbci_export_leaves_out_its_accelerometer(tmp_path):
    rows = [
        f"{i % 256}, {', '.join(map(str, row))}, 12:00:{i / 250:06.3f}\n"
        for i, row in enumerate(signal(11).T)
    ]
    path = save(tmp_path, "%OpenBCI Raw EEG Data\n%Sample Rate = 250.0 Hz\n" + "".join(rows), "a.txt")
    recording = read_continuous(path)
    assert recording.sfreq == 250
    np.testing.assert_allclose(recording.x, signal(11)[:8], atol=1e-4)
