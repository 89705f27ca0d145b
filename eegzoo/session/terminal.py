"""A session without a page."""

from __future__ import annotations

import sys
import threading

from eegzoo.data.channels import listing
from eegzoo.session.screen import Screen, State, printable

_BAR = 20
_WAITING = ("check", "hold", "result")


class Terminal(Screen):
    """Prints to standard error. Where it is a terminal, Enter goes on or pauses, and q with Enter stops.

    Without `cues` another program leads the person, and this one shows only the state of the signal.
    """

    def __init__(self, cues: bool = True) -> None:
        super().__init__()
        self._cues = cues
        self.is_attended = bool(cues and sys.stdin and sys.stdin.isatty() and sys.stderr.isatty())
        if self.is_attended:
            threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self) -> None:
        while line := sys.stdin.readline():
            waiting = self.state.get("screen") in _WAITING
            self.presses.put("stop" if line.strip().lower() == "q" else "go" if waiting else "pause")
        self.presses.put("quit")

    def _draw(self, state: State) -> None:
        live = state["screen"] == "practice"
        if text := printable(self._words(state)):
            start = "\r" if live else "\n" * (self.state.get("screen") == "practice")
            print(start + text, end="" if live else "\n", file=sys.stderr, flush=True)
        super()._draw(state)

    def _words(self, state: State) -> str:
        keys = self.is_attended * "\nPress Enter to {}, or q and Enter to stop."
        match state["screen"]:
            case "check":
                names = {
                    key: [e["name"] for e in state["electrodes"] if e["state"] == key]
                    for key in state["advice"]
                }
                lines = [
                    f"  {key} ({listing(names[key], 12)}): {text}" for key, text in state["advice"].items()
                ]
                good = sum(electrode["state"] == "good" for electrode in state["electrodes"])
                head = f"Signal check: {good} of {len(state['electrodes'])} electrodes are good."
                source = f"Signal from {state['source']}{' (SIMULATED)' * state['simulated']}."
                return "\n".join(filter(None, [source, head, *lines, state["text"]])) + keys.format("start")
            case "wait":
                return state["text"]
            case "hold":
                return f"{state['title']}. {state['text']}".strip() + keys.format("go on") * state["resumes"]
            case "cue" if self._cues:
                return f"{state['progress']:>28}   >> {state['name']} <<"
            case "feedback" if self._cues:
                return f"{'':>28}      {state['text']}"
            case "result":
                return keys.format("practise") * state["practice"]
            case "practice":
                filled = round(_BAR * state["share"])
                return f"[{'#' * filled}{'.' * (_BAR - filled)}] {state['name']:<16} {state['text']:<44}"
        return ""
