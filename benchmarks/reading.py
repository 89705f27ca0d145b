"""Time and memory of reading, against the length of the recording and the size of the result.

    python benchmarks/reading.py edf                # 1 and 10 hours of 64 channels at 250 Hz
    python benchmarks/reading.py csv openbci mat folder --hours 0.1
    python benchmarks/reading.py physionet --path DIR

The recordings are noise, written to a scratch folder. Each read runs in a fresh process; its time is
CPU time, and its memory the rise of the peak resident size (Linux or macOS). The exit status is 1 if a
target is missed.
"""

from __future__ import annotations

import argparse
import multiprocessing
import resource
import sys
import tempfile
import time
import warnings
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

import eegzoo

SFREQ, N_CHANNELS, TRIAL_SECONDS = 250, 64, 8
GROWTH_LIMIT = 15.0  # for ten times the recording
MEMORY_LIMIT = 2.0  # times the resulting array


def one_trial() -> np.ndarray:
    """Return (samples, channels + 1): noise in tenths of a microvolt, and a marker column."""
    block = np.random.default_rng(0).normal(0, 200, (TRIAL_SECONDS * SFREQ, N_CHANNELS + 1)).astype("<i2")
    block[:, -1] = np.arange(len(block)) == SFREQ
    return block


def write_edf(path: Path, n_trials: int) -> None:
    """Write one record a trial, without holding the recording in memory."""
    n = N_CHANNELS + 1
    head = f"{0:<168}01.01.2000.00.00{256 * (n + 1):<52}{n_trials:<8}{TRIAL_SECONDS:<8}{n:<4}"
    head += "".join(f"ch{number:<14}" for number in range(1, n)) + f"{'Trigger':<16}" + " " * 80 * n
    for eeg, trigger in (("uV", ""), (-3200, -32000), (3200, 32000), (-32000, -32000), (32000, 32000)):
        head += f"{eeg:<8}" * N_CHANNELS + f"{trigger:<8}"
    head += " " * 80 * n + f"{TRIAL_SECONDS * SFREQ:<8}" * n + " " * 32 * n
    repeat(path, head, one_trial().T.tobytes(), n_trials)


def write_csv(path: Path, n_trials: int) -> None:
    """Write a row a sample, under a title that states the rate."""
    head = f"Sample rate: {SFREQ}\n" + "".join(f"ch{n + 1}," for n in range(N_CHANNELS)) + "marker\n"
    rows = "".join(",".join(map(str, [*row[:-1] / 10, row[-1]])) + "\n" for row in one_trial())
    repeat(path, head, rows.encode(), n_trials)


def write_openbci(path: Path, n_trials: int) -> None:
    """Write the GUI's layout, whose stamps come in bursts, as numbers and as text."""
    rows = [", ".join(map(str, [*row[:-1] / 10, row[-1]])) for row in one_trial()]
    names = "".join(f"EXG Channel {n}, " for n in range(N_CHANNELS))
    with path.open("w") as file:
        file.write(f"%OpenBCI Raw EXG Data\n%Sample Rate = {SFREQ} Hz\n")
        file.write(f"Sample Index, {names}Marker Channel, Timestamp, Timestamp (Formatted)\n")
        for index in range(n_trials * len(rows)):
            unix = 1.7e9 + index // 120 * 120 / SFREQ
            date = datetime.fromtimestamp(unix, UTC)
            file.write(f"{index % 256}, {rows[index % len(rows)]}, {unix}, {date:%F %T.%f}\n")


def write_mat(path: Path, n_trials: int) -> None:
    """Write FieldTrip's layout, with a cell for each trial."""
    from scipy.io import savemat

    trials, times = np.empty((2, n_trials), object)
    trials.fill(one_trial()[: 4 * SFREQ, :-1].T / 10)
    times.fill(np.arange(4 * SFREQ) / SFREQ)
    names = np.array([f"ch{n + 1}" for n in range(N_CHANNELS)], object)
    savemat(path, {"data": {"trial": trials, "time": times, "label": names, "trialinfo": np.ones(n_trials)}})


