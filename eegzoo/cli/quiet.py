"""Keep TensorFlow's start-up noise off the terminal."""

from __future__ import annotations

import logging
import os
import sys


def silence_tensorflow() -> None:
    """Send what native libraries print to nowhere, while Python's `sys.stderr` goes on as before.

    TensorFlow writes some lines before it reads its own log level. `EEGZOO_DEBUG=1` keeps them all.
    """
    if os.environ.get("EEGZOO_DEBUG"):
        return
    os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
    for name in ("tensorflow", "absl"):
        logging.getLogger(name).addFilter(lambda record: record.levelno >= logging.ERROR)
    if sys.stderr is sys.__stderr__ and sys.stderr is not None:
        sys.stderr.flush()
        sys.stderr = os.fdopen(os.dup(2), "w", 1, sys.stderr.encoding, "backslashreplace")
        nowhere = os.open(os.devnull, os.O_WRONLY)
        os.dup2(nowhere, 2)
        os.close(nowhere)
