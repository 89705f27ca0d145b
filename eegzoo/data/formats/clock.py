"""The rate and the interruptions of a recording, from time stamps that may come late or in bursts."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

USUAL_RATES = (100, 125, 128, 160, 200, 220, 250, 256, 300, 500, 512, 600, 1000, 1024, 1200, 2000, 2048)
_BLOCK_SECONDS = 2.0  # longer than any amplifier's bursts
_LONGEST_SEARCH = 20_000  # samples within which late ones must have caught up
_CATCHING_UP = 30  # times a delay, is how long a busy computer may take to work off its backlog
_SHORTEST_PERIOD = 1 / 40_000
_LEAST_LOSS = 0.25  # seconds that uneven stamps must lose to show a break


@dataclass(frozen=True)
class Clock:
    """What time stamps say. `breaks` are the samples that follow an interruption."""

    rate: float
    even: bool  # each sample has a stamp of its own, and none is missing between the breaks
    doubt: float  # the fraction by which bursts may have put the rate off
    breaks: np.ndarray
    stamps: np.ndarray  # as given
    smooth: np.ndarray  # on a straight line from each break to the next

    @property
    def rounded(self) -> float:
        """The rate, as the round number that it stands for if there is one."""
        usual = min(USUAL_RATES, key=lambda rate: abs(rate - self.rate))
        if abs(usual / self.rate - 1) < (2e-3 if self.even else 1e-2):
            return float(usual)
        return float(
            round(self.rate) if abs(round(self.rate) / self.rate - 1) < 2e-3 else round(self.rate, 2)
        )


def measure(stamps: np.ndarray) -> Clock | None:
    """Read a stamp in seconds for each sample; return None if they do not advance."""
    steps = np.diff(stamps)
    if len(steps) < 8 or not np.abs(stamps).max() < 1e13 or np.mean(steps >= 0) < 0.75:
        return None
    usual = float(np.median(steps))
    near = np.abs(steps - usual) < 0.6 * usual
    if _are_bursts(steps, near):
        near[:] = False
    counted = near if near.mean() > 0.9 else np.abs(steps) <= max(1.5, 3 * usual)
    if not counted.any() or not (period := float(steps[counted].mean())) > _SHORTEST_PERIOD:
        return None
    nominal = period
    late, early = steps > 1.6 * usual, ~near & (np.abs(steps + 0.1) < 0.1 + usual)
    if near.mean() > 0.9 and late.mean() < 0.02 and early.sum() <= 0.2 * late.sum():
        # No stamp makes up for a late one, so every gap is a loss.
        breaks, burst = np.flatnonzero((steps > 2.5 * period) | (steps < -period)) + 1, period
        period, smooth = _fit(stamps, breaks)
    else:
        period = period if near.mean() > 0.98 else _usual_period(stamps, period)
        for _ in range(2):  # the second time with a better rate
            breaks, burst = _lasting_jumps(stamps, period)
            period, smooth = _fit(stamps, breaks)
            if not period > _SHORTEST_PERIOD:
                return None
    if not period > _SHORTEST_PERIOD:
        return None
    even = bool(np.delete(near, breaks - 1).mean() > 0.99 and abs(period / nominal - 1) < 2e-3)
    return Clock(1 / period, even, burst * (len(breaks) + 1) / (period * len(stamps)), breaks, stamps, smooth)


def _are_bursts(steps: np.ndarray, near: np.ndarray) -> bool:
    """Tell whether evenly spaced stamps only show how fast a computer unpacks each burst of samples."""
    waits = np.flatnonzero((steps > 8 * np.median(steps)) & (steps <= _BLOCK_SECONDS))
    if not len(waits) or not near.any():
        return False
    unpacking = np.median(np.diff(np.r_[0, waits, len(steps)])) * np.median(steps)
    return bool(unpacking < _BLOCK_SECONDS / 4 and steps[waits].sum() > steps[near].sum() / 2)


def _lasting_jumps(stamps: np.ndarray, period: float) -> tuple[np.ndarray, float]:
    """Return the breaks, and the usual wait between bursts.

    A stamp can be late but not early, so the least delay around a jump tells whether samples were lost or
    only held up.
    """
    steps, delay = np.diff(stamps), stamps - period * np.arange(len(stamps))
    block = _block(period)
    edges = np.arange(0, len(steps), block)
    waits = np.sort(np.maximum.reduceat(steps, edges))
    burst = max(period, float(waits[(len(waits) - 1) // 2]))
    burst = period if burst > _BLOCK_SECONDS else burst
    loss = 1.5 * period if burst < 2 * period else max(_LEAST_LOSS, 0.75 * burst)
    breaks = [0]
    for at in (
        np.flatnonzero((steps > max(loss + period, 1.5 * burst)) | (steps < period - loss)) + 1
    ).tolist():
        jump = abs(steps[at - 1])
        reach = int(np.clip(_CATCHING_UP * min(jump, _BLOCK_SECONDS) / period, block, _LONGEST_SEARCH))
        before, after = delay[max(breaks[-1], at - reach) : at], delay[at : at + reach]
        half = len(after) // 2
        still_catching_up = 0 < half < reach // 2 and after[:half].min() - after[half:].min() > jump / 8
        if abs(after.min() - before.min()) > max(loss, (jump - burst) / 2) and not still_catching_up:
            breaks.append(at)
    return np.array(breaks[1:], int), burst


def _block(period: float) -> int:
    return int(np.clip(_BLOCK_SECONDS / period, 4, _LONGEST_SEARCH))


def _usual_period(stamps: np.ndarray, rough: float) -> float:
    """Correct a period by the usual drift of the least delay, which a few breaks do not sway."""
    block = _block(rough)
    count = len(stamps) // block
    delay = (stamps - rough * np.arange(len(stamps)))[: count * block].reshape(count, block)
    drift = float(np.median(np.diff(delay.min(axis=1)))) / block if count > 4 else 0.0
    return rough + drift if abs(drift) < rough / 4 else rough


def _fit(stamps: np.ndarray, breaks: np.ndarray) -> tuple[float, np.ndarray]:
    """Fit parallel lines to the stretches between breaks; return their slope and their values."""
    edges = np.r_[0, breaks]
    lengths = np.diff(np.r_[edges, len(stamps)])
    index = np.arange(len(stamps)) - np.repeat(edges + (lengths - 1) / 2, lengths)
    since = stamps - np.repeat(stamps[edges], lengths)
    centred = since - np.repeat(np.add.reduceat(since, edges) / lengths, lengths)
    slope = float(index @ centred / max(index @ index, 1))
    return slope, stamps - centred + slope * index
