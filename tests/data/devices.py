"""The text files of devices and programs, written from their makers' descriptions and not from our table."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tests.data.sessions import Session, rows

EPOC = "AF3 F7 F3 FC5 T7 P7 O1 O2 P8 T8 FC6 F4 F8 AF4"
MUSE = "TP9 AF7 AF8 TP10"
UNICORN = "Fz C3 Cz C4 Pz PO7 Oz PO8"
CROWN = "CP3 C3 F5 PO3 PO4 F6 C4 CP4"


class Device(NamedTuple):
    layout: str
    write: Callable[[Session], str]
    channels: int | str  # their number, or their names
    sfreq: float
    burst: int = 1
    marker: str = "{}"  # the name of a cue's event, or "" if the layout has none
    name: str = "a.csv"
    beside: tuple[str, str] | None = None

    def session(self, seed):
        count = self.channels if isinstance(self.channels, int) else len(self.channels.split())
        return Session(seed, count, self.sfreq, burst=self.burst)


def titles(form, names):
    return ",".join(form.format(name) for name in (names.split() if isinstance(names, str) else names))


def gui_title(s):
    return f"%OpenBCI Raw EEG Data\n%Number of channels = {len(s.x)}\n%Sample Rate = {s.sfreq} Hz\n"


def gui_2(s):
    """No count of channels and no clock; the accelerometer is on every tenth row."""
    lines = rows(s.index % 256, *s.x, delimiter=", ").splitlines()
    lines[5::10] = [f"{line}, 0.02, -0.01, 0.98" for line in lines[5::10]]
    return f"%OpenBCI Raw EEG Data\n%\n%Sample Rate = {s.sfreq}.0 Hz\n" + "\n".join(lines)


def gui_3(s):
    title = f"%OpenBCI Raw EEG Data\n%\n%Sample Rate = {s.sfreq}.0 Hz\n%First Column = SampleIndex\n"
    title += "%Last Column = Timestamp\n%Other Columns = EEG data in microvolts followed by Accel Data\n"
    return title + rows(s.index % 256, *s.x, *s.sensors(3), s.clock(), delimiter=", ")


def gui_4(s):
    counter = s.index % (201 if len(s.x) == 4 else 256)
    stamps = (s.clock(), (s.unix * 1000).astype(int))
    return gui_title(s) + rows(counter, *s.x, *s.sensors(3), *stamps, delimiter=", ")


def gui_4_with_decimal_commas(s):
    numbers = [[f"{value:.3f}".replace(".", ",") for value in own] for own in (*s.x, *s.sensors(3))]
    return gui_title(s) + rows(s.index % 256, *numbers, s.clock(), delimiter=", ")


def gui_5(s, marker="", other="Other"):
    names = f"Sample Index,{titles('EXG Channel {}', range(len(s.x)))},{titles('Accel Channel {}', '0 1 2')},"
    names += (
        f"{other}," * 7 + f"{titles('Analog Channel {}', '0 1 2')},Timestamp,{marker}Timestamp (Formatted)"
    )
    java = [f"{at / 1e9:.15f}E9" for at in s.unix]
    last = (java, *[s.marker * 1.0] * bool(marker), s.clock("%Y-%m-%d %H:%M:%S.%f"))
    columns = (
        s.index * (len(s.x) // 8) % 256.0,
        *s.x,
        *s.sensors(3),
        s.zeros(1)[0] + 192,
        *s.zeros(9),
        *last,
    )
    board = "%Board = OpenBCI_GUI$BoardCytonSerial\n"
    return gui_title(s) + board + names.replace(",", ", ") + "\n" + rows(*columns, delimiter=", ")


def gui_5_without_names(s):
    columns = (s.index % 256, *s.x, *s.sensors(3), *s.zeros(10), s.unix, s.clock())
    return gui_title(s) + ",".join(["0.0"] * len(columns)) + "\n" + rows(*columns, delimiter=", ")


def openvibe(s):
    dates = s.sparse(f"{at / s.sfreq:.10f}" for at, _ in s.cues)
    events = (s.sparse(code for _, code in s.cues), dates, s.sparse(["0.0000000000"] * 4))
    names = f"Time:{s.sfreq}Hz,Epoch,C3,Cz,C4,Event Id,Event Date,Event Duration\n"
    return names + rows(s.time, s.index // 32, *s.x, *events)


def openvibe_1(s):
    rate = [s.sfreq] + [""] * (s.n - 1)
    return "Time (s);C3;Cz;C4;Sampling Rate\n" + rows(s.time, *s.x, rate, delimiter=";").replace(";\n", "\n")


def emotiv_pro(s):
    title = f"title:a, start timestamp:{s.unix[0]}, headset type:EPOCX, channels:67, "
    title += f"sampling rate:eeg_{s.sfreq};mot_32;pow_8, samples:{s.n}, version:2.1\n"
    names = f"Timestamp,EEG.Counter,EEG.Interpolated,{titles('EEG.{}', EPOC)},EEG.RawCq,EEG.Battery,"
    names += f"MarkerIndex,MarkerType,MarkerValueInt,EEG.MarkerHardware,{titles('CQ.{}', EPOC)},"
    names += "MOT.Q0,MOT.AccX,PM.Focus.Scaled,POW.AF3.Theta,POW.AF3.BetaL\n"
    markers = (s.sparse([1, 2, 3, 4]), s.sparse([1] * 4), s.sparse(code for _, code in s.cues), *s.zeros(1))
    slow = [["" if row % 16 else value for row, value in enumerate(own)] for own in s.sensors(5).tolist()]
    first = (s.unix, s.index % s.sfreq, *s.zeros(1), *s.x, s.rng.integers(0, 600, s.n), *s.zeros(1) + 4)
    return title + names + rows(*first, *markers, *s.zeros(14) + 4, *slow)


def emotiv_testbench(s):
    title = (
        f"title:a, recorded:21.11.17 16.17.43, sampling:{s.sfreq}, subject:b, labels:COUNTER INTERPOLATED "
    )
    title += f"{EPOC} RAW_CQ GYROX GYROY MARKER SYNC TIME_STAMP_s TIME_STAMP_ms {titles('CQ_{}', EPOC)}"
    title = title.replace(",CQ", " CQ") + ", chan:37, units:emotiv\n"
    stamps = (s.time.astype(int), (s.time % 1 * 1000).astype(int))
    others = (*s.rng.integers(1600, 1700, (3, s.n)), s.marker, *s.zeros(1), *stamps, *s.zeros(14) + 4)
    return title + rows(s.index % 129, *s.zeros(1), *s.x, *others, delimiter=", ")


def mind_monitor(s):
    names = f"TimeStamp,{titles('Delta_{}', MUSE)},{titles('RAW_{}', MUSE)},AUX_RIGHT,Accelerometer_X,Gyro_X,"
    names += f"HeadBandOn,{titles('HSI_{}', MUSE)},Battery,Elements\n"
    stamps = s.clock("%Y-%m-%d %H:%M:%S.%f")
    lines = rows(stamps, *s.sensors(4), *s.x, s.x[0] + 1, *s.sensors(2), *s.zeros(6) + 1).splitlines(True)
    for at, code in reversed(s.cues):
        lines.insert(at, f"{stamps[at]}{',' * 18}{code}\n")
    return names + "".join(lines)


def muse_lsl(s):
    names = f"timestamps,{titles('{}', MUSE)},Right AUX,Marker0\n"
    return names + rows(s.unix.round(3), *s.x, s.x[0] + 1, s.marker)


def muse_direct(s):
    """Each sensor has rows of its own."""
    names = f"timestamps,{titles('eeg_{}', range(1, 7))},acc_1,acc_2,acc_3,alpha_absolute_1,blink,hsi_1\n"
    lines = rows(s.unix, *s.x, *[["nan"] * s.n] * 2, *[[""] * s.n] * 6).splitlines(True)
    for at in reversed(range(3, s.n, 5)):
        others = "0.1,0.2,0.9,,," if at % 2 else f",,,0.{at},0,1"
        lines.insert(at, f"{s.unix[at]},,,,,,,{others}\n")
    return names + "".join(lines)


def muse_player(s):
    lines = rows(s.unix, ["/muse/eeg"] * s.n, *s.x, delimiter=", ").splitlines(True)
    marks = dict(s.cues)
    for at in reversed(range(s.n)):
        others = (
            f"{s.unix[at]}, /muse/acc, 1.5, 980.1, 3.5\n{s.unix[at]}, /muse/eeg/quantization, 1, 1, 2, 1\n"
        )
        lines[at] = (
            others * (at % 5 == 0) + f"{s.unix[at]}, /Marker/{marks.get(at)}, 1\n" * (at in marks) + lines[at]
        )
    return "".join(lines)


def unicorn(s, names=True):
    header = f"{titles('EEG {}', range(1, 9))},{titles('Accelerometer {}', 'X Y Z')},"
    header += f"{titles('Gyroscope {}', 'X Y Z')},Battery Level,Counter,Validation Indicator,Trigger\n"
    return header * names + rows(
        *s.x, *s.sensors(6), *s.zeros(1) + 93.333, s.index + 1, *s.zeros(1) + 1, s.marker
    )


def unicorn_recorder(s):
    """The default columns in g.tec's manual of the Recorder: then CNT, BAT, VALID, DT and STATUS."""
    others = (s.index + 309, *s.zeros(1) + 93.333, *s.zeros(1) + 1, 4 + np.cos(s.index))
    return rows(*s.x, *s.sensors(6), *others, s.marker)


