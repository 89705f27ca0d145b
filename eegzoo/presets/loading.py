"""One loader for presets, files and addresses."""

from __future__ import annotations

import os
import re
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import urlsplit

from eegzoo import _download, _files
from eegzoo.errors import FileError, InputError, first_line, notify
from eegzoo.presets import archive, catalogue, hub, published

if TYPE_CHECKING:
    import keras

    from eegzoo.data import Trials


def load_model(
    source: _files.PathLike,
    *,
    sha256: str | None = None,
    scaler: Trials | None = None,
    data_path: _files.PathLike | None = None,
    revision: str | None = None,
) -> Any:
    """Load a model, compiled and ready for `predict` and `fit`. No code from the file is run.

    Args:
        source: A name from `list_presets()`, the path of a `.keras` file (`.npz` for a classical
            pipeline), an http(s) address of one, or "hf://owner/name" on the Hugging Face Hub.
        sha256: The file's hash. An address needs one, here or as "#sha256=..." at its end.
        scaler: For the atcnet-bci2a presets, whose published files lack their scaler: trials to fit it on.
            By default it is fitted on the subject's session T, which is downloaded.
        data_path: For those presets: a local copy of BCI IV-2a, in place of that download.
        revision: For the Hub: a commit, tag or branch, here or as "@revision" at the address's end.
    """
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"Expected a preset's name, a path or an address, found {type(source).__name__}.")
    text = os.fspath(source)
    if revision and not text.startswith(hub.SCHEME):
        raise InputError(f"revision is for a model at hf://owner/name, not for {text}.")
    is_name = isinstance(source, str) and not re.search(r"[./\\]", text)
    card = _card(text) if is_name else {}
    if "url" in card and published.PRESETS[text][0].lacks_scaler:
        return _with_fitted_scaler(card, scaler, data_path)
    if scaler is not None or data_path is not None:
        raise InputError(
            f"scaler and data_path are for the atcnet-bci2a presets; {text} carries its scaler. "
            "Use eegzoo.adapt to refit it."
        )
    if "url" in card:
        return _compiled(text)
    if card:
        return _open(_checked(catalogue.FOLDER / card["file"], card["sha256"], "Reinstall eegzoo."))
    if text.startswith(hub.SCHEME):
        if sha256 or "#sha256=" in text:
            raise InputError(
                "A model on the Hub is pinned by its commit, not a hash: hf://owner/name@COMMIT."
            )
        with tempfile.TemporaryDirectory() as folder:
            return _open(hub.download(text, revision, Path(folder)))
    if re.match(r"[a-z][a-z0-9+]+://", text, re.IGNORECASE):
        return _open(_fetched(text, sha256))
    return _open(_checked(Path(text).expanduser(), sha256, "Copy the file again, or check the hash."))


def _card(name: str) -> dict[str, Any]:
    from eegzoo.models import list_models

    if name in list_models():
        raise InputError(
            f"{name!r} is an architecture without weights. Train it with eegzoo.train, or load a preset "
            "such as 'atcnet-physionet-motor'; `eegzoo list` shows them."
        )
    return catalogue.preset_info(name)


def _checked(path: Path, sha256: str | None, mend: str) -> Path:
    if sha256 and path.is_file() and (found := _files.sha256(path)) != sha256.lower():
        raise FileError(f"Expected {path} to have the SHA-256 {sha256}, found {found}. {mend}")
    return path


def _fetched(address: str, sha256: str | None) -> Path:
    url, _, fragment = address.partition("#sha256=")
    digest = (sha256 or fragment).lower()
    if not re.fullmatch(r"[0-9a-f]{64}", digest):
        raise InputError(
            f"A model from an address needs its SHA-256 (64 hexadecimal digits), found {digest or 'none'}. "
            'Pass sha256=..., or end the address with "#sha256=...".'
        )
    suffix = ".npz" if urlsplit(url).path.endswith(".npz") else ".keras"
    return _download.fetch(url, digest, _files.cache_dir() / "models" / f"{digest}{suffix}")


def _open(path: Path) -> Any:
    if path.suffix == ".npz":
        from eegzoo import classical

        return classical.load(path)
    archive.inspect(path)

    from eegzoo.assembly import chain
    from eegzoo.presets import opening

    try:
        model = opening.open_model(path)
    except (OSError, ValueError, TypeError, KeyError) as error:
        reason = first_line(error)
        raise FileError(
            f"Could not load {path}: {reason} {opening.stale_keras()}Check that the file is whole and ends "
            "in .keras, and that any layers of your own are registered."
        ) from error
    return model if model.compiled else chain.compiled(model)


def _compiled(
    name: str, scaler: Trials | None = None, data_path: _files.PathLike | None = None
) -> keras.Model:
    from eegzoo.assembly import chain
    from eegzoo.presets import porting

    return chain.compiled(porting.build(name, scaler, data_path))


def _with_fitted_scaler(
    card: dict[str, Any], scaler: Trials | None, data_path: _files.PathLike | None
) -> keras.Model:
    """The model with the scaler of session T is kept, since that takes a download of the session."""
    cached = _files.cache_dir() / "presets" / f"{card['name']}-{card['sha256'][:12]}.keras"
    standard = scaler is None and data_path is None
    if standard:
        with suppress(FileError):  # absent or damaged: it is made again below
            return _open(cached)
    model = _compiled(card["name"], scaler, data_path)
    if standard:
        try:
            with _files.atomic_path(cached) as scratch:
                model.save(scratch)
        except FileError as error:
            notify(f"The converted model was not cached. {error}")
    return model
