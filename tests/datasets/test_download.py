"""Downloads, from a server on the loopback address."""

import hashlib
import zipfile

import pytest

from eegzoo import _files
from eegzoo._download import fetch
from eegzoo.datasets import asu, graz, load, physionet
from eegzoo.errors import FileError
from tests.datasets.test_loaders import write_asu, write_bnci, write_physionet
from tests.server import BODY

HASH = hashlib.sha256(BODY).hexdigest()


def test_it_retries_shows_progress_and_caches(server, tmp_path, capsys):
    server.faults = ["busy", "cut"]
    for _ in range(2):
        assert fetch(f"{server.url}/a", HASH, tmp_path / "a").read_bytes() == BODY
    assert len(server.asked) == 3
    assert "Downloading" in capsys.readouterr().err


def test_a_damaged_cache_entry_is_replaced(server, tmp_path):
    (tmp_path / "a").write_bytes(b"damaged")
    assert fetch(f"{server.url}/a", HASH, tmp_path / "a").read_bytes() == BODY


@pytest.mark.parametrize(
    ("path", "sha256", "faults", "message"),
    [
        ("/a", "0" * 64, [], "corrupt"),
        ("/b", HASH, [], "status 404"),
        ("/a", None, ["cut"] * 3, "connection failed"),
    ],
)
def test_a_failure_leaves_nothing_and_says_which_file_goes_where(
    server, tmp_path, path, sha256, faults, message
):
    server.faults = list(faults)
    with pytest.raises(FileError, match=f"{message}.*get {server.url}{path}.*save it as .*target.edf"):
        fetch(server.url + path, sha256, tmp_path / "target.edf")
    assert not list(tmp_path.iterdir())


def test_a_full_disk(server, tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(_files.os, "fsync", full)
    with pytest.raises(FileError, match=r"No space left.*save it as"):
        fetch(f"{server.url}/a", HASH, tmp_path / "a")
    assert not list(tmp_path.iterdir())


def test_physionet_is_held_to_its_published_hashes(server, tmp_path, monkeypatch):
    path = write_physionet(tmp_path, 1, 4)
    server.files["/S001/S001R04.edf"] = path.read_bytes()
    monkeypatch.setattr(physionet, "URL", server.url)
    with pytest.raises(FileError, match=r"corrupt.*3d161f88e1c0"):
        load("physionet", 1, runs=4)
    monkeypatch.setitem(physionet.checksums(), "S001/S001R04.edf", _files.sha256(path))
    assert len(load("physionet", 1, runs=4)) == 2


def test_2a_is_held_to_its_hashes(server, tmp_path, monkeypatch):
    path = write_bnci(tmp_path / "A01T.mat", 25, [1, 2, 3, 4], 1)
    server.files["/001-2014/A01T.mat"] = path.read_bytes()
    monkeypatch.setattr(graz, "URL", server.url)
    with pytest.raises(FileError, match="corrupt"):
        load("bci2a", 1, sessions="T")
    monkeypatch.setitem(graz.CHECKSUMS, "A01T.mat", _files.sha256(path))
    assert len(load("bci2a", 1, sessions="T")) == 4


def test_asu_is_unpacked_and_a_bad_archive_is_not_kept(server, tmp_path, monkeypatch):
    monkeypatch.setattr(asu, "URL", f"{server.url}/a")
    with pytest.raises(FileError, match="damaged"):
        load("asu", 1)
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.write(write_asu(tmp_path / "a.mat"), "Short_words/sub-01.mat")
    server.files["/a"] = (tmp_path / "a.zip").read_bytes()
    assert load("asu", 1).x.shape == (6, 60, 1280)
