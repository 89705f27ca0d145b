"""Files of arrays, with the files beside them that hold their labels or their header."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from eegzoo.data.formats import bnci, decoding, matlab, numpy_files
from eegzoo.data.formats.array_signal import layout_of
from eegzoo.data.formats.arrays import from_workspace
from eegzoo.data.formats.contents import Contents
from eegzoo.data.formats.failures import check_file, reading
from eegzoo.data.formats.layouts import PLAIN, WORKSPACES
from eegzoo.data.formats.options import Options
from eegzoo.data.formats.parsing import read_table
from eegzoo.data.formats.variables import Value, Workspace
from eegzoo.errors import FileError, InputError, notify

LABEL_FILES = (".npy", ".mat", ".csv", ".tsv", ".txt")


def open_mat(path: Path, options: Options) -> Contents:
    """Open a .mat file by the variables that it holds."""
    variables = matlab.load_mat(path)
    if list(variables) == ["classlabel"]:
        raise FileError(
            f"{path.name} holds only the true labels of a BCI Competition recording, not its signal. Put it "
            "in a folder with the .gdf files, and load 'bci2a' or 'bci2b' with that folder as path= (--path)."
        )
    if (runs := bnci.runs_of(variables)) and not (options.signal or options.labels or options.axes):
        return bnci.from_runs(runs, path.name, options)
    space = Workspace(path.name, "MATLAB arrays", first_sample=1).add(variables)
    for layout in WORKSPACES:
        if layout.beside and path.name.startswith(layout.beside[0]):
            other = path.with_name(layout.beside[1] + path.name.removeprefix(layout.beside[0]))
            if layout.signal in space.values and layout_of(space, layout.signal) is PLAIN and other.is_file():
                space.add({**matlab.load_mat(other), **variables})
    return _open(space, path, options)


def open_numpy(path: Path, options: Options) -> Contents:
    """Open a .npz or .npy file."""
    if path.suffix.lower() == ".npz":
        return _open(numpy_files.load_npz(path), path, options)
    space = numpy_files.load_npy(path)
    if not options.labels and (beside := numpy_files.labels_beside(path)):
        notify(f"{path.name}: took its labels from {beside.name}.")
        options = replace(options, labels=[str(beside)])
    return _open(space, path, options)


def _open(space: Workspace, path: Path, options: Options) -> Contents:
    """Open the variables, after those of labels= that are files have joined them."""
    names = list(options.labels or ())
    for index, name in enumerate(names):
        if name not in space.values and name.lower().endswith(LABEL_FILES):
            file = Path(name).expanduser()
            file = file if file.exists() or not (path.parent / file).exists() else path.parent / file
            names[index] = file.name
            space.values[file.name] = _labels_in(file, options)
    return from_workspace(space, replace(options, labels=names or None))


def _labels_in(path: Path, options: Options) -> Value:
    check_file(path)
    with reading(path.name):
        if path.suffix.lower() == ".npy":
            values = list(numpy_files.load_npy(path).values.values())
        elif path.suffix.lower() == ".mat":
            values = list(Workspace(path.name, "").add(matlab.load_mat(path)).values.values())
        else:
            values = _labels_in_text(path, options)
    if len(values) != 1:
        raise InputError(
            f"{path.name}: expected one list of labels, found {len(values)} variables or columns. A table "
            "of events with their times goes to event_table= (--event-table)."
        )
    return values[0]


def _labels_in_text(path: Path, options: Options) -> list[Value]:
    lines = [word for line in decoding.lines_of(path, options.encoding) if (word := line.strip(' \t,;"'))]
    if not any(re.search(r"[,;\t|]", line) or decoding.looks_numeric(line) for line in lines[-5:]):
        # A list of words has a header only if its first line is none of the labels.
        return [np.array(lines if lines[:1] and lines[0] in lines[1:] else lines[1:], str)]
    table = read_table(path, replace(options, signal=None))
    column = table.column(*PLAIN.labels.split())
    columns = list(range(table.values.shape[1])) if column is None else [column]
    return [np.array(table.words(c)) for c in columns if c in table.texts] or [table.values[:, columns]]
