"""One known recording, written in each format."""

import struct

import mne
import numpy as np

SFREQ = 128
CHANNELS = ["C3", "Cz", "C4", "Fp1"]
CUES = [(256, 1), (896, 2), (1536, 1), (2176, 2)]  # sample, code
EVENTS = {1: "left_hand", 2: "right_hand"}


def signal(n_channels=4, n_samples=2816, seed=0):
    """Microvolts with two decimals, so that text holds them exactly."""
    return np.random.default_rng(seed).normal(0, 15, (n_channels, n_samples)).round(2)


def cut(x, start=0, stop=512, cues=CUES):
    return np.array([x[:, at + start : at + stop] for at, _ in cues])


def markers(n_samples=2816, cues=CUES):
    column = np.zeros(n_samples)
    for at, code in cues:
        column[at] = code
    return column


def make_raw(x=None, channels=CHANNELS, types="eeg", sfreq=SFREQ, cues=CUES, first_samp=0):
    x = signal(len(channels)) if x is None else x
    info = mne.create_info(list(channels), sfreq, types)
    raw = mne.io.RawArray(x * 1e-6, info, first_samp=first_samp, verbose="error")
    notes = mne.Annotations([at / sfreq for at, _ in cues], 0, [str(code) for _, code in cues])
    return raw.set_annotations(notes, verbose="error")


def write(path, raw=None):
    """Write a Raw in the format of the path's ending."""
    raw = make_raw() if raw is None else raw
    path.parent.mkdir(parents=True, exist_ok=True)
    if ".fif" in path.suffixes:
        raw.save(path, verbose="error")
    elif path.suffix == ".gdf":
        events = [(round(n["onset"] * raw.info["sfreq"]), int(n["description"])) for n in raw.annotations]
        write_gdf(path, raw.get_data() * 1e6, raw.ch_names, raw.info["sfreq"], events)
    elif path.suffix == ".xdf":
        write_xdf(path, raw.get_data() * 1e6, raw.ch_names)
    elif path.suffix == ".csv":
        path.write_text(as_text(), encoding="utf-8")
    else:
        mne.export.export_raw(path, raw, verbose="error")
    return path


def as_text(delimiter=",", decimal=".", x=None, header=("time", *CHANNELS, "marker")):
    x = signal() if x is None else x
    rows = np.column_stack([np.arange(x.shape[1]) / SFREQ, x.T, markers(x.shape[1])])
    lines = [delimiter.join(f"{value:.10g}".replace(".", decimal) for value in row) for row in rows]
    return "\n".join([delimiter.join(header)] * bool(header) + lines) + "\n"


def write_gdf(path, x, labels, sfreq, events, unit="uV"):
    """GDF 1.25 with one float32 sample a record, as the Graz competition's files are laid out."""
    n = len(labels)
    head = b"GDF 1.25" + b"X X".ljust(160) + b"2005010112000000"
    head += struct.pack("<q44xqIII", 256 * (n + 1), x.shape[1], 1, int(sfreq), n)
    head += b"".join(label.encode().ljust(16) for label in labels) + b" " * 80 * n
    head += unit.encode().ljust(8) * n
    head += struct.pack(f"<{2 * n}d{2 * n}q", *([-1] * n + [1] * n) * 2) + b" " * 80 * n
    head += struct.pack(f"<{2 * n}i", *[1] * n, *[16] * n) + bytes(32 * n)
    table = b"\x01" + int(sfreq).to_bytes(3, "little") + struct.pack("<I", len(events))
    table += b"".join(struct.pack("<I", at + 1) for at, _ in events)
    table += b"".join(struct.pack("<H", code) for _, code in events)
    path.write_bytes(head + x.T.astype("<f4").tobytes() + table)
    return path


