"""Load the chosen channels of a file's contents as a `Recording`."""

from __future__ import annotations

import numpy as np

from eegzoo.data import health, units
from eegzoo.data.formats.contents import Contents
from eegzoo.data.formats.options import Options
from eegzoo.data.reading.ica import remove_eye_components
from eegzoo.data.reading.selection import choose_rows, name_channels
from eegzoo.data.recording import Recording
from eegzoo.errors import InputError

_BLOCK_VALUES = 2**22


def load_signal(contents: Contents, options: Options) -> Recording:
    """Load the chosen channels, settle their unit and report on their health."""
    if not contents.n_samples:
        raise InputError(
            f"{contents.name} holds no signal. A table of events goes to event_table= (--event-table) and "
            "one of channels to names= (--names), beside the recording."
        )
    names, kinds = name_channels(contents, options)
    rows = choose_rows(contents, names, kinds, options)
    helpers = [row for row, kind in enumerate(kinds) if options.ica and kind in ("eeg", "eog")]
    loaded = list(dict.fromkeys(rows + helpers))
    x, declared = load_rows(contents, loaded, options)
    chosen, channels = x[: len(rows)], [names[row] for row in rows]

    if options.unit is None and not contents.simulated:
        amplitude = units.typical_amplitude(chosen, contents.sfreq)
        if (factor := units.correction(amplitude, contents.name, declared=declared)) != 1:
            x *= np.float32(factor)
        if not contents.curated:
            health.remark_on_amplitude(contents.name, chosen, contents.sfreq)
    health.report(contents.name, channels, problems_of(contents, rows, chosen))
    if options.ica:
        remove_eye_components(
            contents.name, x, [names[r] for r in loaded], [kinds[r] for r in loaded], contents.sfreq
        )
    return Recording(chosen, channels, contents.sfreq, contents.events)


def load_rows(contents: Contents, rows: list[int], options: Options) -> tuple[np.ndarray, float]:
    """Return rows as float32 in the stated or declared unit, and the usual factor that this took."""
    scale = np.broadcast_to(options.unit or contents.scale, len(contents.labels))[rows, None]
    x = np.empty((len(rows), contents.n_samples), np.float32)
    step = max(1, _BLOCK_VALUES // len(contents.labels))
    with np.errstate(over="ignore"):
        for start in range(0, contents.n_samples, step):
            stop = min(start + step, contents.n_samples)
            np.multiply(contents.read(rows, start, stop), scale, out=x[:, start:stop], casting="unsafe")
    return x, float(np.median(scale))


def problems_of(contents: Contents, rows: list[int], x: np.ndarray) -> list[str]:
    """Return each row's problem, from its signal or the file's own marks; "" where there is none."""
    found = health.diagnose(x, contents.sfreq)
    if contents.curated:
        found = ["" if problem == "noisy" else problem for problem in found]
    marked = ["bad" if contents.labels[row] in contents.bad_channels else "" for row in rows]
    return [problem or mark for problem, mark in zip(found, marked, strict=True)]
