"""Keep the start-up noise of native libraries off the terminal, and nothing else."""

from __future__ import annotations

import codecs
import io
import logging
import os
import subprocess
import sys
from contextlib import suppress

_NOISE = rb"""(?x) \s*$
  | WARNING:\ All\ log\ messages\ before | To\ enable\ the\ following\ instructions
  | ([IW]\d{4}\ |\d{4}-\d\d-\d\d\ [\d:.]+:\ [IW]\ )                 # TensorFlow's remarks
  | .*(Unable\ to\ register\ cu\w+\ factory|failed\ call\ to\ cuInit)  # on any machine without a GPU
  | (===\ Source\ Location\ Trace|external/\S+:\d+\s*$)
  | INFO:\  | .*\ INFO\|                                            # LiteRT's and liblsl's
"""
# It runs in a process of its own, which still passes on the last words of one that aborts.
_FILTER = f"""
import re, signal, sys
signal.signal(signal.SIGINT, signal.SIG_IGN)
for line in sys.stdin.buffer:
    if not re.match({_NOISE!r}, line):
        sys.stdout.buffer.write(line)
        sys.stdout.buffer.flush()
"""
_PLAIN = {"µ": "u", "μ": "u", "×": "x", "…": "...", "–": "-", "—": "-"}


def silence_tensorflow() -> None:
    """Filter what native libraries print, while Python's `sys.stderr` goes on as before.

    TensorFlow writes some lines before it reads its own log level. `EEGZOO_DEBUG=1` keeps them all.
    """
    if os.environ.get("EEGZOO_DEBUG"):
        return
    os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
    for name in ("tensorflow", "absl"):
        logging.getLogger(name).addFilter(lambda record: record.levelno >= logging.ERROR)
    if sys.stderr is sys.__stderr__ and sys.stderr is not None:
        sys.stderr.flush()
        source, sink = os.pipe()
        with suppress(OSError):  # then the noise stays
            subprocess.Popen([sys.executable, "-I", "-S", "-c", _FILTER], stdin=source, stdout=2)
            sys.stderr = os.fdopen(os.dup(2), "w", 1, sys.stderr.encoding)
            os.dup2(sink, 2)
        os.close(source)
        os.close(sink)


def write_in_any_code_page() -> None:
    """Have characters that the output's code page lacks spelled plainly, where Python would raise."""

    def plainly(error: UnicodeError) -> tuple[str, int]:
        assert isinstance(error, UnicodeEncodeError)
        lacking = error.object[error.start : error.end]
        return "".join(_PLAIN.get(char) or ascii(char)[1:-1] for char in lacking), error.end

    codecs.register_error("eegzoo", plainly)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="eegzoo")
