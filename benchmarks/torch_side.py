"""braindecode's side of the benchmarks. Run it with the Python of an environment that has braindecode.

`torch_side.py latency` prints the time of one trial through ATCNet. `torch_side.py steps MODEL` times one
training step for each line on standard input, so that its caller can take turns with it.
"""

from __future__ import annotations

import json
import statistics
import sys
import time
from typing import Any
from unittest import mock

import torch


def build(name: str) -> Any:
    """Return braindecode's model for 22 x 1125 trials of four classes."""
    try:
        import torchaudio  # noqa: F401
    except (ImportError, OSError, RuntimeError):  # braindecode imports it, but these models never call it
        for module in ("torchaudio", "torchaudio.functional", "torchaudio.transforms"):
            sys.modules[module] = mock.MagicMock()
    from braindecode import models

    kind = {"atcnet": models.ATCNet, "eegnet": models.EEGNet}[name]
    return kind(n_chans=22, n_outputs=4, n_times=1125, sfreq=250)


def latency() -> None:
    model, x, times = build("atcnet").eval(), torch.randn(1, 22, 1125), []
    with torch.inference_mode():
        for _ in range(220):
            start = time.perf_counter()
            model(x)
            times.append(time.perf_counter() - start)
    print(json.dumps({"atcnet_ms": statistics.median(times[20:]) * 1e3}))


def steps(name: str) -> None:
    model, x, y = build(name).train(), torch.randn(64, 22, 1125), torch.arange(64) % 4
    optimizer = torch.optim.Adam(model.parameters())
    for _ in sys.stdin:
        optimizer.zero_grad()
        torch.nn.functional.cross_entropy(model(x), y).backward()
        optimizer.step()
        print("done", flush=True)


if __name__ == "__main__":
    if sys.argv[1] == "latency":
        latency()
    else:
        steps(sys.argv[2])
