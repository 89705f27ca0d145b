"""A model's steps, which run eagerly while the job is short, and else as XLA programs."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import keras
import tensorflow as tf

from eegzoo import _internals
from eegzoo.assembly.steps import graphs, machine_code

# For ATCNet, about as many eager steps take as long as tracing and compiling do.
EAGER_STEPS = {"train": 8, "test": 16, "predict": 16}

_called: set[str] = set()


class Steps:
    """Runs a model's step of "train", "test" or "predict" on one batch.

    Whether a step is compiled follows from counts alone, never from a clock or from what is cached, so a
    program's results repeat. With `any_size`, one graph serves batches of all sizes.
    """

    def __init__(self, model: keras.Model, *, any_size: bool = False) -> None:
        self.model, self.any_size = model, any_size
        self.eager_left = dict(EAGER_STEPS)
        self.stock: dict[str, Callable[..., Any]] = {}
        self.traced: dict[str, dict[str, tuple[str, Callable[..., Any]]]] = {}

    def renew(self, job: str, stock: Callable[..., Any]) -> None:
        """Forget a job's traces. `stock` is Keras' own function for it, which a model without XLA keeps."""
        self.stock[job], self.traced[job], self.eager_left[job] = stock, {}, EAGER_STEPS[job]

    def expect(self, job: str, steps: float, *, afresh: bool = False) -> None:
        """Say how many steps are coming, so that a long job is compiled from its first.

        Short jobs add up until compiling pays, unless each counts `afresh`.
        """
        left = EAGER_STEPS[job] if afresh else self.eager_left[job]
        self.eager_left[job] = 0 if steps > left else left

    def run(self, job: str, data: Any) -> Any:
        """Take one step."""
        parts = [_tensor(part) for part in tf.nest.flatten(data)]
        data = tf.nest.pack_sequence_as(data, parts)
        if not self.model.jit_compile or self.model.run_eagerly:
            return self.stock[job]([data] if job == "predict" else iter([data]))
        if self.eager_left[job]:
            self.eager_left[job] -= 1
            return getattr(self.model, f"{job}_step")(data)
        batch = [part for part in parts if part is not None]
        specs = [self._spec(part) for part in batch]
        if (inputs := repr((specs, tf.nest.map_structure(lambda p: p is None, data)))) not in self.traced[
            job
        ]:
            self.traced[job][inputs] = self._trace(job, data, specs)
        name, function = self.traced[job][inputs]
        if (call := f"{name} {[part.shape for part in batch]}") in _called:
            return function(*batch)
        with machine_code.kept(call):
            result = function(*batch)
        _called.add(call)
        return result

    def _spec(self, part: tf.Tensor) -> tf.TensorSpec:
        free = self.any_size and part.shape.rank
        return tf.TensorSpec([None, *part.shape[1:]] if free else part.shape, part.dtype)

    def _trace(self, job: str, data: Any, specs: list[tf.TensorSpec]) -> tuple[str, Callable[..., Any]]:
        model = self.model
        # Keras would make these variables during the trace, which would then be repeated.
        if job == "train" and model.trainable_variables and not model.optimizer.built:
            model.optimizer.build(model.trainable_variables)
        if job != "predict":
            _internals.build_metrics(model, keras.utils.unpack_x_y_sample_weight(data)[1], model.outputs[0])

        def step(*batch: tf.Tensor) -> Any:
            tensors = iter(batch)
            traced = tf.nest.map_structure(lambda part: part if part is None else next(tensors), data)
            return getattr(model, f"{job}_step")(traced)

        return graphs.trace(step, specs)


def _tensor(part: Any) -> Any:
    """Convert an array; leave tensors alone, and the values that a strategy has spread over devices."""
    return (
        part
        if part is None or isinstance(part, tf.distribute.DistributedValues)
        else tf.convert_to_tensor(part)
    )
