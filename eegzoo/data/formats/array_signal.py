"""Find the signal among a file's variables, with its labels, its channel names and the order of its axes."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

import numpy as np

from eegzoo.data.channels import electrode, listing
from eegzoo.data.formats import array_labels, axes
from eegzoo.data.formats.layouts import PLAIN, WORKSPACES, Variables
from eegzoo.data.formats.options import Options
from eegzoo.data.formats.variables import PICKLED, Value, Workspace, describe
from eegzoo.errors import notify


@dataclass(frozen=True)
class Signal:
    """`x` is (channels, samples), (trials, channels, samples), or a list of trials of different lengths."""

    path: str
    layout: Variables
    x: np.ndarray | list[np.ndarray]
    channels: list[str] | None = None
    labels: tuple[str, ...] = ()  # the variable of the labels, or those of the events' samples and codes
    inferred: bool = False  # whether only their length marks them as labels


def find_signal(space: Workspace, options: Options, *, labelled: bool = True) -> Signal:
    """Return the signal, or refuse with the options that would settle what the file leaves open."""
    path = space.chosen(options.signal[0], "signal") if options.signal else _choose(space)
    if not _is_signal(x := space.get(path)):
        raise space.unclear(
            f"{space.name}: expected numbers shaped (trials, channels, samples) or (channels, samples) in "
            f"{path}, found {describe(x)}. Name the signal with signal= (--signal)."
        )
    if isinstance(x, list):
        x = [np.atleast_2d(cell) for cell in x]
    elif x.ndim > 3 and not options.axes:
        x = x.squeeze()
    signal = Signal(path, layout_of(space, path), x)
    signal = replace(signal, channels=_channel_names(space, signal))
    if labelled:
        signal = _with_labels(space, signal, options)
    x = _arranged(space, signal, _order(space, signal, options))
    n_channels = x.shape[-2] if isinstance(x, np.ndarray) else len(x[0])
    if signal.channels and len(signal.channels) != n_channels:
        if not options.names:
            raise space.unclear(
                f"{space.name} has {len(signal.channels)} names for {n_channels} channels. Give one for each "
                "with names= (--names), or the order of the axes with axes= (--axes)."
            )
        return replace(signal, x=x, channels=None)
    return replace(signal, x=x)


def layout_of(space: Workspace, path: str) -> Variables:
    """Return the known layout in which a variable is the signal."""
    for layout in WORKSPACES:
        needs = (need.replace("|", " ") for need in layout.needs.split())
        if path in space.ending_in(layout.signal) and all(space.near(path, need) for need in needs):
            return layout
    return PLAIN


def _choose(space: Workspace) -> str:
    """Return the signal of a known layout, the one that is called as signals are, or the only large array."""
    usable = [path for path, value in space.values.items() if _is_signal(value) or value is PICKLED]
    large = [path for path in usable if _is_large(space.values[path])]
    named = {path for layout in WORKSPACES for path in space.ending_in(layout.signal)}
    groups = [[path for path in usable if path in named and layout_of(space, path) is not PLAIN]]
    groups += [[path for path in usable if path.lower() == name] for name in ("x", "data", "eeg")]
    groups += [[path for path in space.ending_in(name) if path in large] for name in PLAIN.signal.split()]
    groups += [large, [path for path in usable if space.values[path] is PICKLED][:1]]
    if len(found := next(filter(None, groups), [])) != 1:
        problem = f"several signals ({listing(found, 8)})" if found else "no signal called x, X, data or eeg"
        classes = " Several, with commas, are read as a class each." if found else ""
        raise space.unclear(f"{space.name} has {problem}. Name it with signal= (--signal).{classes}")
    shapes = {path: getattr(space.values[path], "shape", ()) for path in (*large, *found)}
    own = shapes.pop(found[0])
    if others := [
        p for p, shape in shapes.items() if len(shape) == len(own) == 3 and len({*shape} & {*own}) > 1
    ]:
        notify(f"{space.name}: read {found[0]}, not {listing(others, 8)}. Choose with signal= (--signal).")
    return found[0]


def _is_signal(value: Value) -> bool:
    arrays = [] if isinstance(value, str) else value if isinstance(value, list) else [value]
    return bool(arrays) and all(one.dtype.kind in "fiu" and one.size > 1 for one in arrays)


def _is_large(value: Value) -> bool:
    """Tell a matrix of measurements from a vector, a small table or a matrix of flags."""
    if isinstance(first := value[0] if isinstance(value, list) else value, str):
        return False
    return max(first.shape) >= 32 and first.squeeze().ndim > 1 and len(np.unique(first.flat[::97])) > 2


def _shape(signal: Signal) -> tuple[int, ...]:
    x = signal.x
    return (len(x), *x[0].shape) if isinstance(x, list) else np.atleast_2d(x).shape


def _channel_names(space: Workspace, signal: Signal) -> list[str] | None:
    """Return the list that is called as channel names are, or else the one that holds electrodes."""
    spellings, shape = f"{signal.layout.channels} {PLAIN.channels}".split(), _shape(signal)
    for path in filter(None, (space.near(signal.path, spelling) for spelling in spellings)):
        value = space.get(path) if space.values[path] is PICKLED else space.values[path]
        listed = isinstance(value, np.ndarray) and (value.dtype.kind == "U" or 1 < value.size in shape)
        if listed and all(words := space.words(path)):
            together = re.split(r"[,;\s]+", words[0])  # as in "C3, Cz, C4"
            return together if len(words) == 1 < len(together) in shape else words
    for path, value in space.values.items():
        if isinstance(value, np.ndarray) and value.dtype.kind == "U" and 1 < value.size in shape:
            words = space.words(path)
            if len(set(words)) == len(words) < 2 * sum(electrode(word) is not None for word in words):
                return words
    return None


def _with_labels(space: Workspace, signal: Signal, options: Options) -> Signal:
    path, shape = signal.path, _shape(signal)
    if options.labels:
        first = options.labels[0]
        if (
            len(shape) == 2
            and first not in space.values
            and (first.isdecimal() or first in (signal.channels or ()))
        ):
            return signal  # one of its channels
        if len(options.labels) > 2:
            raise space.unclear(f"{space.name}: labels= takes one variable, or two for samples and codes.")
        return replace(signal, labels=tuple(space.chosen(name, "labels", path) for name in options.labels))
    if signal.layout is not PLAIN:
        return replace(signal, labels=tuple(filter(None, [space.near(path, signal.layout.labels)])))
    named = space.near(path, "events") if len(shape) == 2 else None
    named = named or array_labels.named_labels(space, path, shape)
    if named and (space.array(named).size not in shape or space.array(named).tolist() != signal.channels):
        return replace(signal, labels=(named,))
    vectors = array_labels.label_vectors(space, path, shape if len(shape) > 2 else (max(shape),))
    likely = [own for own in vectors if own.rpartition(".")[0] in ("", path.rpartition(".")[0])]
    if len(likely) == 1 and len(shape) > 2:
        notify(f"{space.name}: took {likely[0]} for the labels. Choose others with labels= (--labels).")
    return replace(signal, labels=tuple(likely), inferred=True) if len(likely) == 1 else signal


def _counts(space: Workspace, signal: Signal, options: Options) -> dict[str, int]:
    """Return the sizes of axes that the names and the labels settle."""
    shape, counts = _shape(signal), {}
    names = signal.channels or (options.names if isinstance(options.names, list | tuple) else ())
    if len(names) in shape:
        counts["channels"] = len(names)
    if len(signal.labels) == 1 and isinstance(signal.x, np.ndarray):
        count = array_labels.count_labelled(space.array(signal.labels[0]))
        if len(shape) == 3 and count in shape:
            counts["trials"] = count
        elif len(shape) == 2 and count == max(shape):
            counts["samples"] = count
    return counts


def _order(space: Workspace, signal: Signal, options: Options) -> axes.Order:
    """Return the order of the axes of an array, or of each of its cells."""
    x, path = signal.x[0] if isinstance(signal.x, list) else signal.x, signal.path
    if x.ndim == 1:
        return ("samples",)
    if x.ndim > 2 and isinstance(signal.x, list):
        raise space.unclear(
            f"{space.name}: each cell of {path} holds several trials. Choose one, or several as a class "
            f"each, as in signal=['{path}.1', '{path}.2'] (--signal {path}.1,{path}.2)."
        )
    if stated := tuple(options.axes or signal.layout.axes.split()):
        whole = len(stated) == x.ndim and x is signal.x
        if len(order := stated if whole else tuple(axis for axis in stated if axis != "trials")) != x.ndim:
            raise space.unclear(
                f"{space.name}: {path} is shaped {x.shape}, which does not fit the axes {','.join(stated)}. "
                "Give one for each size with axes= (--axes)."
            )
        return order
    counts = _counts(space, signal, options)
    if x.ndim == 3 and "trials" not in counts and (shared := _order_of_training_set(space, path, options)):
        return shared
    orders = axes.candidates(x.shape, counts) if x.ndim < 4 else []
    if space.in_memory and x.ndim == 3:  # labels that fit another axis are more likely the wrong labels
        if "trials" in counts and counts["trials"] != len(x):
            return axes.USUAL
        orders = [order for order in orders if order[0] == "trials"]
    confirmed = "trials" in counts and not signal.inferred and orders == [axes.USUAL]
    unsure = x.ndim == 3 and not space.in_memory and not confirmed
    if rival := unsure and len(orders) == 1 and axes.rival(x, orders[0], counts):
        orders.append(rival)
    if len(orders) != 1:
        guess = rival or axes.by_size(x.shape, counts.get("channels"))
        raise space.unclear(
            f"{space.name}: {path} is shaped {x.shape}. Its axes may be swapped from trials, channels, "
            "samples, and nothing settles which is which. Give their order, as in "
            f"axes='{','.join(guess)}' (--axes)."
        )
    if orders[0] != axes.USUAL[-x.ndim :] or (unsure and not counts):
        notify(
            f"{space.name}: by its sizes, {path} is ({', '.join(orders[0])}). If not, pass axes= (--axes)."
        )
    return orders[0]


def _order_of_training_set(space: Workspace, path: str, options: Options) -> axes.Order | None:
    """Test trials may come without labels, but are laid out as those for training are."""
    twin = re.sub("(?i)test", "train", path)
    for own in space.ending_in(twin)[:1] if twin != path else ():
        stored = getattr(space.values[own], "shape", ())
        if len(stored) == len(set(stored)) == 3:
            shape = _shape(find_signal(space, replace(options, signal=[own], labels=None)))
            return tuple(axes.USUAL[shape.index(size)] for size in stored)
    return None


def _arranged(space: Workspace, signal: Signal, order: axes.Order) -> np.ndarray | list[np.ndarray]:
    if isinstance(signal.x, np.ndarray):
        x = axes.arranged(signal.x, order)
        one_label = (
            len(signal.labels) == 1 and signal.layout is PLAIN and space.array(signal.labels[0]).size == 1
        )
        return x[None] if x.ndim == 2 and one_label else x
    trials = [axes.arranged(cell, order) for cell in signal.x if cell.ndim == len(order) == 2]
    if len(trials) < len(signal.x) or len({len(trial) for trial in trials}) > 1:
        raise space.unclear(
            f"{space.name}: expected trials with the same channels in {signal.path}, found "
            f"{describe(space.get(signal.path))}. Name the signal with signal=, or its axes with axes=."
        )
    return np.array(trials) if len({trial.shape for trial in trials}) == 1 else trials
