"""A signal among the variables of a MATLAB or NumPy file: by a known layout, by options, or by its sizes."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from eegzoo.data import input_checks, units
from eegzoo.data.channels import electrode, listing
from eegzoo.data.formats import array_labels, bci2000, columns, text
from eegzoo.data.formats.array_signal import Signal, find_signal
from eegzoo.data.formats.contents import Contents, end_to_end, from_array, numbered, place_trials
from eegzoo.data.formats.layouts import PLAIN
from eegzoo.data.formats.options import Options
from eegzoo.data.formats.table import Table
from eegzoo.data.formats.timing import unix_unit
from eegzoo.data.formats.variables import Workspace
from eegzoo.data.recording import Event
from eegzoo.errors import InputError, notify


def from_workspace(space: Workspace, options: Options) -> Contents:
    """Wrap cut trials or a recording, with its labels or events."""
    if options.signal and len(options.signal) > 1:
        return _a_variable_a_class(space, options)
    signal = find_signal(space, options)
    if isinstance(signal.x, np.ndarray) and signal.x.ndim == 2:
        contents = _recording(space, signal, options)
    elif options.time_column:
        raise InputError(f"{space.name} holds trials that are already cut, so time_column= cannot apply.")
    else:
        contents = _trials(space, signal, options)
    if path := space.near(signal.path, "unit"):
        stated = space.words(path)[0]
        factor = units.factor_of(stated) if signal.layout is PLAIN else units.known_factor(stated)
        contents.scale = factor or contents.scale
    elif signal.x[0].dtype.kind in "iu":
        contents.scale = contents.scale * signal.layout.count_unit
    if path := space.near(signal.path, "simulated"):
        contents.simulated = bool(space.numbers(path)[0])
    if not space.in_memory and not any(event.name for event in contents.events):
        contents.inventory = space.inventory
    return contents


def _wrap(space: Workspace, signal: Signal, x: np.ndarray, options: Options) -> Contents:
    form = space.format if signal.layout is PLAIN else f"{signal.layout.name} .mat"
    labels = signal.channels or numbered(x.shape[-2])
    return from_array(x, space.name, form, labels, _rate(space, signal, options))


def _known_rate(space: Workspace, signal: Signal, options: Options) -> float | None:
    """A rate in another struct comes last: it may be that of the recording before it was resampled."""
    spellings = f"{signal.layout.sfreq} {PLAIN.sfreq}"
    if not (path := space.near(signal.path, spellings)):
        if options.sfreq:
            return options.sfreq
        if (times := _times(space, signal)) and ((step := _step(times[0])) < 0.05 or 1.5 < step < 50):
            return input_checks.check_rate(round((1 if step < 0.05 else 1000) / step, 2))
        if not (path := next((own for name in spellings.split() for own in space.ending_in(name)), None)):
            return None
        notify(f"{space.name}: took its rate from {path}. Give another with sfreq= (--sfreq).")
    if len(words := set(space.words(path))) > 1:
        raise InputError(f"Mixed sampling rates: {path} of {space.name} is {listing(sorted(words), 6)}.")
    return input_checks.check_rate(re.sub(r"(?i)\s*hz$", "", words.pop()))


def _times(space: Workspace, signal: Signal) -> list[np.ndarray]:
    """Return the times of the samples in their own unit: one vector for all trials, one for each, or none."""
    path = space.near(signal.path, signal.layout.times)
    if not path or isinstance(value := space.values.get(path, ""), str):
        return []
    vectors = [cell.ravel() for cell in (value if isinstance(value, list) else [value])]
    lengths = [trial.shape[-1] for trial in signal.x[: len(vectors)]]
    if [len(own) for own in vectors] != lengths or vectors[0].dtype.kind not in "fiu" or min(lengths) < 2:
        return []
    steps = np.diff(vectors[0].astype(float))
    regular = np.isfinite(steps).all() and np.ptp(steps) < 0.5 * steps.mean()
    return vectors if regular and len(vectors) in (1, len(signal.x)) else []


def _step(times: np.ndarray) -> float:
    return (float(times[-1]) - float(times[0])) / (len(times) - 1)


def _rate(space: Workspace, signal: Signal, options: Options) -> float:
    if rate := _known_rate(space, signal, options):
        return rate
    hint = " A MOABB paradigm gives both with get_data(..., return_epochs=True)." * space.in_memory
    raise space.unclear(
        f"{space.name} does not state its sampling rate: pass sfreq= (--sfreq)"
        f"{'' if signal.channels else ', and the names of its channels as names='}.{hint}"
    )


def _starts(space: Workspace, signal: Signal, sfreq: float, options: Options) -> list[float]:
    """Return the seconds from the cue at which all trials start, or each."""
    if path := space.near(signal.path, signal.layout.tmin):
        return [input_checks.check_seconds(space.numbers(path)[0], "tmin")]
    if path := space.near(signal.path, signal.layout.lead):
        return [input_checks.check_seconds(-space.numbers(path)[0] / sfreq, "tmin")]
    if times := _times(space, signal):
        per_second = min((1, 1000), key=lambda unit: abs(_step(times[0]) * sfreq - unit) / unit)
        if signal.layout is not PLAIN or times[0][0] < 0:
            return [input_checks.check_seconds(own[0] / per_second, "tmin") for own in times]
    # An array that does not say when it starts does so at the user's tmin.
    return [options.tmin if options.tmin is not None else options.like.tmin if options.like else 0.0]


def _trials(space: Workspace, signal: Signal, options: Options) -> Contents:
    x, layout, lengths = signal.x, signal.layout, [trial.shape[-1] for trial in signal.x]
    contents = _wrap(space, signal, x if isinstance(x, np.ndarray) else x[0], options)
    starts = _starts(space, signal, contents.sfreq, options)
    marks, contents.cues = array_labels.unlabelled(len(x))
    if signal.labels and not options.labels and (positions := space.near(signal.path, layout.positions)):
        samples, kinds = space.numbers(positions) - 1, space.words(signal.labels[0])
        names = array_labels.at_time_zero(
            space.name, samples, kinds, len(x), lengths[0], -starts[0] * contents.sfreq
        )
        marks = [Event(0.0, name) for name in names]
        contents.cues = {name: name for name in names if name} or contents.cues
    elif len(signal.labels) > 1:
        raise InputError(f"{space.name} holds trials that are already cut, so labels= takes one variable.")
    elif signal.labels:
        marks, contents.cues = array_labels.marks(space, signal.path, signal.labels[0], layout, len(x))
    elif not space.in_memory:
        hints = listing(array_labels.label_vectors(space, signal.path, [len(x)]), 8)
        where = hints or "a variable, or a file of labels"
        notify(f"{space.name}: its trials are unlabelled. labels= (--labels) could name {where}.")
    if layout is PLAIN:
        paths = {name: path for name in input_checks.PER_TRIAL if (path := space.near(signal.path, name))}
        marks = array_labels.with_fields(marks, {n: space.array(p).squeeze() for n, p in paths.items()})

    if np.ptp(starts) * contents.sfreq > 0.5 or isinstance(x, list):
        if np.ptp(starts) > max(lengths) / contents.sfreq:  # times that run on from trial to trial
            notify(
                f"{space.name}: its trials have no time 0 in common, so times count from each one's start."
            )
            starts = [0.0]
        parts = [from_array(trial, "", "", contents.labels, contents.sfreq) for trial in x]
        contents.n_samples, contents.read = sum(lengths), end_to_end([(p.n_samples, p.read) for p in parts])
        place_trials(contents, lengths, np.broadcast_to(starts, len(x)).tolist(), marks)
    else:
        contents.epoch = (starts[0], lengths[0])
        period = lengths[0] / contents.sfreq
        contents.events = [replace(mark, onset=i * period - starts[0]) for i, mark in enumerate(marks)]
    return contents


def _recording(space: Workspace, signal: Signal, options: Options) -> Contents:
    assert isinstance(signal.x, np.ndarray)
    layout, labels = signal.layout, signal.labels
    if table := _as_table(space, signal, options):
        return text.from_table(table, replace(options, sfreq=_known_rate(space, signal, options)))
    contents = _wrap(space, signal, signal.x, options)
    clocks = ((layout.positions, contents.sfreq, 1), (layout.milliseconds, 1e3, 0), (layout.seconds, 1.0, 0))
    stated = ((space.near(signal.path, name), per_second, first) for name, per_second, first in clocks)
    onsets = next(((space.numbers(path) - first) / n for path, n, first in stated if path), None)
    if len(labels) == 2:
        if ((samples := space.numbers(labels[0])) % 1).any():
            raise InputError(f"{space.name}: expected whole numbers of samples in {labels[0]}.")
        onsets, labels = (samples - space.first_sample) / contents.sfreq, labels[1:]
    if onsets is not None:
        marks, cues = (
            array_labels.marks(space, signal.path, labels[0], layout, len(onsets))
            if labels
            else array_labels.unlabelled(len(onsets))
        )
        pairs = zip(onsets.tolist(), marks, strict=True)
        events = [replace(mark, onset=at) for at, mark in pairs if np.isfinite(at) and mark.name in cues]
        contents.breaks = [event.onset for event in events if event.name == "boundary"]
        contents.events = [event for event in events if event.name != "boundary"]
        if "" in cues or space.near(signal.path, layout.classes):
            contents.cues = cues
    elif labels and (layout is PLAIN or options.labels):
        array_labels.add_stim_events(contents, space, labels[0])
        if signal.inferred:
            contents.incidental = {event.name for event in contents.events}
    else:
        for path in filter(None, (space.near(signal.path, name) for name in layout.states.split())):
            if not contents.events:
                array_labels.add_stim_events(contents, space, path)
    if gains := space.near(signal.path, layout.gains):
        _calibrate(contents, signal.x, space, gains, space.near(signal.path, layout.offsets))
    return contents


def _calibrate(contents: Contents, x: np.ndarray, space: Workspace, gains: str, offsets: str | None) -> None:
    """Apply BCI2000's gains and offsets, unless its loader has: only then are there fractions in doubles."""
    if x.dtype == np.float64 and np.nan_to_num(x[:, :1000] % 1).any():
        return
    words, zeros = space.words(gains), space.numbers(offsets) if offsets else np.zeros(len(x))
    if min(len(words), len(zeros)) < len(x):
        raise space.unclear(f"{space.name} states no gain and offset for each of its {len(x)} channels.")
    contents.scale = np.array([bci2000.microvolts(word) for word in words[: len(x)]])
    contents.read = lambda rows, start, stop: x[rows, start:stop] - zeros[rows, None]


