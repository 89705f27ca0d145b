"""Seeded damage to the bytes of binary files. Each is read or gets one of our errors, in little memory.

`EEGZOO_FUZZ_ROUNDS` multiplies the tries, as for the text and MATLAB files of test_fuzz.py.
"""

import contextlib
import random
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

import eegzoo
from eegzoo.presets.checkpoint_files import read_scalers, read_torch
from tests.data import files
from tests.data.test_fuzz import ROUNDS, a_hang_ends_the_run  # noqa: F401
from tests.presets.test_checkpoint_files import checkpoint, usual

pytestmark = pytest.mark.filterwarnings("ignore")
X, CUES = files.signal(n_samples=320), [(40, 1), (140, 2)]
WORDS = [
    b"\xff" * 4,
    b"\xff\xff\xff\x7f",
    b"\0" * 4,
    b"\0\0\0\x80",
    b"99999999",
    b"-1",
    b"\x01" + b"\xff" * 8,
]


def read(path):
    eegzoo.read(path, [1, 2], tmax=0.5)


def written(write, folder, name):
    write(folder / name)
    return (folder / name).read_bytes()


def scalers(folder):
    joblib, preprocessing = pytest.importorskip("joblib"), pytest.importorskip("sklearn.preprocessing")
    own = {i: preprocessing.StandardScaler().fit(X[:, :8] + i) for i in range(2)}
    with (
        pytest.MonkeyPatch.context() as patch
    ):  # the published files are from before joblib padded its arrays
        patch.setattr(
            joblib.numpy_pickle.NumpyArrayWrapper, "safe_get_numpy_array_alignment_bytes", lambda self: None
        )
        joblib.dump(own, folder / "a.h5", protocol=3)
    np.testing.assert_array_equal(read_scalers(folder / "a.h5", 2)[1][1], own[1].scale_)
    return (folder / "a.h5").read_bytes()


SAMPLES = {
    "a.ov": (lambda folder: files.as_ov(X / 1000, cues=CUES, millivolts=True), read),
    "a.dat": (lambda folder: files.as_bci2000(X), read),
    "a.gdf": (
        lambda folder: written(lambda p: files.write_gdf(p, X, files.CHANNELS, 128, CUES), folder, "a.gdf"),
        read,
    ),
    "a.edf": (lambda folder: written(files.write, folder, "a.edf"), read),
    "a.xdf": (
        lambda folder: files.write_xdf(folder / "a.xdf", files.signal(), files.CHANNELS).read_bytes(),
        read,
    ),
    "a.npz": (lambda folder: written(lambda p: np.savez(p, x=X, fs=128, events=CUES), folder, "a.npz"), read),
    "a_raw.fif": (
        lambda folder: (Path(__file__).parents[1] / "formats/session-v1_raw.fif").read_bytes(),
        eegzoo.read,
    ),
    "zipped.pt": (lambda folder: checkpoint(usual), read_torch),
    "legacy.pt": (lambda folder: checkpoint(usual, legacy=True), read_torch),
    "scalers.h5": (scalers, lambda path: read_scalers(path, 2)),
}


def damaged(data, rng):
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(min(len(data), rng.choice([64, 600, 1500, len(data)])) or 1)
        new = rng.choice([rng.randbytes(1), rng.randbytes(1), rng.choice(WORDS)])
        data = rng.choices(
            [
                data[:at] + new + data[at + len(new) :],
                data[:at],
                data[:at] + data[at + 1 :],
                data[:at] + data[at // 2 :],
            ],
            [10, 1, 1, 1],
        )[0]
    return data


@pytest.mark.parametrize("round_", ROUNDS)
@pytest.mark.parametrize("name", SAMPLES)
def test_a_damaged_file(name, round_, tmp_path):
    make, opened = SAMPLES[name]
    (path := tmp_path / name).write_bytes(whole := make(tmp_path))
    opened(path)
    rng = random.Random(f"{name} {round_}")
    tracemalloc.start()
    try:
        for _ in range(150 if name.endswith((".pt", ".h5", ".ov")) else 25):
            path.write_bytes(damaged(whole, rng))
            with contextlib.suppress(eegzoo.EEGZooError):
                opened(path)
        assert tracemalloc.get_traced_memory()[1] < 200e6
    finally:
        tracemalloc.stop()
