"""The page's server: three static files and one WebSocket, for this machine alone."""

from __future__ import annotations

import asyncio
import json
import math
import secrets
import socket
import threading
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from importlib import resources
from typing import Any

from eegzoo._extras import require
from eegzoo.session.screen import Screen, State

_FILES = {
    "": ("index.html", "text/html"),
    "page.js": ("page.js", "text/javascript"),
    "page.css": ("page.css", "text/css"),
}
_LARGEST_MESSAGE = 256
_REPLACED = 4000  # the code with which an older tab is closed
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; img-src data:; "
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


class Page(Screen):
    """Serves at `address` from a thread of its own. Only the newest tab is served."""

    is_attended = True
    is_watched = False

    def __init__(self) -> None:
        super().__init__()
        self._web = web = require("aiohttp.web", "session", "The session's page")
        self._token = secrets.token_urlsafe(24)
        self._socket: Any = None
        self._message, self._number, self._sent = "{}", 0, 0.0
        self._lock = threading.Lock()
        listener = socket.create_server(("127.0.0.1", 0))
        self._hosts = [f"{host}:{listener.getsockname()[1]}" for host in ("127.0.0.1", "localhost")]
        self.address = f"http://{self._hosts[0]}/{self._token}/"

        @web.middleware
        async def guard(request: Any, handler: Callable[[Any], Awaitable[Any]]) -> Any:
            if not self._admits(request):
                raise web.HTTPForbidden(text="Open the address that eegzoo session printed.")
            return await handler(request)

        app = web.Application(middlewares=[guard], client_max_size=_LARGEST_MESSAGE)
        app.add_routes([web.get("/{token}/socket", self._talk), web.get("/{token}/{file:.*}", self._file)])
        self._runner = web.AppRunner(app, access_log=None, shutdown_timeout=1)
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()
        asyncio.run_coroutine_threadsafe(self._start(listener), self._loop).result()

    async def _start(self, listener: socket.socket) -> None:
        await self._runner.setup()
        await self._web.SockSite(self._runner, listener).start()

    def close(self) -> None:
        asyncio.run_coroutine_threadsafe(self._stop(), self._loop).result()
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    async def _stop(self) -> None:
        if self._socket is not None:
            await self._send()
            await self._socket.close()
        await self._runner.cleanup()

    def _admits(self, request: Any) -> bool:
        """Another site can have a browser send requests here, but with its own Origin or Host."""
        host, token = request.headers.get("Host"), request.path.removeprefix("/").partition("/")[0]
        origin = request.headers.get("Origin", None if request.path.endswith("/socket") else f"http://{host}")
        known = secrets.compare_digest(token.encode(errors="replace"), self._token.encode())
        return known and host in self._hosts and origin == f"http://{host}"

    async def _file(self, request: Any) -> Any:
        if (found := _FILES.get(request.match_info["file"])) is None:
            raise self._web.HTTPNotFound
        text = (resources.files(__package__) / "page" / found[0]).read_text("utf-8")
        return self._web.Response(text=text, content_type=found[1], headers=_HEADERS)

    def _draw(self, state: State) -> None:
        with self._lock:
            self._number, self._sent, self.shown_at = self._number + 1, time.perf_counter(), None
            self._message = json.dumps({**state, "number": self._number})
        asyncio.run_coroutine_threadsafe(self._send(), self._loop)

    async def _send(self) -> None:
        if self._socket is not None:
            with suppress(ConnectionError):
                await self._socket.send_str(self._message)

    async def _talk(self, request: Any) -> Any:
        own = self._web.WebSocketResponse(max_msg_size=_LARGEST_MESSAGE, compress=False, timeout=1)
        await own.prepare(request)
        older, self._socket = self._socket, own
        self._watch(False)
        try:
            if older is not None:
                await older.close(code=_REPLACED)
            await self._send()
            async for message in own:
                if own is not self._socket or not await self._take(message.data, own):
                    break
        finally:
            if own is self._socket:
                self._socket = None
                self._watch(False)
        await own.close()
        return own

    async def _take(self, text: Any, own: Any) -> bool:
        """Act on a message of the page, and return whether it was one."""
        now = time.perf_counter()
        try:
            message = json.loads(text)
        except (ValueError, TypeError):
            return False
        match message:
            case {"ping": int() | float() as sent}:
                with suppress(ConnectionError):
                    await own.send_json({"pong": sent, "now": now})
            case {"shown": int() as number, "at": int() | float() as moment} if math.isfinite(moment):
                with self._lock:
                    if number == self._number and self.shown_at is None:
                        self.shown_at = min(max(moment, self._sent), now)
            case {"press": "go" | "pause" | "stop" as press}:
                self.presses.put(press)
            case {"visible": bool() as visible}:
                self._watch(visible)
            case _:
                return False
        return True

    def _watch(self, watched: bool) -> None:
        if self.is_watched and not watched:
            self.presses.put("away")
        self.is_watched = watched
