"""Other labs' published weights: one entry for each source. Their files' hashes are in published.sha256.

Nothing of them is shipped. `porting` downloads and converts them on the user's machine.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any
from urllib.parse import quote

from eegzoo.data.channels import BCI2A
from eegzoo.data.preprocessing import Preprocessing
from eegzoo.data.signature import Signature

_HANDS, _FOUR = ("left_hand", "right_hand"), ("left_hand", "right_hand", "feet", "tongue")
_2A = {"name": "BCI Competition IV 2a (Brunner et al., Graz)", "licence": "CC BY-ND 4.0"}
_2B = {"name": "BCI Competition IV 2b (Leeb et al., Graz)", "licence": "CC BY-ND 4.0"}
_NINE = range(1, 10)


@dataclass(frozen=True, kw_only=True)
class Source:
    """In `name`, `files`, `people` and `summary`, {0} stands for the subject.

    Attributes:
        files: The weights and any scaler, as paths in the repository.
        signature: What the complete model takes and answers.
        outputs: The network's own order of classes, if it is another.
        steps, original: The preprocessing, and where it differs from ours: the "fir" filter, alignment by a
            "riemannian" mean or over "windows", and the "gain" of the result. "white_gain" is that of a
            whitened signal that is placed, at which the first norms see about the variances they stored.
        view: For a model that takes any cap, the start and samples of the window that its network sees.
        published: The authors' accuracy for each subject, by `protocol`.
    """

    name: str
    model: str
    authors: str
    repository: str
    commit: str
    licence: str
    files: tuple[str, ...]
    data: Mapping[str, str]
    people: str
    summary: str
    protocol: str = ""
    signature: Signature
    steps: Preprocessing
    subjects: range | None = None
    outputs: tuple[str, ...] | None = None
    options: Mapping[str, Any] = field(default_factory=dict)
    original: Mapping[str, Any] = field(default_factory=dict)
    view: tuple[float, int] | None = None
    published: tuple[Mapping[str, float], ...] = ()
    recipe: str | None = None

    @property
    def lacks_scaler(self) -> bool:
        """Whether it standardises, but has published only the weights."""
        return bool(self.steps.standardize) and len(self.files) == 1

    def paths(self, subject: int | None) -> list[str]:
        """Return a preset's files as owner/repository/path."""
        return [f"{self.repository}/{file.format(subject)}" for file in self.files]

    def address(self, path: str) -> str:
        """Return where one of the `paths` lies at the pinned commit."""
        inside = quote(path.removeprefix(f"{self.repository}/"), safe="/=")
        return f"https://raw.githubusercontent.com/{self.repository}/{self.commit}/{inside}"

    def card(self, subject: int | None) -> dict[str, Any]:
        """Return what `preset_info` says, without a measured score."""
        first = self.paths(subject)[0]
        return {
            "model": self.model,
            "summary": f"{self.summary.format(subject)} Downloaded and converted on first use.",
            **self.credit(),
            "data": {**self.data, "people": self.people.format(subject)},
            "subject": subject,
            "signature": self.signature.to_dict(),
            "recipe": self.recipe,
            "seed": None,
            "protocol": self.protocol,
            "measured": None,
            "published": dict(self.published[subject - 1]) if self.published and subject else None,
            "file": first.rpartition("/")[2],
            "url": self.address(first),
            "sha256": hashes()[first],
        }

    def credit(self) -> dict[str, str]:
        """Return whose weights these are, which every model made from them keeps in its record."""
        source = f"https://github.com/{self.repository}/tree/{self.commit}"
        return {"authors": self.authors, "licence": self.licence, "source": source}


def _on_any_cap(channels: str, sfreq: float, seconds: float) -> Signature:
    return Signature(tuple(channels.split()), sfreq, 0, round(seconds * sfreq), _HANDS)


