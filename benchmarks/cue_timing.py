"""How far a cue's mark lies from its appearance in a headless Chromium: `python -m benchmarks.cue_timing`.

The signal is noise from an LSL outlet on the loopback address, so the marked sample tells when it was sent.
The appearance is the first frame of the browser's screencast that shows the cue. The page's own report of
it plays no part. It exits with 1 if it misses a target.
"""

from __future__ import annotations

import base64
import io
import os
import re
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

import eegzoo
from benchmarks.timing import HERE, finish

CAP, RATE, CHUNK = ["C3", "Cz", "C4", "F3", "F4", "P3", "P4", "Pz"], 500, 10
N_TRIALS, MOST_MS = 24, 50
CASES = {"motor-imagery": 0, "frnet-any-cap": 2}  # with so many other processes that keep a core busy


def send(x: np.ndarray, began: list[float], stop: threading.Event) -> None:
    """Send `x` in real time, and note the wall clock at its first sample."""
    from mne_lsl import lsl

    info = lsl.StreamInfo("cue-timing", "EEG", len(CAP), RATE, "float32", "cue-timing")
    info.set_channel_names(CAP)
    outlet, start = lsl.StreamOutlet(info), lsl.local_clock()
    began.append(time.time() - (lsl.local_clock() - start))
    for first in range(0, len(x), CHUNK):
        if stop.wait(max(0, start + (first + CHUNK) / RATE - lsl.local_clock())):
            return
        outlet.push_chunk(x[first : first + CHUNK], start + np.arange(first, first + CHUNK) / RATE)


def appearances(address: str) -> list[float]:
    """Go through the session, and return the wall clock at each frame in which the ring lit up."""
    from playwright.sync_api import sync_playwright

    frames = []
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"), args=["--disable-gpu"])
        tab = browser.new_page(viewport={"width": 400, "height": 400})
        tab.set_default_timeout(600_000)
        tab.goto(address)
        tab.click("#go")
        tab.wait_for_selector("body[data-screen=rest]")
        tools = tab.context.new_cdp_session(tab)

        def keep(frame: dict[str, Any]) -> None:
            frames.append((frame["metadata"]["timestamp"], frame["data"]))
            tools.send("Page.screencastFrameAck", {"sessionId": frame["sessionId"]})

        tools.on("Page.screencastFrame", keep)
        tools.send("Page.startScreencast", {"format": "png"})
        tab.click("body[data-screen=hold] #go")
        tab.wait_for_selector("body[data-screen=result]")
        tools.send("Page.stopScreencast")
        tab.click("#stop")
        tab.wait_for_selector("body[data-screen=end]")
    pictures = (np.array(Image.open(io.BytesIO(base64.b64decode(data))).convert("L")) for _, data in frames)
    lit = [picture[132:134, 198:202].min() > 180 and picture[140, 200] < 60 for picture in pictures]
    return [frames[i][0] for i in range(1, len(frames)) if lit[i] and not lit[i - 1]]


def measure(model: str, n_busy: int) -> dict[str, Any]:
    """Return the marks' errors; positive where the mark is late."""
    x, stop = (
        np.random.default_rng(0).normal(0, 10, (600 * RATE, len(CAP))).astype("float32"),
        threading.Event(),
    )
    began: list[float] = []
    threading.Thread(target=send, args=(x, began, stop), daemon=True).start()
    with ExitStack() as stack:
        stack.callback(stop.set)
        out = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        options = ["--lsl", "cue-timing", "--tmax", "2", "--trials", str(N_TRIALS), "--out", str(out)]
        process = subprocess.Popen(
            [sys.executable, "-m", "eegzoo", "session", model, *options],
            env={**os.environ, "BROWSER": f"{sys.executable} -c pass %s"},
            stderr=subprocess.PIPE,
            text=True,
        )
        stack.callback(process.kill)
        address = next(found[0] for line in process.stderr or () if (found := re.search(r"http://\S+", line)))
        for _ in range(n_busy):
            stack.callback(subprocess.Popen([sys.executable, "-c", "while True: pass"]).kill)
        shown = appearances(address)
        firsts = eegzoo.read(out / "recording_raw.fif").x[:, :, 0]
    marked = began[0] + np.array([np.abs(x - first).max(axis=1).argmin() for first in firsts]) / RATE
    errors = 1e3 * (marked - shown[:N_TRIALS])
    row = {"median_ms": np.median(errors), "least_ms": errors.min(), "most_ms": errors.max()}
    met = bool(np.abs(errors).max() < MOST_MS)
    return {"n_cues": len(errors), "n_busy": n_busy, **{k: float(v) for k, v in row.items()}, "met": met}


def main() -> None:
    os.environ["LSLAPICFG"] = str(HERE.parent / "tests" / "deploy" / "loopback.cfg")
    finish(HERE / "results" / "cue-timing.json", {model: measure(model, n) for model, n in CASES.items()})


if __name__ == "__main__":
    main()
