"""Running a benchmark's cells on a Dask cluster."""

from __future__ import annotations

import uuid
import warnings
from collections.abc import Generator, Sequence
from concurrent.futures import CancelledError

from eegzoo._extras import require
from eegzoo._version import __version__
from eegzoo.errors import FileError, InputError, notify
from eegzoo.evaluation.benchmarking import cells
from eegzoo.evaluation.benchmarking.cells import Attempt, Cell
from eegzoo.evaluation.split_trials import SplitTrials

_CONNECT_SECONDS = 10


def run_on_dask(address: str, todo: Sequence[Cell], split: SplitTrials) -> Generator[tuple[Cell, Attempt]]:
    """Yield cells as they finish. Workers need eegzoo, but neither the data files nor the output folder."""
    distributed = require("distributed", "dask", "Running on a Dask cluster")
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise FileError(
            f"Could not reach a Dask scheduler at {address} ({error}). Start one with `dask scheduler` "
            "and workers with `dask worker ADDRESS --nthreads 1`, or leave the scheduler out to run here."
        ) from error
    with client:
        versions = client.run(_version, on_error="return")
        if wrong := {worker: found for worker, found in versions.items() if found != __version__}:
            raise InputError(
                f"Every Dask worker needs eegzoo {__version__}; these answered otherwise: {wrong}."
            )
        if not versions:
            notify(f"The scheduler at {address} has no workers yet; waiting for some.")
        run = uuid.uuid4().hex
        with warnings.catch_warnings():
            # Scattered data dies with its workers. As a task, the scheduler keeps it and sends it again.
            warnings.filterwarnings("ignore", "Sending large graph")
            shared = client.submit(_same, split, key=f"trials-{run}")
        pending = {
            client.submit(cells.run, cell, shared, key=f"cell-{run}-{index}", priority=-index): cell
            for index, cell in enumerate(todo)
        }
        for future in distributed.as_completed(pending, loop=client.loop):
            try:
                attempt = future.result()
            except distributed.KilledWorker:
                attempt = Attempt(error="Every worker that tried this cell died, perhaps for lack of memory.")
            except (CancelledError, OSError) as error:
                raise FileError(
                    f"Lost the Dask scheduler at {address}, or it cancelled the run. The finished cells are "
                    "stored; the same command resumes from them."
                ) from error
            except Exception as error:
                attempt = cells.failed(error)
            yield pending[future], attempt


def _same(split: SplitTrials) -> SplitTrials:
    return split


def _version() -> str:
    return __version__
