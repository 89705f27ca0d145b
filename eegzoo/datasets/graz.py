"""BCI Competition IV 2a and 2b (Graz; CC BY-ND 4.0), from BNCI .mat or the competition's GDF files."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from eegzoo.data.channels import BCI2A, listing
from eegzoo.data.formats import bnci, matlab, open_file
from eegzoo.data.formats.contents import Contents
from eegzoo.data.formats.failures import check_file, reading
from eegzoo.data.formats.options import Options
from eegzoo.data.reading.events import HIDDEN_CUE, STANDARD_CUES
from eegzoo.datasets.store import Dataset, Opener, Store
from eegzoo.errors import FileError

URL = "https://lampx.tugraz.at/~bci/database"
_LABELS_URL = "https://www.bbci.de/competition/iv/results/ds{}/true_labels.zip"
_FOLDERS = {"2a": "001-2014", "2b": "004-2014"}
_CHANNELS = {"2a": BCI2A, "2b": ("C3", "Cz", "C4")}
_CUE_CODES = {"2a": ("769", "770", "771", "772"), "2b": ("769", "770")}
_RUNS_2B = {"T": (1, 2, 3), "E": (4, 5)}  # the five recordings, which the competition calls sessions

# The publisher lists no hashes; these are the ones that other projects record. None are known for 2b.
CHECKSUMS = {
    "A01T.mat": "054f02e70cf9c4ada1517e9b9864f45407939c1062c6793516585c6f511d0325",
    "A01E.mat": "53d415f39c3d7b0c88b894d7b08d99bcdfe855ede63831d3691af1a45607fb62",
    "A02T.mat": "5ddd5cb520b1692c3ba1363f48d98f58f0e46f3699ee50d749947950fc39db27",
    "A02E.mat": "d63c454005d3a9b41d8440629482e855afc823339bdd0b5721842a7ee9cc7b12",
    "A03T.mat": "7e731ee8b681d5da6ecb11ae1d4e64b1653c7f15aad5d6b7620b25ce53141e80",
    "A03E.mat": "d4229267ec7624fa8bd3af5cbebac17f415f7c722de6cb676748f8cb3b717d97",
    "A04T.mat": "15850d81b95fc88cc8b9589eb9b713d49fa071e28adaf32d675b3eaa30591d6e",
    "A04E.mat": "81916dff2c12997974ba50ffc311da006ea66e525010d010765f0047e771c86a",
    "A05T.mat": "77387d3b669f4ed9a7c1dac4dcba4c2c40c8910bae20fb961bb7cf5a94912950",
    "A05E.mat": "8b357470865610c28b2f1d351beac247a56a856f02b2859d650736eb2ef77808",
    "A06T.mat": "4dc3be1b0d60279134d1220323c73c68cf73799339a7fb224087a3c560a9a7e2",
    "A06E.mat": "bf67a40621b74b6af7a986c2f6edfff7fc2bbbca237aadd07b575893032998d1",
    "A07T.mat": "43b6bbef0be78f0ac2b66cb2d9679091f1f5b7f0a5d4ebef73d2c7cc8e11aa96",
    "A07E.mat": "b9aaec73dcee002fab84ee98e938039a67bf6a3cbf4fc86d5d8df198cfe4c323",
    "A08T.mat": "7a4b3bd602d5bc307d3f4527fca2cf076659e94aca584dd64f6286fd413a82f2",
    "A08E.mat": "0eedbd89790c7d621c8eef68065ddecf80d437bbbcf60321d9253e2305f294f7",
    "A09T.mat": "b28d8a262c779c8cad9cc80ee6aa9c5691cfa6617c03befe490a090347ebd15c",
    "A09E.mat": "5d79649a42df9d51215def8ffbdaf1c3f76c54b88b9bbaae721e8c6fd972cc36",
}


def _locate(
    which: str, store: Store, subject: int, sessions: Sequence[str], runs: Sequence[int]
) -> list[Opener]:
    """Prefer the BNCI files, which have all labels; in the user's folder, GDF files serve too."""
    openers: list[Opener] = []
    for session in sessions:
        name = f"{which[1].upper()}{subject:02}{session}.mat"
        url = f"{URL}/{_FOLDERS[which]}/{name}"
        fields: dict[str, int | str] = {"subject": subject, "session": session}
        if which == "2a":
            recordings = {f"A{subject:02}{session}": fields}
        else:
            chosen = [run for run in _RUNS_2B[session] if run in runs]
            recordings = {f"B{subject:02}{run:02}{session}": {**fields, "run": run} for run in chosen}
        if not recordings:
            continue
        signals = (
            _mat_files(store, name, "data") if store.local else [store.get(name, url, CHECKSUMS.get(name))]
        )
        if signals:
            openers.append(partial(_open_bnci, signals[0], which, fields))
            continue
        for stem, own in recordings.items():
            if not (found := store.find(f"{stem}.gdf")):
                error = store.missing(name, url)
                raise type(error)(f"{error} {stem}.gdf serves too; a file of labels does not.")
            openers.append(
                partial(_open_gdf, found[0], which, _mat_files(store, f"{stem}.mat", "classlabel"), own)
            )
    return openers


