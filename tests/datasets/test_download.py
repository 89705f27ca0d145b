"""Downloads, from a server on the loopback address."""

import hashlib
import random
import time
import zipfile
from email.utils import formatdate

import pytest

from eegzoo import __version__, _download, _files
from eegzoo._download import fetch
from eegzoo.datasets import asu, graz, high_gamma, load, physionet
from eegzoo.errors import FileError
from tests.datasets.test_loaders import write_asu, write_bnci, write_physionet
from tests.server import BODY

HASH = hashlib.sha256(BODY).hexdigest()
LONG = random.Random(0).randbytes(2**21)


def test_it_retries_shows_progress_and_caches(server, tmp_path, capsys):
    server.faults = ["busy", "cut"]
    for _ in range(2):
        assert fetch(f"{server.url}/a", HASH, tmp_path / "a").read_bytes() == BODY
    assert len(server.asked) == 3
    assert "Downloading" in capsys.readouterr().err


def test_it_says_who_asks(server, tmp_path):
    fetch(f"{server.url}/a", HASH, tmp_path / "a")
    assert server.headers[0]["User-Agent"] == f"eegzoo/{__version__}"


def test_it_waits_as_long_as_it_is_told_to(server, tmp_path, monkeypatch):
    waits = []
    monkeypatch.setattr(_download.time, "sleep", waits.append)
    later = formatdate(time.time() + 100, usegmt=True)
    server.faults = [(429, {"Retry-After": 7}), (503, {"Retry-After": later})]
    assert fetch(f"{server.url}/a", HASH, tmp_path / "a").read_bytes() == BODY
    assert waits == [7, pytest.approx(100, abs=30)]


def test_it_resumes_for_as_long_as_it_gets_further(server, tmp_path):
    server.files["/a"], server.faults = LONG, ["cut"] * 4
    assert fetch(f"{server.url}/a", None, tmp_path / "a").read_bytes() == LONG
    ranges = [f"bytes={len(LONG) - len(LONG) // 2**n}-" for n in range(1, 5)]
    assert [sent.get("Range") for sent in server.headers] == [None, *ranges]


@pytest.mark.parametrize("answer", ["whole", (416, {}), (206, {"Content-Range": "bytes 5-9/6000"})])
def test_it_starts_over_where_it_cannot_resume(server, tmp_path, answer):
    server.files["/a"], server.faults = LONG, ["cut", answer]
    assert fetch(f"{server.url}/a", None, tmp_path / "a").read_bytes() == LONG


def test_two_versions_of_a_file_are_not_spliced(server, tmp_path, monkeypatch):
    server.files["/a"], server.faults = LONG, ["cut"]
    monkeypatch.setattr(_download.time, "sleep", lambda _: server.files.update({"/a": LONG[::-1]}))
    assert fetch(f"{server.url}/a", None, tmp_path / "a").read_bytes() == LONG[::-1]


@pytest.mark.parametrize("page", [b"\n<!DOCTYPE html><html>Sign in", b"\xef\xbb\xbf<HTML>Wait"])
def test_a_web_page_is_neither_cached_nor_believed(server, tmp_path, page):
    server.files["/page"] = page
    with pytest.raises(FileError, match="a web page"):
        fetch(f"{server.url}/page", None, tmp_path / "a")
    assert not list(tmp_path.iterdir())
    (tmp_path / "a").write_bytes(page)
    assert fetch(f"{server.url}/a", None, tmp_path / "a").read_bytes() == BODY


def test_a_bad_cached_file_is_named_with_its_path(server, tmp_path, monkeypatch):
    server.files["/train/1.edf"] = BODY
    monkeypatch.setattr(high_gamma, "URL", server.url)
    with pytest.raises(FileError) as caught:
        load("high-gamma", 1, sessions="train")
    assert f"{tmp_path / 'cache/datasets/high-gamma/train/1.edf'}; delete it to download" in str(caught.value)


def test_a_damaged_cache_entry_is_replaced(server, tmp_path):
    (tmp_path / "a").write_bytes(b"damaged")
    assert fetch(f"{server.url}/a", HASH, tmp_path / "a").read_bytes() == BODY


@pytest.mark.parametrize(
    ("path", "sha256", "faults", "message"),
    [
        ("/a", "0" * 64, [], "corrupt"),
        ("/b", HASH, [], "status 404"),
        ("/a", None, ["silent"] * 3, "connection failed"),
        ("/a", None, [(429, {})] * 3, "status 429"),
        ("/a", None, [(429, {"Retry-After": 3600})], "wait of 3600 s"),
        ("/a", None, [(200, {})], "empty"),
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