def _as_table(space: Workspace, signal: Signal, options: Options) -> Table | None:
    """Return a matrix as a table if there are clocks or markers among its channels, as in BrainFlow's."""
    assert isinstance(signal.x, np.ndarray)
    table = Table(space.name, header=list(signal.channels or ()), values=signal.x.T, format=space.format)
    if options.time_column or (options.labels and not signal.labels):
        return replace(table, values=table.values.astype(float))
    if signal.layout is not PLAIN or signal.labels or len(signal.x) > input_checks.MAX_CHANNELS:
        return None
    if signal.channels:
        marked = {"marker", "label"} & set(columns.by_names(table, None))
        mixed = bool(marked) and any(map(electrode, signal.channels))
    elif space.in_memory:
        mixed = any(map(unix_unit, signal.x))
    else:
        mixed = set(columns.by_values(table)) > {"eeg"}
    return replace(table, values=table.values.astype(float)) if mixed else None


def _a_variable_a_class(space: Workspace, options: Options) -> Contents:
    """Join the trials of several variables, each of which is a class."""
    assert options.signal
    if options.labels:
        raise InputError(
            "Several variables in signal= are a class each, so leave out labels= (--labels). To cut them at "
            "events, read one at a time and join them with Trials.concatenate."
        )
    signals = [find_signal(space, replace(options, signal=[name]), labelled=False) for name in options.signal]
    trials: list[np.ndarray] = []
    names, distinct = [], len({name.rpartition(".")[2] for name in options.signal}) == len(signals)
    for name, signal in zip(options.signal, signals, strict=True):
        own = [signal.x] if isinstance(signal.x, np.ndarray) and signal.x.ndim == 2 else list(signal.x)
        trials += own
        names += [name.rpartition(".")[2] if distinct else name] * len(own)
    if len({len(trial) for trial in trials}) > 1:
        raise space.unclear(f"{space.name}: {listing(options.signal)} differ in their number of channels.")
    space.values["classes of the variables"] = np.array(names)
    same = len({trial.shape for trial in trials}) == 1
    x = np.array(trials) if same else trials
    return _trials(space, replace(signals[0], x=x, labels=("classes of the variables",)), options)
