"""The papers' tables and ablations, as grids for `benchmark`.

They keep the papers' models and recipes, but never their selection on test trials or their split of
one trial's pieces, so they will not give the published figures.
"""

from __future__ import annotations

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Experiment:
    """A named grid.

    Attributes:
        source: Where it stands in the paper.
        data: The paper's data, as arguments of `eegzoo benchmark`.
        protocol: As for `splits`.
        recipe: As for `train`.
        models: As for `benchmark`.
    """

    source: str
    data: str
    protocol: str
    recipe: str
    models: tuple[str, ...]


def _atcnet(source: str, *models: str) -> Experiment:
    return Experiment(f"ATCNet, {source}", "bci2a", "session", "atcnet", models)


def _mbeegse(source: str, *models: str) -> Experiment:
    return Experiment(f"MBEEGSE, {source}", "bci2a", "session", "mbeegse", models)


def _frnet(source: str, *models: str) -> Experiment:
    return Experiment(f"FRNet, {source}", "bci2a", "kfold", "frnet", models)


def _se_eegnet(source: str, *models: str) -> Experiment:
    return Experiment(f"SE-EEGNet, {source}", "FILE...", "calibration", "se-eegnet", models)


_ATCNET = _atcnet("table 4", "atcnet", "eegnet", "eeg-tcnet", "tcnet-fusion")
_MBEEGSE = _mbeegse(
    "tables 2 to 5",
    *("mbeegse", "fbcsp", "shallow-convnet", "deep-convnet", "eegnet", "cp-mixednet", "ts-seffnet"),
    *("mbeegnet", "mb-shallow-convnet", "inception-bilstm"),
)
_FRNET = _frnet(
    "tables 2, 3 and 5",
    *("frnet", "fbcsp", "deep-convnet", "shallow-convnet", "eegnet", "eegnet-fusion", "mi-eegnet"),
    *("ts-seffnet", "lmda"),
)

EXPERIMENTS = {
    "atcnet-2a": _ATCNET,
    "atcnet-2a-recent": _atcnet(
        "table 5", *_ATCNET.models, "shallow-convnet", "inception-bilstm", "mbeegse", "mcnn", "ms-amf"
    ),
    "atcnet-2a-loso": replace(
        _atcnet("table 6", *_ATCNET.models, "mbeegse", "g-cram", "mcnn"), protocol="loso"
    ),
    "atcnet-blocks": _atcnet(
        "table 2",
        *(
            f"atcnet{windows}{attention}{tcn}"
            for tcn in ("", ":tcn=false")
            for windows in ("", ":n_windows=1")
            for attention in ("", ":attention=none")
        ),
    ),
    "atcnet-attention": _atcnet(
        "table 3", "atcnet", "atcnet:key_dim=16", *(f"atcnet:attention={a}" for a in ("none", "se", "cbam"))
    ),
    "atcnet-windows": _atcnet(
        "figure 7", *(f"atcnet:pool={pool}:n_windows={n}" for pool in (8, 7, 5) for n in range(1, 17))
    ),
    "atcnet-heads": _atcnet(
        "figure 8", *(f"atcnet:key_dim={size}:n_heads={n}" for size in (8, 16) for n in (1, 2, 4, 8))
    ),
    "mbeegse-2a": _MBEEGSE,
    "mbeegse-high-gamma": replace(_MBEEGSE, source="MBEEGSE, tables 2 and 6", data="high-gamma"),
    "mbeegse-ratios": _mbeegse(
        "figure 5", "mbeegse", "mbeegnet", *(f"mbeegse:ratios={r}/{r}/{r}" for r in (2, 4, 8))
    ),
    "frnet-2a": _FRNET,
    "frnet-physionet": replace(
        _FRNET, source="FRNet, table 4", data="physionet --runs 4,6,8,10,12,14", protocol="subject-folds"
    ),
    "frnet-asu": replace(_FRNET, source="FRNet, table 6", data="asu"),
    "frnet-high-gamma": replace(_FRNET, source="FRNet, table 7", data="high-gamma"),
    "frnet-modules": _frnet(
        "first version, table 3", "frnet", "frnet:multi_scale=false", "frnet:reweighting=false"
    ),
    "frnet-scores": _frnet(
        "first version, tables 4 and 5",
        *(f"frnet{t}{c}" for t in ("", ":temporal_score=false") for c in ("", ":channel_score=false")),
    ),
    "frnet-factors": _frnet("first version, table 6", *(f"frnet:beta={n}:gamma={n}" for n in (3, 4, 5))),
    "se-eegnet-base": _se_eegnet(
        "table I",
        *(f"{name}:strategy=none" for name in ("se-eegnet", "eegnet", "fbcnet")),
        "w-csp",
        "w-csp-plv",
    ),
    "se-eegnet-finetuning": _se_eegnet(
        "table II",
        *(f"se-eegnet:strategy={strategy}" for strategy in ("all", "electrode-ranking", "ranking")),
        *(f"eegnet:strategy={strategy}" for strategy in ("all", "head")),
    ),
}
"""The papers' tables and ablations by name. Each has `models`, `protocol` and `recipe` for `benchmark`,
its `source` in the paper, and the paper's `data` as arguments of `eegzoo benchmark`."""
