"""The loop over epochs.

Keras' `fit` makes a new iterator for each validation, and reads and resets each metric by eager operations.
With a few trials, and so two steps to an epoch, that takes a third as long as the steps do.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import keras
import tensorflow as tf

from eegzoo.assembly.steps.step import Steps


def run_epochs(
    steps: Steps,
    training: tf.data.Dataset,
    validation: tf.data.Dataset | None,
    epochs: range,
    length: int,
    hooks: list[keras.callbacks.Callback],
) -> None:
    """Train a working copy for `epochs` of `length` steps each, calling `hooks` as Keras' `fit` would."""
    worker, strategy = steps.model, steps.model.distribute_strategy
    callbacks = keras.callbacks.CallbackList(hooks, model=worker, verbose=0, epochs=epochs.stop, steps=length)
    batches = iter(strategy.experimental_distribute_dataset(training))
    held = [] if validation is None else list(strategy.experimental_distribute_dataset(validation))
    # By the whole run's length, so that a resumed run is compiled if an unbroken one would be.
    steps.expect("train", epochs.stop * length, afresh=True)
    steps.expect("test", epochs.stop * len(held), afresh=True)

    def one_pass(job: str, source: Iterator[Any], count: int) -> dict[str, Any]:
        for variable in worker.metrics_variables:  # each is the total or the count of a mean
            variable.value.assign(0)
        for number in range(count):
            getattr(callbacks, f"on_{job}_batch_begin")(number)
            logs = steps.run(job, next(source))
            getattr(callbacks, f"on_{job}_batch_end")(number, logs)
            if job == "train" and worker.stop_training:
                break
        totals = worker.get_metrics_result() if strategy.num_replicas_in_sync > 1 else logs
        return {name: float(totals[name]) for name in sorted(totals)}

    worker.stop_training, logs = False, {}
    callbacks.on_train_begin()
    for epoch in epochs:
        callbacks.on_epoch_begin(epoch)
        logs = one_pass("train", batches, length)
        if held:
            callbacks.on_test_begin()
            callbacks.on_test_end(scores := one_pass("test", iter(held), len(held)))
            logs |= {f"val_{name}": value for name, value in scores.items()}
        callbacks.on_epoch_end(epoch, logs)
        if worker.stop_training:
            break
    callbacks.on_train_end(logs)
