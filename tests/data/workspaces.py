"""The variables that programs save, written from their makers' descriptions and not from our table."""

import numpy as np

from tests.data.sessions import waves

NAMES = ["C3", "Cz", "C4", "Pz", "Fz"]


class Study:
    """Simulated trials of two classes, and the same trials within a recording."""

    def __init__(self, seed):
        rng = np.random.default_rng(seed)
        n_trials, n_channels, self.length = rng.integers((6, 2, 130), (12, 6, 200)).tolist()
        self.sfreq, self.lead = float(rng.choice([100, 125, 256])), int(rng.integers(0, 50))
        self.channels, self.y = NAMES[:n_channels], rng.permutation(np.arange(n_trials) % 2)
        self.recording = waves(rng, n_channels, 300 * n_trials + 50).round(1)
        self.cues = 300 * np.arange(n_trials) + rng.integers(50, 100, n_trials)
        self.x = np.array([self.recording[:, at - self.lead :][:, : self.length] for at in self.cues])
        self.tmin, self.tmax = -self.lead / self.sfreq, (self.length - self.lead) / self.sfreq
        self.times = (np.arange(self.length) - self.lead) / self.sfreq
        self.clab, self.one_hot = cells(self.channels), np.eye(2)[self.y].T


def cells(values):
    array = np.empty(len(values), object)
    for index, value in enumerate(values):
        array[index] = value
    return array


def structs(**fields):
    return np.array(list(zip(*fields.values(), strict=True)), [(name, object) for name in fields])


CLASSES = cells(["left", "right"])


def fieldtrip(s):
    data = {"trial": cells(s.x), "time": cells([s.times] * len(s.x)), "label": s.clab, "trialinfo": s.y + 1}
    return {"data": {**data, "hdr": {"Fs": 2048, "label": cells(["a", "b"])}, "cfg": {"trl": s.x[0]}}}


def eeglab(s):
    # Each epoch has a later event too, which names the other class.
    zeros = np.arange(len(s.x)) * s.length + s.lead + 1.0
    events = structs(type=CLASSES[np.c_[s.y, 1 - s.y].ravel()], latency=np.c_[zeros, zeros + 60].ravel())
    sizes = {"nbchan": len(s.channels), "pnts": s.length, "trials": len(s.x), "srate": s.sfreq}
    signal = {"data": s.x.transpose(1, 2, 0), "xmin": s.tmin, "chanlocs": structs(labels=s.channels)}
    return {"EEG": {**sizes, **signal, "event": events}}


def bbci(s):
    nfo = {"fs": s.sfreq, "clab": s.clab, "classes": CLASSES, "xpos": np.ones(len(s.clab))}
    tenths = np.round(s.recording.T * 10).astype(np.int16)
    return {"cnt": tenths, "mrk": {"pos": s.cues + 1, "y": 2 * s.y - 1}, "nfo": nfo}


def bbci_toolbox(s):
    mrk = {"time": s.cues / s.sfreq * 1000, "y": s.one_hot, "className": CLASSES}
    return {"cnt": {"x": s.recording.T, "fs": s.sfreq, "clab": s.clab}, "mrk": mrk}


def bbci_epochs(s):
    about = {"t": s.times * 1000, "fs": s.sfreq, "clab": s.clab, "className": CLASSES}
    return {"epo": {"x": s.x.T, "y": s.one_hot, **about}}


def openbmi(s):
    labels = {"y_dec": 2 - s.y, "y_class": CLASSES[s.y], "y_logic": s.one_hot, "t": s.cues + 1}
    signals = {"smt": s.x.transpose(2, 0, 1), "x": s.recording.T}
    return {"EEG_MI_train": {**signals, **labels, "fs": s.sfreq, "chan": s.clab}}


def biosig(s):
    events = {
        "TYP": np.c_[[768] * len(s.y), 769 + s.y].ravel(),
        "POS": np.c_[s.cues - 20, s.cues + 1].ravel(),
    }
    return {"s": s.recording.T, "HDR": {"SampleRate": s.sfreq, "Label": s.clab, "EVENT": events}}


def openvibe(s):
    stims = np.c_[s.cues / s.sfreq, 769 + s.y, 0 * s.y]
    about = {"samplingFreq": s.sfreq, "channelNames": s.clab, "stims": stims}
    return {"samples": s.recording.T, "sampleTime": np.arange(s.recording.shape[1]) / s.sfreq, **about}


def bci2000(s):
    """As `load_bcidat` returns a run, in counts of 0.1 µV above 100."""
    code, count = np.zeros(s.recording.shape[1], "uint8"), len(s.channels)
    code[s.cues[:, None] + np.arange(20)] = s.y[:, None] + 1
    parameters = {
        "SamplingRate": {"Value": f"{s.sfreq:g}Hz", "NumericValue": s.sfreq},
        "ChannelNames": {"Value": s.clab},
        "SourceChGain": {"Value": cells(["0.0001mV"] * count), "NumericValue": np.full(count, 1e-7)},
        "SourceChOffset": {"Value": cells(["100"] * count), "NumericValue": np.full(count, 100.0)},
    }
    signal = np.round(s.recording.T * 10 + 100).astype("int32")
    return {
        "signal": signal,
        "states": {"StimulusCode": 0 * code, "TargetCode": code},
        "parameters": parameters,
    }


def gtec(s):
    attributes = np.vstack([np.zeros((2, len(s.y))), s.one_hot])
    labels = {"attribute": attributes, "attributename": cells(["ARTIFACT", "REMOVE", *CLASSES])}
    about = {"samplingfrequency": s.sfreq, "pretrigger": s.lead, "channelname": s.clab}
    return {"P_C_S": {"data": s.x.transpose(0, 2, 1), **labels, **about}}


CUT, CONTINUOUS, UNTIMED = "cut", "continuous", "cut, without a time 0"
# layout -> its variables, its kind, and the names of its two classes
WORKSPACES = {
    "FieldTrip": (fieldtrip, CUT, ["1", "2"]),
    "EEGLAB": (eeglab, CUT, ["left", "right"]),
    "BBCI": (bbci, CONTINUOUS, ["left", "right"]),
    "BBCI toolbox": (bbci_toolbox, CONTINUOUS, ["left", "right"]),
    "BBCI epochs": (bbci_epochs, CUT, ["left", "right"]),
    "OpenBMI": (openbmi, UNTIMED, ["left", "right"]),
    "BioSig": (biosig, CONTINUOUS, ["left_hand", "right_hand"]),
    "OpenViBE": (openvibe, CONTINUOUS, ["left_hand", "right_hand"]),
    "BCI2000": (bci2000, CONTINUOUS, ["1", "2"]),
    "g.tec": (gtec, CUT, ["left", "right"]),
}
