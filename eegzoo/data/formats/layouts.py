"""The layouts of devices and programs, as data. A new one is an entry in `LAYOUTS`, and one in its test."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from eegzoo.data.channels import electrode, listing
from eegzoo.data.formats.contents import numbered


@dataclass(frozen=True)
class Columns:
    """A table with a row for each sample.

    It is known by its `ending`, `title`, `header` or `tags`. With none, it is a file without column names
    whose columns are as many as `roles`, with Unix time or else a counter in their place.

    The roles are eeg, eog, emg, ecg, motion, misc, counter, time, marker (a code, with 0 for none), joined
    (several codes with colons), date (the times of those codes), remark (events that are rarely cues) and
    rate. In `roles`, "eeg*8" is eight columns, "eeg*" as many as the file has, "rest" whatever is left, and
    "marker?" a last column that old versions lack.
    """

    name: str
    roles: str = ""
    sfreq: tuple[float, ...] = ()  # the rates at which it records
    electrodes: str = ""  # where they are fixed
    delimiter: str = ""  # another one means that the maker did not write the file, so it gets no electrodes
    unit: float = 1.0  # microvolts per value
    stamps: float = 1.0  # per second, of its Unix time
    ending: str = ""
    notes: str = ""  # the ending of a file beside it, whose lines count as title rows
    title: str = ""  # a pattern in the rows above the data
    header: str = ""  # a pattern in the column names, joined by commas
    titled: Mapping[str, str] = field(default_factory=dict)  # pattern of a column's name -> its role
    tags: tuple[str, str] | None = None  # patterns of the second cell in a row of EEG, and in one of an event
    renamed: Mapping[str, str] = field(default_factory=dict)  # mends to the joined column names
    counts: tuple[int, ...] = ()  # the possible numbers of channels for "eeg*"
    count_in: str = ""  # patterns in the title rows, for that number,
    names_in: str = ""  # for each EEG channel's name,
    header_in: str = ""  # and for all column names, with spaces between them

    @property
    def signed(self) -> bool:
        """Whether a file says that it has this layout, instead of only fitting it."""
        return bool(self.ending or self.title or self.header or self.tags)


@dataclass(frozen=True)
class Variables:
    """Arrays in a MATLAB or NumPy file. It is known by its `signal` and all that it `needs`.

    Each field names variables, with spaces between alternatives and dots for the fields of a struct; case
    and underscores do not count. They are looked for beside the signal, and in the structs around it.
    """

    name: str
    signal: str
    needs: str = ""  # with spaces between them, and bars between alternatives
    axes: str = ""  # "trials" is passed over in a signal that has two axes
    sfreq: str = ""
    channels: str = ""
    labels: str = ""  # one for each trial, or for each position; or a matrix of ones and zeros
    classes: str = ""
    flags: tuple[str, ...] = ()  # classes that mark an artefact instead
    positions: str = ""  # of the events, in samples from 1
    seconds: str = ""  # the same in seconds,
    milliseconds: str = ""  # and in milliseconds
    states: str = ""  # a code for each sample; the first that has any events counts
    gains: str = ""  # for each channel, as BCI2000 writes them,
    offsets: str = ""  # after these have been taken off
    times: str = ""  # of a trial's samples, from the cue
    tmin: str = ""
    lead: str = ""  # samples before the cue
    count_unit: float = 1.0  # microvolts per value, if the signal is stored as integers
    beside: tuple[str, str] | None = None  # if a file's name starts with the one, the rest is in the other


@dataclass(frozen=True)
class Stream:
    """An LSL stream without channel names, live or in an XDF file. Its type, rate and width tell it."""

    name: str
    kind: str
    sfreq: float
    channels: str


def _board(name: str, roles: str, *sfreq: float, electrodes: str = "") -> Columns:
    return Columns(f"BrainFlow, {name}", roles, sfreq, electrodes, delimiter="\t")


_MUSE = "TP9 AF7 AF8 TP10"
_UNICORN = "Fz C3 Cz C4 Pz PO7 Oz PO8"
_CROWN = "CP3 C3 F5 PO3 PO4 F6 C4 CP4"

LAYOUTS: tuple[Columns | Variables | Stream, ...] = (
    Stream("Unicorn", "Data", 250, f"{_UNICORN} accX accY accZ gyroX gyroY gyroZ misc1 misc2 validation"),
    Columns(
        "OpenBCI GUI",
        "counter eeg* rest",
        title=r"OpenBCI|^%OBCI",
        renamed={r"Timestamp,Other,": "Timestamp,Marker,"},  # version 5 gave its markers no name
        counts=(4, 8, 16),
        count_in=r"Number of channels\W+(\d+)",
    ),
    Columns(
        "OpenViBE",
        header=r"^Time:[\d.]+ ?Hz,Epoch,",
        titled={"Epoch|Event Duration": "counter", "Event Id": "joined", "Event Date": "date", "": "eeg"},
    ),
    Columns("OpenViBE 1", header=r"^Time \(s\),.*,Sampling Rate,?$", titled={"Sampling Rate": "rate"}),
    Columns("EmotivPRO", sfreq=(128, 256), header=r"EEG\.Counter,"),
    Columns("Emotiv TestBench", title=r"labels: ?COUNTER ", header_in=r"labels:([^,;]+)"),
    Columns("Mind Monitor", sfreq=(256, 220), header=r",RAW.TP9,", titled={"Elements": "remark"}),
    Columns("Muse", sfreq=(256, 220), header=r"^[^,]*,TP9,AF7,AF8,TP10\b"),
    Columns("Muse Direct", "", (256, 220), _MUSE, header=r",eeg_4,.*,acc_1,", titled={"eeg_[5-9]": "misc"}),
    Columns("MusePlayer", "time marker eeg*4 rest", (256, 220), _MUSE, tags=("/muse/eeg", r"/Marker/\d+")),
    Columns("Unicorn", sfreq=(250,), electrodes=_UNICORN, header=r"EEG ?8,.*,Valid"),
    Columns("Unicorn Recorder", "eeg*8 motion*6 misc counter misc marker?", (250,), _UNICORN),
    Columns("Unicorn Recorder", "eeg*8 motion*6 counter misc*3 marker", (250,), _UNICORN),
    Columns("Neurosity Crown", "counter eeg*8 marker time", (256,), _CROWN, stamps=1000),
    Columns("Neurosity Notion", "counter eeg*8 marker time", (250,), stamps=1000),
    Columns(
        "Enobio",
        "eeg* rest marker time",
        (500,),
        unit=1e-3,
        ending=".easy",
        notes=".info",
        counts=(8, 20, 32),
        count_in=r"(?:Total number of|Number of EEG) channels\W+(\d+)",
        names_in=r"Channel \d+:\s*(?:Position:\s*)?(\w+)",
    ),
    _board("Cyton", "counter eeg*8 motion*3 misc*10 time marker?", 250, 1000),
    _board("Cyton with Daisy", "counter eeg*16 motion*3 misc*10 time marker?", 125, 1000),
    _board("Ganglion", "counter eeg*4 motion*3 misc*5 time marker?", 200),
    _board("Ganglion with WiFi", "counter eeg*4 motion*3 misc*15 time marker", 1600),
    _board("synthetic board", "counter eeg*16 motion*6 misc*7 time marker", 250),
    _board("Galea", "counter emg*4 eog*2 emg*2 eeg*16 misc*2 time marker", 250),
    _board("Unicorn", "eeg*8 motion*6 misc counter misc time marker?", 250, electrodes=_UNICORN),
    _board("Crown", "counter eeg*8 misc time marker", 256, electrodes=_CROWN),
    _board("Notion or Explore 8", "counter eeg*8 misc time marker", 250),
    _board("Muse 2 or S", "counter eeg*4 misc time marker", 256, electrodes=_MUSE),
    _board("Muse 2016", "counter eeg*4 time marker", 256, electrodes=_MUSE),
    _board("Muse S Athena", "counter eeg*4 misc*4 time marker", 256, electrodes=_MUSE),
    _board("BrainBit", "counter eeg*4 misc*5 time marker", 250, electrodes="T3 T4 O1 O2"),
    _board("BrainBit BLED or Explore 4", "counter eeg*4 misc time marker", 250),
    _board("Explore 32", "counter eeg*32 misc time marker", 250),
    _board("Enophone", "counter eeg*4 time marker", 250),
    _board("Callibri or Synchroni Uno", "counter eeg time marker", 250),
    _board("Synchroni Trio", "counter eeg*2 ecg time marker", 250),
    _board("Synchroni Octo", "counter eeg*7 ecg time marker", 250),
    _board("PiEEG, OB5000 or Synchroni Pento", "counter eeg*8 time marker", 250),
    _board("OB3000", "counter eeg*23 ecg time marker", 500),
    _board("FreeEEG32 or IronBCI", "counter eeg*32 time marker", 512),
    _board("FreeEEG128", "counter eeg*128 time marker", 256),
    _board("BrainAlive", "counter eeg*8 motion*6 marker time", 250),
    _board("AAVAA", "counter eeg*8 misc*6 time marker", 50),
    _board("NTL WiFi", "counter eeg*8 motion*3 misc*11 time marker", 250),
    _board("Knight or BioListener", "counter eeg*8 misc*2 time marker", 125, 500),
    _board("Knight with IMU", "counter eeg*8 misc*11 time marker", 125),
    _board("ANT Neuro 8", "counter eeg*8 misc*3 time marker", 2000, 512),
    _board("ANT Neuro 16", "counter eeg*16 misc*3 time marker", 2000, 16000),
    _board("ANT Neuro 24", "counter eeg*24 emg*4 misc*3 time marker", 4096),
    _board("ANT Neuro 32", "counter eeg*32 misc*3 time marker", 2000, 16000),
    _board("ANT Neuro 64", "counter eeg*64 misc*3 time marker", 2000, 16000),
    _board("ANT Neuro 32 with EMG", "counter eeg*32 emg*24 misc*3 time marker", 2000, 16000),
    _board("ANT Neuro 64 with EMG", "counter eeg*64 emg*24 misc*3 time marker", 2000, 16000),
    Variables(
        "FieldTrip",
        "trial",
        needs="time label",
        axes="trials channels samples",
        sfreq="fsample",
        channels="label",
        labels="trialinfo",
        times="time",
    ),
    Variables(
        "EEGLAB",
        "data",
        needs="srate nbchan pnts xmin",
        axes="channels samples trials",
        channels="chanlocs.labels",
        labels="event.type",
        positions="event.latency",
        tmin="xmin",
    ),
    Variables(
        "BBCI",
        "cnt",
        needs="nfo.fs",
        axes="samples channels",
        sfreq="nfo.fs",
        channels="nfo.clab",
        labels="mrk.y",
        classes="mrk.className nfo.classes nfo.className",
        positions="mrk.pos",
        count_unit=0.1,
    ),
    Variables(
        "BBCI toolbox",
        "cnt.x",
        axes="samples channels",
        labels="mrk.y",
        classes="mrk.className",
        positions="mrk.pos",
        milliseconds="mrk.time",
    ),
    Variables(
        "BBCI epochs",
        "x",
        needs="y t clab className",
        axes="samples channels trials",
        labels="y",
        classes="className",
        times="t",
    ),
    Variables("OpenBMI", "smt", needs="y_class chan", axes="samples trials channels", labels="y_class"),
    Variables(
        "BioSig",
        "s",
        needs="h.SampleRate|HDR.SampleRate",
        axes="samples channels",
        sfreq="h.SampleRate HDR.SampleRate",
        channels="h.Label HDR.Label",
        labels="h.EVENT.TYP HDR.EVENT.TYP h.Classlabel HDR.Classlabel",
        positions="h.EVENT.POS HDR.EVENT.POS h.TRIG HDR.TRIG",
        beside=("s", "h"),
    ),
    Variables(
        "OpenViBE",
        "samples",
        needs="samplingFreq",
        axes="samples channels",
        labels="stims.2",
        seconds="stims.1",
    ),
    Variables(
        "BCI2000",
        "signal",
        needs="parameters.SamplingRate.NumericValue",
        axes="samples channels",
        sfreq="parameters.SamplingRate.NumericValue",
        channels="parameters.ChannelNames.Value",
        states="states.StimulusCode states.TargetCode",
        gains="parameters.SourceChGain.Value",
        offsets="parameters.SourceChOffset.NumericValue",
    ),
    Variables(
        "g.tec",
        "data",
        needs="samplingfrequency pretrigger",
        axes="trials samples channels",
        labels="attribute",
        classes="attributename",
        flags=("ARTIFACT", "REMOVE"),
        lead="pretrigger",
    ),
)

TABLES = tuple(layout for layout in LAYOUTS if isinstance(layout, Columns))
WORKSPACES = tuple(layout for layout in LAYOUTS if isinstance(layout, Variables))


def known_stream(kind: str, sfreq: float, n_channels: int) -> Stream | None:
    """Return the device that sends such a stream."""
    streams = (layout for layout in LAYOUTS if isinstance(layout, Stream))
    return next(
        (s for s in streams if (s.kind, s.sfreq, len(s.channels.split())) == (kind, sfreq, n_channels)), None
    )


def stream_labels(
    name: str, kind: str, sfreq: float, labels: list[str], spoken: Iterable[str]
) -> tuple[list[str], str]:
    """Return a known device's names for numbered channels that the user has not `spoken` of, and a notice."""
    device = known_stream(kind, sfreq, len(labels))
    if device is None or labels != numbered(len(labels)) or set(spoken) & set(labels):
        return labels, ""
    names = device.channels.split()
    return names, (
        f"{name} is laid out as a {device.name}'s stream, so its EEG is named "
        f"{listing(own for own in names if electrode(own))}. Give others with names= (--names)."
    )


# Any other file of arrays. Its rate and channels are also what the layouts above fall back on.
PLAIN = Variables(
    "arrays",
    "x data eeg x_train train_x train_data data_train eeg_data signal signals raw_data epochs trials",
    sfreq="sfreq fs srate fsample sample_rate sampling_rate samp_freq sampling_freq sampling_frequency",
    channels="channels ch_names channel_names channel_name chan_names clab chan electrodes chanlocs.labels",
    labels="y labels label class_label class_labels class target targets stim marker markers trigger trig",
    classes="classes class_names class_name",
    times="times time t",
    tmin="tmin",
)
