"""Whole sessions in a headless Chromium. EEGZOO_SCREENSHOTS names a folder for a picture of each screen."""

import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest

import eegzoo
from tests.session.made import RATE, answers, made_raw, offline, running, said, saved

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::eegzoo.EEGZooWarning")]
ADDRESS = r"http://127\.0\.0\.1:\S+"


@pytest.fixture
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    pytest.importorskip("aiohttp")
    if not (program := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("needs a browser: no chromium is on the PATH")
    with playwright.sync_playwright() as driver:
        own = driver.chromium.launch(executable_path=program, args=["--disable-gpu", "--disable-quic"])
        context = own.new_context(viewport={"width": 1100, "height": 660})
        context.set_default_timeout(120_000)
        troubles = []
        context.on("weberror", lambda error: troubles.append(error.error))
        context.on("dialog", troubles.append)
        context.on("console", lambda message: message.type == "error" and troubles.append(message.text))
        context.on(
            "request",
            lambda sent: sent.url.startswith(("http://127.", "data:", "file:")) or troubles.append(sent),
        )
        yield context
        own.close()
    assert troubles == []


def opened(browser, address):
    tab = browser.new_page()
    tab.goto(address)
    return tab


def reach(tab, screen, picture=None):
    tab.wait_for_selector(f"body[data-screen={screen}]")
    if folder := os.environ.get("EEGZOO_SCREENSHOTS"):
        tab.screenshot(path=Path(folder, f"{picture or screen}.png"))


def test_a_simulated_session(browser, tmp_path):
    options = ("--simulated", "--speed", 5, "--trials", 32, "--tmax", 3, "--json", "--out", tmp_path)
    with running("session", "motor-imagery", *options) as process:
        tab = opened(browser, address := said(process, ADDRESS))
        reach(tab, "check")
        assert tab.locator("#electrodes .good").count() == 8 and tab.is_visible("#simulated")
        tab.click("#go")
        reach(tab, "rest")
        reach(tab, "cue")
        ring = tab.locator("#ring").bounding_box()
        assert (ring["x"] + ring["width"] / 2, ring["y"] + ring["height"] / 2) == (550, 330)
        tab.keyboard.press("Space")
        reach(tab, "hold", "paused")
        tab.click("#go")

        tab.wait_for_selector("body[data-screen=cue] #progress:has-text('trial 6 ')")
        tab.close()
        tab = browser.new_page()
        tab.wait_for_timeout(1000)
        recorded = (tmp_path / "recording_raw.fif").stat().st_size
        tab.wait_for_timeout(3000)  # two trials' worth
        assert (tmp_path / "recording_raw.fif").stat().st_size == recorded
        tab.goto(address)

        tab.wait_for_selector("#caption:text-is('match')")
        reach(tab, "feedback")
        reach(tab, "hold", "break")
        assert tab.inner_text("#title") == "Break after run 1 of 2"
        tab.reload()
        tab.click("#go")
        reach(tab, "result")
        assert tab.inner_text("#verdict") == "The decoder works for this simulated person."
        assert tab.locator("#chart").bounding_box()["width"] > 300
        tab.click("#go")
        tab.wait_for_selector("body[data-screen=practice] #word:text-matches('hand')")
        reach(tab, "practice")
        assert int(tab.get_attribute("#bar", "aria-valuenow")) >= 50
        tab.click("#stop")
        reach(tab, "end")
        result = json.loads(process.communicate()[0])
        assert process.returncode == 0 and "All is saved" in tab.inner_text("#message")
    assert "interrupted" in [trial["trouble"] for trial in result["trials"]] and len(answers(result)) == 32
    np.testing.assert_array_equal(offline(tmp_path / "recording_raw.fif"), answers(result))
    tab.goto((tmp_path / "result.html").as_uri())
    assert "simulated trials" in tab.inner_text("body")


def test_faulty_electrodes_and_odd_names_in_a_replay(browser, tmp_path):
    raw = made_raw(6, channels=["C3", "Cz", "C4", "Fz", "Pz", "FC3", "FC4", "CP3", "CP4", "O1", "O2"])
    raw[3, :], raw[4, :] = 0.0, 0.1875
    raw[5, :] = raw[5][0] + np.random.default_rng(0).normal(0, 2e-4, raw.n_times)
    raw[8, :] = raw[8][0] + 3e-4 * np.sin(2 * np.pi * 50 * np.arange(raw.n_times) / RATE)
    odd = "<img><b>x</b>"
    options = ("--events", f"left_hand={odd},right_hand=b", "--classes", f"{odd},b", "--names", f"O1={odd}")
    file = saved(raw, tmp_path / "<b>a_raw.fif")
    with running(
        "session", "motor-imagery", file, *options, "--tmax", 2, "--out", tmp_path / "me"
    ) as process:
        tab = opened(browser, said(process, ADDRESS))
        reach(tab, "check", "check-faulty")
        states = tab.inner_text("#states")
        assert all(text in states for text in ("flat: Fz", "railed: Pz", "noisy: FC3", "humming: CP4", odd))
        assert tab.inner_text("#source") == file.name and tab.inner_text("#go") == "Start anyway"
        tab.click("#go")
        tab.wait_for_selector(f"#word:text-is('{odd}')")
        assert tab.locator("img").count() == 1
        reach(tab, "feedback", "warming")
        tab.click("#stop")
        reach(tab, "result", "result-short")
        assert "Too few" in tab.inner_text("#verdict") and not tab.is_visible("#go")
        tab.click("#stop")
        assert process.wait() == 0
    assert 1 <= len(eegzoo.read(tmp_path / "me" / "recording_raw.fif")) < 6
