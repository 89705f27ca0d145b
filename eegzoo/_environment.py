"""The environment variables that TensorFlow reads once, and so must be set before it runs anything."""

from __future__ import annotations

import os

XLA_FOLDER = "ram://eegzoo"


def keeps_steps() -> bool:
    """Return whether the user has left the cache of compiled steps on."""
    return os.environ.get("EEGZOO_STEP_CACHE") != "0"


def prepare() -> None:
    """Choose TensorFlow's allocator and XLA's cache."""
    # XLA asks for one large scratch buffer per step. From malloc it arrives as fresh pages each time,
    # and faulting them in takes a third of the step; TensorFlow's own allocator keeps them.
    os.environ.setdefault("TF_CPU_ALLOCATOR_USE_BFC", "true")
    flags = os.environ.get("TF_XLA_FLAGS", "")
    wanted = keeps_steps() and os.access("/proc/cpuinfo", os.R_OK)
    if wanted and "persistent_cache" not in flags and flags.strip()[:1] in ("", "-"):  # else a file of flags
        ours = f"--tf_xla_persistent_cache_directory={XLA_FOLDER} --tf_xla_persistent_cache_device_types=CPU"
        os.environ["TF_XLA_FLAGS"] = f"{flags} {ours}".strip()
