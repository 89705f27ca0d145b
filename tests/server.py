"""A file server on the loopback address, with an empty cache to download into."""

import threading
import zlib
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from eegzoo import _download

BODY = b"signal" * 1000


class Handler(BaseHTTPRequestHandler):
    """Each request takes the next of `faults`: "busy", "cut", "silent", "whole", or a status and headers."""

    def do_GET(self):
        self.server.asked.append(self.path)
        self.server.headers.append(dict(self.headers))
        fault = self.server.faults.pop(0) if self.server.faults else None
        body = self.server.files.get(self.path)
        if body is None or fault == "busy" or isinstance(fault, tuple):
            return self.answer(*((404, {}) if body is None else (503, {}) if fault == "busy" else fault))
        status, headers = 200, {"ETag": f'"{zlib.crc32(body)}"'}
        if "Range" in self.headers and self.headers["If-Range"] == headers["ETag"] and fault != "whole":
            start = int(self.headers["Range"].removeprefix("bytes=").rstrip("-"))
            headers["Content-Range"] = f"bytes {start}-{len(body) - 1}/{len(body)}"
            status, body = 206, body[start:]
        return self.answer(status, headers, body, {"cut": len(body) // 2, "silent": 0}.get(fault))

    def answer(self, status, headers, body=b"", sent=None):
        self.send_response(status)
        for name, value in {**headers, "Content-Length": len(body)}.items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(body[:sent])

    def log_message(self, *args):
        pass


@pytest.fixture
def server(monkeypatch, tmp_path):
    monkeypatch.setattr(_download, "RETRY_SECONDS", 0)
    monkeypatch.setenv("EEGZOO_HOME", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.files, server.faults, server.asked, server.headers = {"/a": BODY}, [], [], []
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()
