"""Files of weights alone, which say nothing of the cap and the classes that they were fitted for."""

from __future__ import annotations

import json
import zipfile
from contextlib import suppress
from pathlib import Path

import h5py

from eegzoo.data import Signature
from eegzoo.errors import InputError, first_line, notify

_KEY = "eegzoo_signature"
_REMEDY = (
    'Save and open whole models, which carry their cap: model.save("me.keras") and eegzoo.load_model. To '
    "load these weights, first repeat the eegzoo.adapt or new_head that their model had."
)


def label(path: Path, signature: Signature) -> None:
    """Note in an HDF5 file whose weights it holds."""
    with h5py.File(path, "a") as file:
        file.attrs[_KEY] = json.dumps(signature.to_dict())


def misfit(path: object, error: Exception) -> InputError:
    """Build the error for weights of other shapes."""
    return InputError(
        f"The weights in {path} do not fit this model, which is unchanged: they are for another cap, window, "
        f"classes or network. {_REMEDY} Keras said: {first_line(error)}"
    )


def compare(path: object, own: Signature) -> None:
    """Tell of weights that have the right shapes, but were fitted for other channels or classes."""
    stored = None
    with suppress(OSError, KeyError, ValueError, TypeError, IndexError):
        if zipfile.is_zipfile(str(path)):
            with zipfile.ZipFile(str(path)) as archive:
                stored = json.loads(archive.read("config.json"))["config"]["layers"][1]["config"]["signature"]
        else:
            with h5py.File(str(path)) as file:
                stored = json.loads(file.attrs[_KEY])
    if stored and (theirs := Signature.from_dict(stored)) != own:
        fields = ("channels", "sfreq", "tmin", "n_samples", "classes")
        field = next(name for name in fields if getattr(theirs, name) != getattr(own, name))
        notify(
            f"The weights in {path} were fitted for {field} {getattr(theirs, field)}, but this model has "
            f"{getattr(own, field)}, and keeps that. {_REMEDY}"
        )