def _mat_files(store: Store, name: str, variable: str) -> list[Path]:
    """2a's label files have the names of its BNCI files, so they are told apart by what they hold."""
    found = []
    for path in store.find(name):
        check_file(path)
        with reading(str(path)):
            found += [path] if variable in matlab.variable_names(path) else []
    return found


def _open_bnci(path: Path, which: str, fields: dict[str, int | str]) -> Contents:
    contents = open_file(path, Options())
    if not contents.format.endswith(which):
        raise FileError(
            f"{path.name} is not a BCI IV-{which} file: expected {len(_CHANNELS[which])} EEG and 3 EOG "
            f"channels at 250 Hz, found {len(contents.labels)} channels at {contents.sfreq:g} Hz."
        )
    if which == "2b":
        before = _RUNS_2B[str(fields["session"])][0] - 1
        contents.events = [
            replace(e, fields={**e.fields, "run": e.fields["run"] + before}) for e in contents.events
        ]
    contents.fields = fields
    return contents


def _open_gdf(path: Path, which: str, label_files: list[Path], fields: dict[str, int | str]) -> Contents:
    contents = open_file(path, Options())
    channels, codes = _CHANNELS[which], _CUE_CODES[which]
    if contents.kinds[: len(channels) + 1] != ["eeg"] * len(channels) + ["eog"]:
        raise FileError(
            f"{path.name} is not a BCI IV-{which} file: expected {len(channels)} EEG channels and then EOG, "
            f"found {listing(contents.labels)}."
        )
    contents.labels[: len(channels)] = channels
    contents.fields, contents.cues = fields, {code: STANDARD_CUES[code] for code in codes}
    hidden = [index for index, event in enumerate(contents.events) if event.name == HIDDEN_CUE]
    if not hidden:
        return contents
    if not label_files:
        raise FileError(
            f"{path.name} hides its classes, which are published apart. Get {_LABELS_URL.format(which)} "
            f"and unpack its {path.stem}.mat into {path.parent}."
        )
    with reading(label_files[0].name):
        labels = np.ravel(matlab.load_mat(label_files[0])["classlabel"]).astype(int)
    if len(labels) != len(hidden) or not set(labels) <= set(range(1, len(codes) + 1)):
        raise FileError(
            f"{label_files[0]} does not belong to {path.name}: expected {len(hidden)} labels from 1 to "
            f"{len(codes)}, found {len(labels)} ({listing(np.unique(labels))})."
        )
    for index, label in zip(hidden, labels, strict=True):
        contents.events[index] = replace(contents.events[index], name=codes[label - 1])
    return contents


BCI_2A = Dataset(
    partial(_locate, "2a"),
    n_subjects=9,
    classes=bnci.GRAZ_CLASSES,
    window=(-0.5, 4.0),
    sessions=("T", "E"),
    n_runs=6,
)
BCI_2B = Dataset(
    partial(_locate, "2b"),
    n_subjects=9,
    classes=bnci.GRAZ_CLASSES[:2],
    window=(-0.5, 4.0),
    sessions=("T", "E"),
    n_runs=5,
)