def write_folder(path: Path, n_trials: int) -> None:
    """Write a file for each trial, in a folder for each of two classes."""
    trial = one_trial()[: 4 * SFREQ, :-1].T / np.float32(10)
    for index in range(n_trials):
        (path / str(index % 2)).mkdir(parents=True, exist_ok=True)
        np.savez(path / str(index % 2) / f"{index}.npz", x=trial, sfreq=SFREQ)


# what to measure -> the name of its file, and its writer
FORMS = {
    "edf": ("noise.edf", write_edf),
    "csv": ("noise.csv", write_csv),
    "openbci": ("noise.txt", write_openbci),
    "mat": ("noise.mat", write_mat),
    "folder": ("noise", write_folder),
}


def repeat(path: Path, head: str, body: bytes, times: int) -> None:
    with path.open("wb") as file:
        file.write(head.encode())
        file.writelines([body] * times)


def peak_bytes() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def read(path: Path) -> tuple[float, int, int]:
    """Return the CPU seconds, the added peak memory and the size of the result, in bytes."""
    import mne.io.edf  # noqa: F401  (the cost of imports does not grow with the recording)
    import scipy.io  # noqa: F401

    warnings.simplefilter("ignore", eegzoo.EEGZooWarning)
    before, start = peak_bytes(), time.process_time()
    if path.name == "physionet":
        trials = eegzoo.datasets.load("physionet", range(1, 110), path=path)
    else:
        trials = eegzoo.read(path, events=[0, 1] if path.is_dir() else [1])
    return time.process_time() - start, peak_bytes() - before, trials.x.nbytes


def measure(title: str, path: Path) -> tuple[float, int, int]:
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        seconds, memory, size = pool.apply(read, (path,))
    print(f"{title}: {seconds:.2f} s, {memory / 1e6:.0f} MB at the peak, for {size / 1e6:.0f} MB of trials")
    return seconds, memory, size


def growth(form: str, hours: float, scratch: Path) -> bool:
    results, (name, write) = [], FORMS[form]
    path = scratch / name
    for length in (hours, 10 * hours):
        # In a process of its own, since the peak memory of this one is handed down to the readers.
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            pool.apply(write, (path, round(length * 3600 / TRIAL_SECONDS)))
        results.append(measure(f"{form}, {length:g} h", path))
    slower, larger, _ = np.divide(results[1], results[0])
    print(f"Ten times the length: {slower:.1f} times the time, {larger:.1f} times the memory")
    return bool(max(slower, larger) <= GROWTH_LIMIT)


def physionet(folder: Path, scratch: Path) -> bool:
    """Load 109 subjects; those that the folder lacks are links to the ones that it has."""
    present = sorted(path.name[:4] for path in folder.glob("S???/S???R04.edf"))
    if not present:
        sys.exit(f"Found no S001/S001R04.edf or the like in {folder}.")
    (scratch := scratch / "physionet").mkdir()
    for number in range(1, 110):
        own = f"S{number:03}"
        source = own if own in present else present[number % len(present)]
        for run in (4, 8, 12):
            (scratch / f"{own}R{run:02}.edf").symlink_to(folder.resolve() / source / f"{source}R{run:02}.edf")
    _, memory, size = measure(f"109 subjects ({109 - len(present)} of them links to the others)", scratch)
    print(f"Peak memory: {memory / size:.2f} times the result")
    return memory <= MEMORY_LIMIT * size


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("what", nargs="+", choices=[*FORMS, "physionet"])
    parser.add_argument("--hours", type=float, default=1.0, help="length of the shorter recording")
    parser.add_argument("--path", type=Path, default=Path(), help="the folder of PhysioNet's subjects")
    args = parser.parse_args()
    met = True
    for what in args.what:
        with tempfile.TemporaryDirectory() as name:
            scratch = Path(name)
            met &= physionet(args.path, scratch) if what == "physionet" else growth(what, args.hours, scratch)
    sys.exit(0 if met else 1)


if __name__ == "__main__":
    main()