def neurosity(s):
    return rows(s.index % 32, *s.x, s.sparse(code for _, code in s.cues), s.unix * 1000)


def enobio(s, motion=3):
    nanovolts = np.round(s.x * 1000).astype(int)
    return rows(*nanovolts, *s.sensors(motion), s.marker, (s.unix * 1000).astype(int), delimiter="\t")


ENOBIO_INFO = (
    "EEG Settings\nTotal number of channels: 8\nNumber of EEG channels: 8\nNumber of records of EEG: 1500\n"
    "EEG sampling rate: 500 Samples/second\nEEG units: nV\nEEG montage:\n"
    + "".join(f"\tChannel {number}: {name}\n" for number, name in enumerate(UNICORN.split(), 1))
    + "Number of channels of Accelerometer: 3\nAccelerometer sampling rate: 100 Samples/second\n"
)

DEVICES = {
    "GUI 2": Device("OpenBCI GUI", gui_2, 8, 250, marker="", name="a.txt"),
    "GUI 3": Device("OpenBCI GUI", gui_3, 8, 250, 120, "", "a.txt"),
    "GUI 3, Daisy": Device("OpenBCI GUI", gui_3, 16, 125, 60, "", "a.txt"),
    "GUI 3, Ganglion": Device("OpenBCI GUI", gui_3, 4, 200, 2, "", "a.txt"),
    "GUI 4": Device("OpenBCI GUI", gui_4, 8, 250, 120, "", "a.txt"),
    "GUI 4, Ganglion": Device("OpenBCI GUI", gui_4, 4, 200, 6, "", "a.txt"),
    "GUI 4, decimal commas": Device("OpenBCI GUI", gui_4_with_decimal_commas, 8, 250, 4, "", "a.txt"),
    "GUI 5": Device("OpenBCI GUI", gui_5, 16, 125, 60, "", "a.txt"),
    "GUI 5, no names": Device("OpenBCI GUI", gui_5_without_names, 8, 250, 10, "", "a.txt"),
    "GUI 5, markers": Device("OpenBCI GUI", lambda s: gui_5(s, "Other,"), 8, 250, 120, name="a.txt"),
    "GUI 6": Device(
        "OpenBCI GUI", lambda s: gui_5(s, "Marker Channel,", "Not Used"), 8, 250, 4, name="a.txt"
    ),
    "OpenViBE": Device("OpenViBE", openvibe, "C3 Cz C4", 512),
    "OpenViBE 1": Device("OpenViBE 1", openvibe_1, "C3 Cz C4", 512, marker=""),
    "EmotivPRO": Device("EmotivPRO", emotiv_pro, EPOC, 256),
    "TestBench": Device("Emotiv TestBench", emotiv_testbench, EPOC, 128),
    "Mind Monitor": Device("Mind Monitor", mind_monitor, MUSE, 256, 12),
    "muse-lsl": Device("Muse", muse_lsl, MUSE, 256),
    "Muse Direct": Device("Muse Direct", muse_direct, MUSE, 256, 12, ""),
    "MusePlayer": Device("MusePlayer", muse_player, MUSE, 220, 12, "/Marker/{}"),
    "MusePlayer, tabs": Device(
        "MusePlayer", lambda s: muse_player(s).replace(", ", "\t"), MUSE, 220, 12, "/Marker/{}"
    ),
    "Unicorn": Device("Unicorn", unicorn, UNICORN, 250),
    "Unicorn, no names": Device("Unicorn Recorder", lambda s: unicorn(s, False), UNICORN, 250),
    "Unicorn, 19 columns": Device("Unicorn Recorder", unicorn_recorder, UNICORN, 250),
    "Crown": Device("Neurosity Crown", neurosity, CROWN, 256),
    "Notion": Device("Neurosity Notion", neurosity, 8, 250),
    "Enobio": Device("Enobio", enobio, UNICORN, 500, name="a.easy", beside=("a.info", ENOBIO_INFO)),
    "Enobio, alone": Device("Enobio", lambda s: enobio(s, 0), 20, 500, name="a.easy"),
    "Enobio 32, alone": Device("Enobio", enobio, 32, 500, name="a.easy"),
}
