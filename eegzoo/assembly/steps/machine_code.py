"""Carrying XLA's machine code for a CPU from one process to the next.

TensorFlow can keep it in a folder, but then any fault there fails every compiled function of the process,
and nothing tells one processor's code from another's. So its folder is in memory, and `store` does the rest.
"""

from __future__ import annotations

import functools
import hashlib
import os
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import tensorflow as tf

from eegzoo._environment import XLA_FOLDER
from eegzoo.assembly.steps import store

_lock = threading.Lock()


@contextmanager
def kept(call: str) -> Iterator[None]:
    """Offer XLA the code that was stored for this call, and store what it compiles in the block."""
    if XLA_FOLDER not in os.environ.get("TF_XLA_FLAGS", ""):
        yield
        return
    key = "code-" + hashlib.sha256(repr((call, _machine())).encode()).hexdigest()
    with _lock:
        for name, content in store.read(key).items():
            with tf.io.gfile.GFile(f"{XLA_FOLDER}/{Path(name).name}", "wb") as file:
                file.write(content)
        before = _files()
        yield
        new = {}
        for path in _files():
            if path not in before:
                with tf.io.gfile.GFile(path, "rb") as file:
                    new[Path(path).name] = file.read()
            tf.io.gfile.remove(path)
        if new:
            store.write(key, new)


def _files() -> list[str]:
    return tf.io.gfile.glob(f"{XLA_FOLDER}/*.pb")


@functools.cache
def _machine() -> list[object]:
    """Return what the code depends on besides its graph."""
    first = Path("/proc/cpuinfo").read_text().partition("\n\n")[0]
    processor = re.findall(r"(?m)^(?:model|cpu family|flags|Features|CPU part)\b.*", first)
    threads = len(os.sched_getaffinity(0)), tf.config.threading.get_intra_op_parallelism_threads()
    settings = [os.environ.get(name) for name in ("XLA_FLAGS", "TF_XLA_FLAGS")]
    return [processor, threads, settings, tf.__version__, tf.version.GIT_VERSION]
