"""The steps from what a format gives to `Trials`: naming, scaling, choosing cues and cutting."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from eegzoo._files import PathLike
from eegzoo.data.channels import find_channels
from eegzoo.data.formats import open_all, open_one
from eegzoo.data.formats.mne_objects import is_mne
from eegzoo.data.formats.options import EventChoice, Names, Options
from eegzoo.data.reading.loading import load_signal
from eegzoo.data.reading.remembering import recalled
from eegzoo.data.reading.trials_from_files import to_trials
from eegzoo.data.recording import Recording
from eegzoo.data.resampling import resample as change_rate
from eegzoo.data.signature import signature_of, takes_any_cap
from eegzoo.data.trials import Trials, picked_for
from eegzoo.data.units import Unit
from eegzoo.errors import InputError


def read(
    source: Any,
    events: EventChoice = None,
    *,
    tmin: float | None = None,
    tmax: float | None = None,
    like: Any = None,
    interpolate: bool = False,
    channels: Sequence[str] | None = None,
    exclude: Sequence[str] | None = None,
    names: Names = None,
    sfreq: float | None = None,
    resample: float | None = None,
    unit: Unit | None = None,
    event_table: PathLike | None = None,
    cue_offset: float | None = None,
    window: float | None = None,
    step: float | None = None,
    drop_artifacts: bool = False,
    ica: bool = False,
    subjects: Any = None,
    sessions: Any = None,
    runs: Any = None,
    task: str | None = None,
    stream: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    signal: str | Sequence[str] | None = None,
    labels: int | PathLike | Sequence[str] | None = None,
    axes: str | Sequence[str] | None = None,
    time_column: int | str | None = None,
) -> Trials:
    """Read EEG and cut it into trials, in microvolts.

    Args:
        source: A file (any that MNE reads, XDF, OpenViBE, BCI2000, MATLAB, NumPy, text or Excel), a BIDS
            folder, a folder with a folder of trials for each class, an MNE Raw or Epochs, an array, (X, y),
            what a MOABB paradigm returns, or a list of these.
        events: The cues and their classes, as {"T1": "left_hand", "T2": "right_hand"}, or a list of
            events that are their own classes. A class of None gives unlabelled trials. By default, the
            file's own classes where they are plain.
        tmin, tmax: The window in seconds from the cue, without the sample at `tmax`. By default that of
            `like`, that of trials which are already cut, or 0 to 4 s.
        like: A model or `Signature` whose channels, rate, window and class order the trials take. A
            model for any cap, such as "motor-imagery", gives only its class order. One that was fitted
            to a file of the same kind also gives the options with which that was read, with a notice.
        interpolate: Estimate the electrodes of `like` that are missing, instead of refusing.
        channels, exclude: The channels to keep, in order, or to leave out. By default, all EEG is kept.
        names: Names for the file's channels: a list in order, {old: new}, or a table of channels.
        sfreq: The rate in hertz of a source that does not state it.
        resample: A new rate in hertz.
        unit: The unit of the stored values: "V", "mV", "uV", "nV" or microvolts per value.
        event_table: A CSV, TSV or MATLAB file of events, used instead of the recording's own.
        cue_offset: Seconds from each event to its cue, where the events mark something else.
        window, step: Sliding windows, in seconds: within each trial if `events` is given or the trials are
            already cut, and otherwise unlabelled over the whole recording.
        drop_artifacts: Leave out the trials that the file flags.
        ica: Remove eye artefacts by ICA, fitted to each file.
        subjects, sessions, runs: Which to keep, where the source has several.
        task: The task to read from a BIDS folder.
        stream: The name of the EEG stream in an XDF file that has several, or its number in a .ov file.
        encoding, decimal: The code page and decimal mark of a text file, where they cannot be told.
        signal: The variable that holds the signal, such as "data.trial", or a workbook's sheet. Several
            variables are a class each.
        labels: Where the labels are: a variable, the two variables of the events' samples and codes, a
            file of labels, a column (by name, or number from 1), a channel, a marker stream or a BCI2000
            state. "folder" or "filename" makes each file a trial of the class that is named there.
        axes: The order of an array's or table's axes, such as "samples,channels,trials".
        time_column: The column of a table that is its clock, or "none".
    """
    options = _settled(source, {name: value for name, value in locals().items() if name != "source"})
    return to_trials(open_all(source, options), options)


def read_continuous(source: Any, **options: Any) -> Recording:
    """Read one recording without cutting it.

    Takes the options of `read` that concern channels, units, rates and formats; `like` gives the
    recording a model's channels and rate.
    """
    settled = _settled(source, options, cues=False)
    contents = open_one(source, settled)
    if contents.epoch:
        raise InputError(f"{contents.name} holds trials that are already cut, not a continuous recording.")
    recording = load_signal(contents, settled)
    if settled.like:
        x, channels = picked_for(recording.x, recording.channels, settled.like, settled.interpolate)
        recording = replace(recording, x=x, channels=channels)
    rate = settled.like.sfreq if settled.like else settled.resample or recording.sfreq
    if rate != recording.sfreq:
        recording = replace(recording, x=change_rate(recording.x, recording.sfreq, rate), sfreq=rate)
    return recording


def _settled(source: Any, given: dict[str, Any], *, cues: bool = True) -> Options:
    """Return the user's options, and for the rest those that the model `like` remembers."""
    given = {name: list(value) if isinstance(value, Iterator) else value for name, value in given.items()}
    return Options.of(**given | recalled(source, given, given.get("like"), cues=cues))


def as_trials(source: Any, like: Any = None) -> Any:
    """Return MNE Epochs as `Trials`, with the channels of the model `like` if they have them all.

    Anything else is returned as it is, except a Raw, which has yet to be cut.
    """
    if not is_mne(source):
        return source
    if not hasattr(source, "events"):
        raise InputError(
            "Expected trials, found a continuous Raw. Cut it with eegzoo.read(raw, events={...})."
        )
    wanted = None if like is None or takes_any_cap(like) else signature_of(like).channels
    if wanted and None in find_channels(source.ch_names, wanted):
        wanted = None
    return read(source, channels=wanted)