def element(identifier, *parts):
    """An element of EBML, whose parts are whole numbers, text or bytes."""

    def sized(number):
        length = max(1, -(-(number + 1).bit_length() // 7))
        return (number | 1 << 7 * length).to_bytes(length)

    body = b"".join(
        part.to_bytes(8) if isinstance(part, int) else part.encode() if isinstance(part, str) else part
        for part in parts
    )
    return sized(identifier) + sized(len(body)) + body


def as_ov(x, labels=CHANNELS, cues=CUES, lost=(), millivolts=False, copies=1):
    """OpenViBE's stream file, from its description: buffers of 32 samples, of which some may be `lost`."""

    def chunk(stream, seconds, content):
        start = element(0x093E6A0AC5A9467B, round(seconds * 2**32))
        return element(
            0x2E60AD1887A29BDF,
            element(0x30A56D8AB9C12238, stream),
            start,
            element(0x8D4B0BE87051265C, content),
        )

    def header(*axes, more=b""):
        sizes = (
            element(
                0xE3C03A7D5141,
                element(0x1302F736D8438A, size),
                *(element(0x153E40190227E0, n) for n in names),
            )
            for size, names in axes
        )
        return element(0x2B395F108ADFAE, more, element(0x72F5607ED2CBED, *sizes))

    def matrix(values):
        return element(
            0xCF210102375310,
            element(0x12066308FBC165, element(0xB18C10427D098C, values.astype("<f8").tobytes())),
        )

    parts = [
        element(0xA45DFA3, element(0x282, "OpenViBE_Stream_File")),
        element(0xF59505AB3684C8D8, element(0x40358769166380D1, 0)),
    ]
    rate = element(0x7855DE3748D375, element(0x141C430C37006B, int(SFREQ)))
    for stream in range(copies):
        parts.append(chunk(stream, 0, header((len(x), labels), (32, ()), more=rate)))
        starts = (at for at in range(0, x.shape[1] - 31, 32) if at not in lost)
        parts += [chunk(stream, 10 + at / SFREQ, matrix(x[:, at : at + 32])) for at in starts]
    if millivolts:
        parts.append(chunk(8, 0, header((len(x), labels), (2, ("Unit", "Factor")))))
        parts.append(chunk(8, 0, matrix(np.tile([4256, 0x10003], (len(x), 1)))))
    for at, code in cues:
        date = element(0xB866D814DA5374, round((10 + at / SFREQ) * 2**32))
        one = element(0x16EAC629FBCAA1, element(0x6FA5DB4BAC31E9, code), date)
        parts.append(chunk(9, 10 + at / SFREQ, element(0xCF210102375310, element(0x6DEABE7FC05A20, one))))
    return b"".join(parts)


def as_bci2000(x):
    """A run of BCI2000 1.0, in counts of 0.01 µV."""
    text = "[ State Vector Definition ]\r\nTargetCode 8 0 0 0\r\n[ Parameter Definition ]\r\n"
    text += f"Source int SamplingRate= {SFREQ}\r\nSource floatlist SourceChGain= 4 {'0.01 ' * 4}\r\n"
    first = "HeaderLen= {:6} SourceCh= 4 StatevectorLen= 1\r\n"
    frames = np.zeros(x.shape[1], [("x", "<i2", 4), ("states", "u1")])
    frames["x"], frames["states"] = np.round(x.T * 100), markers()[: x.shape[1]]
    return (first.format(len(first.format(0) + text)) + text).encode() + frames.tobytes()


def write_xdf(
    path,
    x,
    labels,
    stamps=None,
    marks=None,
    names=("amp",),
    unit="microvolts",
    codes=None,
    kind="EEG",
    sfreq=SFREQ,
    numbers=None,
):
    """An EEG stream for each name, a stream of string markers, and one of a code for each sample."""
    stamps = 100 + np.arange(x.shape[1]) / SFREQ if stamps is None else stamps
    marks = [(stamps[at], f"{code}.000") for at, code in CUES] if marks is None else marks

    def chunk(tag, body):
        return struct.pack("<BIH", 4, len(body) + 2, tag) + body

    def stream(number, name, kind, count, rate, form, desc, samples):
        xml = f"<info><name>{name}</name><type>{kind}</type><channel_count>{count}</channel_count>"
        xml += f"<nominal_srate>{rate}</nominal_srate><channel_format>{form}</channel_format>{desc}</info>"
        body = b"".join(struct.pack("<Bd", 8, time) + values for time, values in samples)
        header = chunk(2, struct.pack("<I", number) + xml.encode())
        return header + chunk(3, struct.pack("<IBI", number, 4, len(samples)) + body)

    desc = "".join(f"<channel><label>{label}</label><unit>{unit}</unit></channel>" for label in labels)
    desc = f"<desc><channels>{desc}</channels></desc>"
    rows = [(time, row.astype("<f4").tobytes()) for time, row in zip(stamps, x.T, strict=True)]
    data = b"XDF:" + chunk(1, b"<info><version>1.0</version></info>")
    for number, name in enumerate(names, 2):
        data += stream(number, name, kind, len(x), sfreq, "float32", desc, rows)
    if codes is not None:
        rows = [(time, struct.pack("<f", code)) for time, code in zip(stamps, codes, strict=True)]
        data += stream(9, "codes", "EEG", 1, SFREQ, "float32", "", rows)
    if numbers is not None:  # markers of a time, a code and another time
        rows = [(time, struct.pack("<3d", 1.7e9 + time, code, 1.7e9 + time + 0.01)) for time, code in numbers]
        data += stream(8, "keys", "Markers", 3, 0, "double64", "", rows)
    texts = [(time, bytes([1, len(text)]) + text.encode()) for time, text in marks]
    path.write_bytes(data + stream(1, "cues", "Markers", 1, 0, "string", "", texts))
    return path
