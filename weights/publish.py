"""Writing a trained model as a preset: a compressed file without optimiser, and its card in the catalogue."""

from __future__ import annotations

import dataclasses
import json
import tempfile
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from eegzoo._files import atomic_path, sha256, write_text
from eegzoo.assembly import chain
from eegzoo.data import Trials, signature_of
from eegzoo.presets.catalogue import FORMAT_VERSION
from eegzoo.training import Recipe

DATA = {
    "physionet": ("PhysioNet EEG Motor Movement/Imagery 1.0.0 (Schalk et al. 2004)", "ODC-By 1.0"),
    "bci2a": ("BCI Competition IV 2a (Brunner et al., Graz)", "CC BY-ND 4.0"),
    "high-gamma": ("High Gamma (Schirrmeister et al. 2017)", "CC BY 4.0"),
}


class Publisher:
    """Adds presets of one data set to a folder and its catalogue.json."""

    def __init__(self, folder: Path, dataset: str) -> None:
        self.folder, self.dataset = folder, dataset
        self.catalogue = folder / "catalogue.json"

    def __contains__(self, name: str) -> bool:
        return name in self._cards()

    def add(
        self,
        name: str,
        model: Any,
        training: Trials,
        recipe: Recipe,
        summary: str,
        protocol: str,
        correct: int,
        n_trials: int,
        details: dict[str, Any],
        recipe_name: str,
    ) -> None:
        """Publish `model`, which was trained on `training` and got `correct` of `n_trials` by `protocol`."""
        steps = self._record(name, model)["preprocessing"]
        settings = {"name": recipe_name, **dataclasses.asdict(recipe), "preprocessing": steps}
        measured = {"accuracy": correct / n_trials, "correct": correct, "n_trials": n_trials, **details}
        self.publish(name, model, training, settings, summary, protocol, measured)

    def publish(
        self,
        name: str,
        model: Any,
        training: Trials,
        recipe: dict[str, Any],
        summary: str,
        protocol: str,
        measured: dict[str, Any],
    ) -> None:
        """Write the model's file and its card."""
        record = self._record(name, model)
        path = self.folder / f"{name}.keras"
        _save_compressed(chain.copy(model, preset=name), path)
        card = {
            "model": record["model"],
            "summary": summary,
            "data": {
                **dict(zip(("name", "licence"), DATA[self.dataset], strict=True)),
                "subjects": np.unique(training.subject).tolist(),
                "runs": np.unique(training.run).tolist(),
                "n_trials": len(training),
            },
            "signature": signature_of(model).to_dict(),
            "recipe": recipe,
            "seed": record["seed"],
            "protocol": protocol,
            "measured": measured,
            "published": None,
            "versions": record["versions"],
            "file": path.name,
            "sha256": sha256(path),
        }
        cards = sorted({**self._cards(), name: card}.items())
        lines = ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in cards)
        write_text(self.catalogue, f'{{"format_version": {FORMAT_VERSION}, "presets": {{\n{lines}\n}}}}\n')
        print(name, card["measured"], flush=True)

    def _record(self, name: str, model: Any) -> dict[str, Any]:
        """Return the record of a model that may be published."""
        record = chain.about(model)
        if record["simulated"] or name in self:
            raise ValueError(f"{name} is trained on simulated data, or is published already.")
        return record

    def _cards(self) -> dict[str, Any]:
        return (
            json.loads(self.catalogue.read_text(encoding="utf-8"))["presets"]
            if self.catalogue.exists()
            else {}
        )


def _save_compressed(model: Any, path: Path) -> None:
    with tempfile.TemporaryDirectory() as folder, atomic_path(path) as scratch:
        model.save(Path(folder) / path.name)
        with (
            zipfile.ZipFile(Path(folder) / path.name) as plain,
            zipfile.ZipFile(scratch, "w", zipfile.ZIP_DEFLATED) as packed,
        ):
            for member in plain.namelist():
                packed.writestr(member, plain.read(member))
