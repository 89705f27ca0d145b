"""The page's server lets in only the page."""

import asyncio
import time
from contextlib import closing
from urllib.parse import urlsplit

import pytest

from eegzoo.session.server import Page

aiohttp = pytest.importorskip("aiohttp")


@pytest.fixture
def page():
    with closing(Page()) as own:
        yield own


def visit(page, talk):
    async def run():
        async with aiohttp.ClientSession() as client, asyncio.timeout(30):
            return await talk(client, f"http://{urlsplit(page.address).netloc}")

    return asyncio.run(run())


def test_it_needs_the_token_its_own_host_and_its_own_origin(page):
    async def talk(client, origin):
        async def status(address, **headers):
            async with client.get(address, headers=headers) as answer:
                return answer.status

        assert [await status(page.address + name) for name in ("", "page.js", "page.css")] == [200] * 3
        for address in (f"{origin}/", f"{origin}/page.js", f"{origin}/é/", page.address[:-2] + "/"):
            assert await status(address) == 403
        assert await status(page.address, Host="elsewhere.invalid") == 403
        assert await status(page.address, Origin="http://elsewhere.invalid") == 403
        assert await status(page.address + "%2e%2e%2fserver.py") == 404
        for other in (None, "null", "http://127.0.0.1:1"):
            with pytest.raises(aiohttp.WSServerHandshakeError, match="403"):
                await client.ws_connect(page.address + "socket", origin=other)
        async with client.get(page.address) as answer:
            assert "default-src 'none'" in answer.headers["Content-Security-Policy"]

    visit(page, talk)
    assert [address[0] for address in page._runner.addresses] == ["127.0.0.1"]
    with closing(Page()) as other:
        assert urlsplit(other.address).path != urlsplit(page.address).path


@pytest.mark.parametrize(
    "text",
    ['{"press": "stop", "x": "%s"}' % ("x" * 300), "[" * 200, '{"press": "quit"}', '{"shown": 1, "at": NaN}'],
    ids=["large", "broken", "unknown", "nan"],
)
def test_a_large_or_strange_message_ends_the_connection(page, text):
    async def talk(client, origin):
        async with client.ws_connect(page.address + "socket", origin=origin) as socket:
            await socket.send_str(text)
            return [message.data async for message in socket]

    assert visit(page, talk) == ["{}"]
    assert page.presses.empty() and page.shown_at is None


def test_a_cue_appears_between_its_sending_and_the_answer_and_a_new_tab_takes_over(page):
    async def talk(client, origin):
        first = await client.ws_connect(page.address + "socket", origin=origin)
        await first.receive()
        await first.send_json({"visible": True})
        before = time.perf_counter()
        page.show({"screen": "cue"})
        await first.send_json({"shown": (await first.receive_json())["number"], "at": -5.0})
        await first.send_json({"ping": 1.0})
        pong = await first.receive_json()
        assert before <= page.shown_at <= pong["now"]
        assert page.is_watched
        second = await client.ws_connect(page.address + "socket", origin=origin)
        assert (await first.receive()).data == 4000
        assert (await second.receive_json())["screen"] == "cue"

    visit(page, talk)
    assert page.presses.get_nowait() == "away" and not page.is_watched
