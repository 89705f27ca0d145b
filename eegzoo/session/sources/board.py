"""An amplifier that BrainFlow drives."""

from __future__ import annotations

import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from eegzoo._extras import require
from eegzoo.data import units
from eegzoo.data.channels import canonical_names, listing, renamed
from eegzoo.data.formats.contents import numbered
from eegzoo.errors import FileError, InputError, first_line, notify, unknown_name
from eegzoo.session.sources import Chunk, Source, eeg_rows

_POLL_SECONDS, _BUFFER_SECONDS = 0.02, 120


class Board(Source):
    """`name` is BrainFlow's, as in "cyton-daisy", and `settings` are fields of its `BrainFlowInputParams`."""

    def __init__(
        self,
        name: str,
        settings: Mapping[str, str],
        *,
        names: Any = None,
        channels: Sequence[str] | None = None,
        exclude: Sequence[str] | None = None,
        unit: units.Unit | None = None,
    ) -> None:
        self._flow = flow = require("brainflow", "session", "A board")
        flow.BoardShim.disable_board_logger()
        number, params = _number(flow, name), _params(flow, settings)
        self.name, self.unit = f"the {name} board", units.factor_of(unit or "uV")
        if number < flow.BoardIds.SYNTHETIC_BOARD and "master_board" not in settings:
            raise InputError(f"Say which board {self.name} stands for: --board-option master_board=cyton.")
        self._shim = flow.BoardShim(number, params)
        facts = flow.BoardShim.get_board_descr(self._shim.get_board_id())
        if not (rows := facts.get("eeg_channels")):
            raise InputError(f"BrainFlow knows no EEG channels of {self.name}. Choose an EEG amplifier.")
        labels = facts["eeg_names"].split(",") if facts.get("eeg_names") else numbered(len(rows))
        if names is None and facts.get("eeg_names"):
            notify(
                f"Taking BrainFlow's electrodes for {self.name}: {listing(labels)}. If yours are plugged in "
                "otherwise, give them in order with --names."
            )
        labels = canonical_names(renamed(labels, names, self.name))
        kept = eeg_rows(self.name, labels, channels, exclude)
        self.channels, self._rows = [labels[i] for i in kept], [rows[i] for i in kept]
        self.sfreq, self._clock = float(facts["sampling_rate"]), facts["timestamp_channel"]
        self.simulated = self._shim.get_board_id() == flow.BoardIds.SYNTHETIC_BOARD
        try:
            self._shim.prepare_session()
            self._shim.start_stream(round(_BUFFER_SECONDS * self.sfreq))
        except flow.BrainFlowError as error:
            self.close()
            raise FileError(
                f"Could not start {self.name} ({first_line(error)}). Switch it on, close other programs that "
                "use it, and say where it is, as in --board-option serial_port=COM3."
            ) from error

    def pull(self) -> Chunk:
        time.sleep(_POLL_SECONDS)
        try:
            data = self._shim.get_board_data()
        except self._flow.BrainFlowError as error:
            raise FileError(
                f"Lost {self.name} ({first_line(error)}). Every finished trial is kept; plug it in and run "
                "the same command again."
            ) from error
        return data[self._rows], data[self._clock]

    def time_of(self, moment: float) -> float:
        return time.time() - (time.perf_counter() - moment)

    def close(self) -> None:
        with suppress(self._flow.BrainFlowError):
            self._shim.release_session()


def _number(flow: Any, name: str) -> int:
    def spelled(text: str) -> str:
        return text.lower().replace("_", "-").replace("-board", "")

    known = {spelled(board.name): board.value for board in flow.BoardIds if board.name != "NO_BOARD"}
    known["playback"] = known["playback-file"]
    if (number := {**known, **{str(value): value for value in known.values()}}.get(spelled(name))) is None:
        raise unknown_name("board", name, known)
    return int(number)


def _params(flow: Any, settings: Mapping[str, str]) -> Any:
    params = flow.BrainFlowInputParams()
    for key, text in settings.items():
        if key not in vars(params):
            raise unknown_name("board option", key, vars(params))
        if key == "master_board":
            params.master_board = _number(flow, text)
        elif isinstance(getattr(params, key), str):
            setattr(params, key, text)
        elif text.isdecimal():
            setattr(params, key, int(text))
        else:
            raise InputError(f"Expected a whole number for the board option {key}, found {text!r}.")
    return params
