"""The same training steps on two devices, side by side."""

from __future__ import annotations

import time
from typing import Any

import keras
import numpy as np
import tensorflow as tf

from eegzoo.assembly import architectures, chain
from eegzoo.data import Trials

_STEPS, _BATCH = 20, 64


def first_gpu() -> str | None:
    """Return the name of a GPU, if TensorFlow finds one."""
    return next((device.name for device in tf.config.list_logical_devices("GPU")), None)


def compared(model: keras.Model, trials: Trials, device: str) -> dict[str, Any]:
    """Take training steps with copies of a model, on the CPU and on `device`.

    The differences are those of the loss of the first step and of the probabilities after it.
    """
    x, y, found = trials.x[:_BATCH], trials.y[:_BATCH], []
    for place in ("CPU:0", device):
        with tf.device(place), architectures.seeded(0):  # so that both drop the same units
            copy = chain.compiled(chain.copy(model))
            copy._expect("train", float("inf"))  # compiled from the first step
            loss = copy.train_on_batch(x, y, return_dict=True)["loss"]
            answers, start = chain.in_chunks(copy, x), time.perf_counter()
            for _ in range(_STEPS):
                copy.train_on_batch(x, y)
            found.append((loss, answers, (time.perf_counter() - start) / _STEPS))
    (cpu_loss, cpu_answers, cpu_seconds), (loss, answers, seconds) = found
    return {
        "device": device,
        "loss_difference": abs(loss - cpu_loss),
        "probability_difference": float(np.abs(answers - cpu_answers).max()),
        "cpu_step_seconds": cpu_seconds,
        "step_seconds": seconds,
        "speedup": cpu_seconds / seconds,
    }
