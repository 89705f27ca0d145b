"""Models on the Hugging Face Hub, in the layout of Keras' own hf://: the members of a `.keras` file."""

from __future__ import annotations

import os
import re
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from eegzoo import _files
from eegzoo._extras import require
from eegzoo._version import __version__
from eegzoo.errors import EEGZooError, FileError, InputError, first_line

SCHEME = "hf://"
MEMBERS = ("config.json", "metadata.json", "model.weights.h5")
_ADVICE = {
    401: "Check the name; for a private model or an upload, log in with `hf auth login` or set HF_TOKEN.",
    403: "Your token may not do that. Check the owner's name, and that the token may write.",
    404: f"Check the name and the revision, and that it holds a Keras model ({', '.join(MEMBERS)}).",
}


def parsed(address: str) -> tuple[str, str | None]:
    """Return the repository and the revision of hf://owner/name@revision."""
    if not (found := re.fullmatch(rf"{SCHEME}(\w[\w.-]*/\w[\w.-]*)(?:@(\w[\w./-]*))?", address, re.ASCII)):
        raise InputError(f"Expected hf://owner/name, with or without @revision; found {address!r}.")
    if ".." in address:
        raise InputError(f"Expected no '..' in {address!r}.")
    return found[1], found[2]


def download(address: str, revision: str | None, folder: Path) -> Path:
    """Return a `.keras` file in `folder`, made of the members at one commit."""
    repository, own = parsed(f"{address}@{revision}" if revision and "@" not in address else address)
    if revision not in (None, own):
        raise InputError(f"Expected one revision, found {own!r} in the address and revision={revision!r}.")
    path = folder / f"{repository.replace('/', '--')}.keras"
    with (
        _talking(f"download {address}") as api,
        zipfile.ZipFile(path, "w", strict_timestamps=False) as packed,
    ):
        for name in MEMBERS:
            file = Path(
                api.hf_hub_download(repository, name, revision=own, cache_dir=_files.cache_dir() / "hub")
            )
            packed.write(file, name)
            own = file.parent.name  # the commit, in case the branch moves meanwhile
    return path


def upload(address: str, files: Mapping[str, bytes], public: bool) -> tuple[str, bool]:
    """Commit files to a repository, which is made if need be. Return the commit, and whether it is public."""
    repository = parsed(address)[0]
    with _talking(f"upload to {address}") as api:
        try:
            api.create_repo(repository, private=not public)
        except OSError as error:
            if _status(error) != 409:
                raise
            if (is_public := not api.repo_info(repository).private) and not public:
                raise InputError(
                    f"{address} exists and is public, so nothing was uploaded. Add --public, or choose "
                    "another name."
                ) from None
            public = is_public
        add = _hub().CommitOperationAdd
        operations = [add(name, data) for name, data in files.items()]
        return api.create_commit(
            repository, operations, commit_message="Share a model with eegzoo"
        ).oid, public


def _hub() -> Any:
    return require("huggingface_hub", "hub", "The Hugging Face Hub")


@contextmanager
def _talking(action: str) -> Iterator[Any]:
    api = _hub().HfApi(os.environ.get("HF_ENDPOINT"), library_name="eegzoo", library_version=__version__)
    try:
        yield api
    except EEGZooError:
        raise
    except Exception as error:  # its HTTP library, and so its errors, change from release to release
        advice = _ADVICE.get(_status(error), "Check the connection, and try again.")
        raise FileError(f"Could not {action}: {first_line(error)} {advice}") from error


def _status(error: Exception) -> int:
    responses = (getattr(own, "response", None) for own in (error, error.__cause__))
    return next((own.status_code for own in responses if own is not None), 0)
