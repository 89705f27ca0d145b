"""After the trials: the result, and free practice with a live bar."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from eegzoo.deploy import Decoder
from eegzoo.session.pulse import Pulse
from eegzoo.session.result import CAVEAT, Result
from eegzoo.session.sources import Played

_RATE = 8.0  # decisions a second
_TURN = 8.0  # seconds for which a simulated person keeps to one class
_STALE = 1.0  # seconds without a decision, after which the bar is emptied


def linger(pulse: Pulse, result: Result, model: Callable[[], Any] | None) -> None:
    """Show the result, and the practice with `model()` in turn, until the person stops."""
    shown = {"verdict": result.verdict(), "lines": [*result.lines(), CAVEAT], "chart": result.chart()}
    decoder = None
    while True:
        pulse.paused = True
        pulse.show("result", **shown, practice=model is not None)
        while pulse.paused or model is None:
            pulse.beat(idle=True)
        if decoder is None:
            pulse.show("wait", text="Getting your model ready.")
            source = pulse.source
            settings = {"channels": source.channels, "sfreq": source.sfreq, "unit": pulse.tape.scale}
            decoder = Decoder(model(), rate=_RATE, report=pulse.note, **settings)  # type: ignore[arg-type]
        _practise(pulse, decoder)


def _practise(pulse: Pulse, decoder: Decoder) -> None:
    classes, source, decided = decoder.signature.classes, pulse.source, -_STALE
    if isinstance(source, Played):
        source.speed = 1.0
    decoder.reset()
    pulse.notes = []
    while not pulse.paused:
        meant = classes[int(pulse.now / _TURN) % len(classes)]
        hint = f"The simulated person imagines {meant}.".replace("_", " ") * source.imagine(meant)
        if chunk := pulse.beat():
            # The tape finds the gaps, since it allows for an amplifier that stamps in bursts.
            if (pulse.tape.last(2).gaps >= pulse.tape.end - len(chunk[1])).any():
                decoder.reset()
            for decision in decoder.push(chunk[0], newest_only=True):
                decided, pulse.notes = pulse.now, []
                name = (decision.label or "unsure").replace("_", " ")
                pulse.show(
                    "practice", name=name, share=round(float(decision.probabilities.max()), 2), text=hint
                )
        if pulse.now - decided > _STALE:
            pulse.show("practice", name="", share=0.0, text=(pulse.notes or ["Gathering signal."])[-1])