_WIMPFF = "Martin Wimpff and co-authors, University of Stuttgart"
_ANY_CAP = (
    "Left against right hand, for any cap over both motor areas: BaseNet on windows of 1 s. Call adapt or "
    "finetune with the person's trials first, or give it to a Learner."
)
_ONLINE: dict[str, Any] = {
    "model": "basenet",
    "authors": _WIMPFF,
    "repository": "martinwimpff/eeg-online",
    "commit": "98d35689e8a1b0dd2fac72636d42cf761bc1e6d5",
    "licence": "MIT",
    "summary": _ANY_CAP,
    "options": {"sliding": [8, 32, 2]},
    "view": (0.25, 960),
}
_OTTA: dict[str, Any] = {
    "model": "basenet",
    "authors": _WIMPFF,
    "repository": "martinwimpff/eeg-otta",
    "commit": "e71e0aba60a2c60d908eddc4b74ee9b11f0dc320",
    "licence": "MIT",
    "subjects": _NINE,
}
SOURCES = (
    Source(
        name="atcnet-bci2a-s{0:02}",
        model="atcnet",
        authors="Hamdi Altaheri, Ghulam Muhammad and Mansour Alsulaiman",
        repository="Altaheri/EEG-ATCNet",
        commit="65162fb359ea46a2f62c885a9987247ab491ee7a",
        licence="Apache-2.0",
        files=("results/saved models/run-1/subject-{0}.h5",),
        subjects=_NINE,
        data=_2A,
        people="subject {0}, session T",
        summary="The ATCNet authors' own weights. Their scaler is refitted on the subject's session T.",
        protocol="trained by the authors on session T with a 20% validation split; scored by them on "
        "session E",
        signature=Signature(BCI2A, 250, -0.5, 1125, _FOUR),
        steps=Preprocessing(detrend=None, standardize="sample"),
        published=tuple(
            {"accuracy": accuracy, "n_trials": 288}
            for accuracy in (0.8611, 0.6493, 0.9201, 0.8056, 0.7153, 0.6875, 0.9514, 0.8299, 0.8785)
        ),
        recipe="atcnet",
    ),
    Source(
        name="eeg-tcnet-bci2a-s{0:02}",
        model="eeg-tcnet",
        authors="Thorir Mar Ingolfsson and co-authors, ETH Zurich (2020)",
        repository="iis-eth-zurich/eeg-tcnet",
        commit="363c7e52d19285b0bac9a8846bbdbd6aac5aa851",
        licence="CC BY-ND 4.0",
        files=("models/EEG-TCNet/S{0}/model_fixed.h5", "models/EEG-TCNet/S{0}/pipeline_fixed.h5"),
        subjects=_NINE,
        data=_2A,
        people="subject {0}, session T without the trials that are marked as artefacts",
        summary="The EEG-TCNet authors' own weights and scaler. Share no converted or fine-tuned copy.",
        protocol="scored by the authors on session E without artefact trials; probably the best of "
        "several runs",
        signature=Signature(BCI2A, 250, -0.496, 1125, _FOUR),  # their loader cuts a sample late
        steps=Preprocessing(detrend=None, standardize="sample"),
        published=tuple(
            {"accuracy": accuracy}
            for accuracy in (0.858, 0.650, 0.945, 0.649, 0.754, 0.614, 0.874, 0.838, 0.780)
        ),
    ),
    Source(
        name="basenet-stieger",
        model="basenet",
        authors=_WIMPFF,
        repository="martinwimpff/eeg-continual",
        commit="1ad6fb594865eeed0bc6a3e92259a2c9bff34726",
        licence="MIT",
        files=("ckpts/source/subject_01.ckpt",),
        data={"name": "Stieger et al. 2021"},
        people="60 people, numbers 2 to 61, session 1",
        summary=_ANY_CAP,
        signature=_on_any_cap(
            "FT7 FC5 FC3 FC1 FCz FC2 FC4 FT8 T7 C5 C3 C1 Cz C2 C4 T8 TP7 CP5 CP3 CP1 CPz CP2 CP4 TP8", 250, 4
        ),
        view=(0.5, 875),
        outputs=_HANDS[::-1],
        options={"sliding": [5, 50, 2]},
        steps=Preprocessing(band=(8, 30), align=True, standardize=None),
        original={"fir": True, "windows": [250, 10], "gain": 250**-0.5, "white_gain": 0.04},
    ),
    Source(
        **_ONLINE,
        name="basenet-lee",
        files=("eeg_online/lightning_logs/lee_source/version_0/checkpoints/epoch=99-step=8300.ckpt",),
        data={"name": "OpenBMI (Lee et al. 2019)"},
        people="53 people, probably all but the first; the offline trials of session 1",
        signature=_on_any_cap(
            "FC5 FC3 FC1 FC2 FC4 FC6 C5 C3 C1 Cz C2 C4 C6 CP5 CP3 CP1 CPz CP2 CP4 CP6", 256, 4
        ),
        steps=Preprocessing(band=(8, 30), standardize=None),
        original={"fir": True, "gain": 1e-6, "white_gain": 2e-6},
    ),
    Source(
        **_ONLINE,
        name="basenet-dreyer",
        files=("eeg_online/lightning_logs/dreyer_source/version_0/checkpoints/epoch=99-step=9800.ckpt",),
        data={"name": "Dreyer et al. 2023"},
        people="78 people, probably without the first; runs 1 and 2",
        signature=_on_any_cap(
            "Fz FCz Cz CPz Pz C1 C3 C5 C2 C4 C6 F4 FC2 FC4 FC6 CP2 CP4 CP6 P4 F3 FC1 FC3 FC5 CP1 CP3 CP5 P3",
            256,
            4,
        ),
        steps=Preprocessing(band=(5, 35), standardize=None),
        original={"fir": True, "gain": 1e-6, "white_gain": 2e-6},
    ),
    Source(
        **_OTTA,
        name="basenet-bci2b-s{0:02}",
        files=("checkpoints/src-bcic2b_within_2023-12-04_18-31-55/{0}/model-v1.ckpt",),
        data=_2B,
        people="subject {0}, sessions 1 to 3",
        summary="BaseNet for subject {0} of BCI IV-2b, on its three bipolar channels.",
        signature=Signature(("C3", "Cz", "C4"), 250, 0, 1000, _HANDS),
        steps=Preprocessing(detrend=None, band=(None, 40), standardize=None),
        original={"fir": True},
    ),
    Source(
        **_OTTA,
        name="basenet-bci2a-without-s{0:02}",
        files=("checkpoints/src-bcic2a_loso_2023-12-04_14-41-13/{0}/model-v1.ckpt",),
        data=_2A,
        people="8 people: all but subject {0}, session T",
        summary="BaseNet for four classes, which has not seen subject {0} of BCI IV-2a. Call adapt first.",
        signature=Signature(BCI2A, 250, 0, 1000, _FOUR),
        outputs=("feet", "left_hand", "right_hand", "tongue"),
        steps=Preprocessing(detrend=None, band=(None, 40), align=True, standardize=None),
        original={"fir": True, "riemannian": True, "gain": 1000**-0.5, "white_gain": 1000**-0.5},
    ),
)
PRESETS = {source.name.format(n): (source, n) for source in SOURCES for n in source.subjects or [None]}


@cache
def hashes() -> dict[str, str]:
    """Return the SHA-256 of each file, by owner/repository/path."""
    lines = Path(__file__).with_suffix(".sha256").read_text(encoding="utf-8").splitlines()
    return {path: digest for digest, path in (line.split(maxsplit=1) for line in lines)}
