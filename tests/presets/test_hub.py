"""Sharing and loading, against a stand-in for the Hugging Face Hub on the loopback address."""

import base64
import hashlib
import json
import re
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import keras
import numpy as np
import pytest

import eegzoo
from tests.cli.run import run_cli

hub_constants = pytest.importorskip("huggingface_hub.constants")
pytestmark = pytest.mark.filterwarnings("ignore::eegzoo.EEGZooWarning")
ADDRESS = "hf://lab/mine"
TRIALS = eegzoo.datasets.simulate(24, channels=["C3", "Cz", "C4"], tmax=2)


class Hub(BaseHTTPRequestHandler):
    """One repository, whose `commits` are whole sets of files."""

    def do_POST(self):
        own, body = self.server, self.rfile.read(int(self.headers["Content-Length"]))
        if self.path == "/api/repos/create":
            if own.private is not None:
                return self.answer({"error": "exists"}, 409)
            asked = json.loads(body)
            own.private = asked.get("private", asked.get("visibility") == "private")
            return self.answer({"url": f"{own.url}/lab/mine"})
        if "/preupload/" in self.path:
            files = json.loads(body)["files"]
            return self.answer(
                {"files": [{**f, "uploadMode": "regular", "shouldIgnore": False} for f in files]}
            )
        if "/commit/" in self.path:
            lines = [line["value"] for line in map(json.loads, body.splitlines()) if line["key"] == "file"]
            own.commits[sha := hashlib.sha1(body).hexdigest()] = {
                line["path"]: base64.b64decode(line["content"]) for line in lines
            }
            return self.answer({"commitUrl": f"{own.url}/lab/mine/commit/{sha}", "commitOid": sha})
        return self.answer({"errors": [], "warnings": []})

    def do_GET(self):
        own = self.server
        if self.path.startswith("/api/models/lab/mine"):
            return self.answer({"id": "lab/mine", "private": own.private})
        if not (found := re.fullmatch(r"/lab/mine/resolve/(\w+)/(.+)", self.path)) or not own.commits:
            return self.answer({"error": "no such model"}, 401, {"X-Error-Code": "RepoNotFound"})
        sha = list(own.commits)[-1] if found[1] == "main" else found[1]
        if (data := own.commits.get(sha, {}).get(found[2])) is None:
            return self.answer({"error": "no such revision"}, 404, {"X-Error-Code": "RevisionNotFound"})
        return self.answer(data, 200, {"X-Repo-Commit": sha, "ETag": hashlib.sha1(data).hexdigest()})

    do_HEAD = do_GET

    def answer(self, body, status=200, headers=None):
        body = body if isinstance(body, bytes) else json.dumps(body).encode()
        self.send_response(status)
        for name, value in {**(headers or {}), "Content-Length": len(body)}.items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(b"" if self.command == "HEAD" else body)

    def log_message(self, *args):
        pass


@pytest.fixture
def hub(monkeypatch, tmp_path):
    assert hub_constants.HUGGINGFACE_CO_URL_TEMPLATE.startswith("http://127.0.0.1:")
    with ThreadingHTTPServer(("127.0.0.1", 0), Hub) as server:
        server.url, server.private, server.commits = f"http://127.0.0.1:{server.server_port}", None, {}
        settings = {"HF_ENDPOINT": server.url, "HF_TOKEN": "hf_test", "no_proxy": "127.0.0.1"}
        for name, value in {**settings, "EEGZOO_HOME": str(tmp_path / "cache")}.items():
            monkeypatch.setenv(name, value)
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture(scope="module")
def mine():
    model = eegzoo.finetune("motor-imagery", TRIALS, progress=False)
    notes = ["/home/ada l/eeg/day1.edf", "C:\\Users\\ada\\day2.edf", "from ~/ada/day3.edf at 8/30 Hz"]
    model.get_layer("signature").record(notes=notes)
    return model


@pytest.fixture
def file(mine, tmp_path):
    mine.save(tmp_path / "me.keras")
    return tmp_path / "me.keras"


def test_a_shared_model_is_private_has_a_card_and_comes_back_at_its_revision(hub, mine, file, tmp_path):
    assert "Nothing was uploaded" in run_cli("share", file, ADDRESS, "--dry-run").out and hub.private is None
    shared = run_cli("share", file, ADDRESS, "--json")
    files = hub.commits[first := shared.json["revision"]]
    assert hub.private and set(files) == {"README.md", "config.json", "metadata.json", "model.weights.h5"}
    assert all(name in shared.err for name in files)
    card = files["README.md"].decode()
    assert all(text in card for text in ("simulated", "C3, Cz, C4", "ODC-By", "cross-validated on the 24"))
    for data in files.values():
        assert not re.search(rb"\bada\b", data) and TRIALS.x[0, 0, :8].tobytes() not in data

    assert run_cli("share", "se-eegnet-any-cap", ADDRESS).code == 0
    assert eegzoo.load_model(ADDRESS).name == "se-eegnet"
    for back in (eegzoo.load_model(f"{ADDRESS}@{first}"), eegzoo.load_model(ADDRESS, revision=first)):
        np.testing.assert_array_equal(eegzoo.predict(back, TRIALS), eegzoo.predict(mine, TRIALS))
    assert back.compiled
    assert back.get_layer("signature").about["notes"] == ["day1.edf", "day2.edf", "from day3.edf at 8/30 Hz"]

    for name, data in files.items():  # which is the folder that Keras' own hf:// downloads and opens
        (tmp_path / name).write_bytes(data)
    np.testing.assert_allclose(keras.saving.load_model(tmp_path)(TRIALS.x), mine(TRIALS.x), atol=1e-6)


def test_a_public_repository_needs_the_flag(hub, file):
    hub.private = False
    refused = run_cli("share", file, ADDRESS)
    assert refused.code == 2 and "is public" in refused.err and not hub.commits
    assert run_cli("share", file, ADDRESS, "--public", "--licence", "MIT", "--json").json["public"]
    assert b'license: "mit"' in next(iter(hub.commits.values()))["README.md"]


def test_weights_that_may_not_be_changed_are_not_shared(hub, mine, tmp_path):
    model = eegzoo.adapt(mine, TRIALS)
    model.get_layer("signature").record(licence=eegzoo.presets.preset_info("eeg-tcnet-bci2a-s01")["licence"])
    model.save(tmp_path / "nd.keras")
    assert "no changed copies" in run_cli("share", tmp_path / "nd.keras", ADDRESS).err and hub.private is None


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b'"Detrend"', b'"Lambda"', "would run code"),
        (b'"format_version": 3', b'"format_version": 99', "Upgrade"),
    ],
)
def test_it_is_checked_like_any_file(hub, file, old, new, message):
    files = hub.commits[run_cli("share", file, ADDRESS, "--json").json["revision"]]
    files["config.json"] = files["config.json"].replace(old, new)
    with pytest.raises(eegzoo.EEGZooError, match=message):
        eegzoo.load_model(ADDRESS)


def test_wrong_addresses(hub):
    for address, options, message in (
        (ADDRESS, {}, "log in"),
        ("hf://mine", {}, "owner/name"),
        (f"{ADDRESS}@a/../b", {}, "'..'"),
        (f"{ADDRESS}@a", {"revision": "b"}, "one revision"),
        (ADDRESS, {"sha256": "0" * 64}, "its commit"),
        ("motor-imagery", {"revision": "a"}, "for a model at hf://"),
    ):
        with pytest.raises(eegzoo.EEGZooError, match=message):
            eegzoo.load_model(address, **options)
