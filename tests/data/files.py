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


def write_xdf(path, x, labels, stamps=None, marks=None, names=("amp",), unit="microvolts", codes=None):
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
        data += stream(number, name, "EEG", len(x), SFREQ, "float32", desc, rows)
    if codes is not None:
        rows = [(time, struct.pack("<f", code)) for time, code in zip(stamps, codes, strict=True)]
        data += stream(9, "codes", "EEG", 1, SFREQ, "float32", "", rows)
    texts = [(time, bytes([1, len(text)]) + text.encode()) for time, text in marks]
    path.write_bytes(data + stream(1, "cues", "Markers", 1, 0, "string", "", texts))
    return path
