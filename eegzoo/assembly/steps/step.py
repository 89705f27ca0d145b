"""A model's steps, which run eagerly, as a traced graph or as an XLA program, by the length of the job."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import keras
import tensorflow as tf

from eegzoo import _internals
from eegzoo.assembly.steps import graphs, machine_code

# For ATCNet, about as many eager steps take as long as tracing does.
EAGER_STEPS = {"train": 8, "test": 16, "predict": 16}
# Over this many input values, with some for each step's overhead, XLA wins its time for compiling back.
GRAPH_VALUES, _OVERHEAD = 50_000_000, 100_000

_called: set[str] = set()


@dataclass
class _Job:
    """One kind of step: its counts, its traces, and Keras' `stock` function for a model without XLA."""

    stock: Callable[..., Any]
    taken: int = 0
    planned: float = 0
    largest: int = 0  # the values in a batch
    traced: dict[str, tuple[str, Callable[..., Any]]] = field(default_factory=dict)


class Steps:
    """Runs a model's step of "train", "test" or "predict" on one batch.

    How a step runs follows from counts alone, never from a clock or from what is cached, so a program's
    results repeat. With `any_size`, one graph serves batches of all sizes. XLA would compile it for each, so
    it runs uncompiled until that pays.
    """

    def __init__(self, model: keras.Model, *, any_size: bool = False) -> None:
        self.model, self.any_size = model, any_size
        self.jobs: dict[str, _Job] = {}

    def renew(self, job: str, stock: Callable[..., Any]) -> None:
        """Forget a job's counts and traces, and take Keras' own function for it."""
        self.jobs[job] = _Job(stock)

    def expect(self, job: str, steps: float, *, afresh: bool = False) -> None:
        """Say how many steps are coming, so that a long job is compiled from its first.

        Short jobs add up until compiling pays, unless each counts `afresh`.
        """
        own = self.jobs[job]
        if afresh:
            own.taken = own.planned = own.largest = 0
        own.planned = max(own.planned, own.taken + steps)

    def run(self, job: str, data: Any) -> Any:
        """Take one step."""
        own, parts = self.jobs[job], [_tensor(part) for part in tf.nest.flatten(data)]
        data = tf.nest.pack_sequence_as(data, parts)
        if not self.model.jit_compile or self.model.run_eagerly:
            return own.stock([data] if job == "predict" else iter([data]))
        batch = [part for part in parts if part is not None]
        own.taken, own.largest = own.taken + 1, max(own.largest, batch[0].shape.num_elements())
        if (steps := max(own.planned, own.taken)) <= EAGER_STEPS[job]:
            return getattr(self.model, f"{job}_step")(data)
        xla = not self.any_size or steps * (own.largest + _OVERHEAD) > GRAPH_VALUES
        specs = [self._spec(part) for part in batch]
        inputs = repr((xla, specs, tf.nest.map_structure(lambda part: part is None, data)))
        if inputs not in own.traced:
            own.traced[inputs] = self._trace(job, data, specs, xla)
        name, function = own.traced[inputs]
        if not xla or (call := f"{name} {[part.shape for part in batch]}") in _called:
            return function(*batch)
        with machine_code.kept(call):
            result = function(*batch)
        _called.add(call)
        return result

    def _spec(self, part: tf.Tensor) -> tf.TensorSpec:
        free = self.any_size and part.shape.rank
        return tf.TensorSpec([None, *part.shape[1:]] if free else part.shape, part.dtype)

    def _trace(
        self, job: str, data: Any, specs: list[tf.TensorSpec], xla: bool
    ) -> tuple[str, Callable[..., Any]]:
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

        return graphs.trace(step, specs, xla)


def _tensor(part: Any) -> Any:
    """Convert an array; leave tensors alone, and the values that a strategy has spread over devices."""
    return (
        part
        if part is None or isinstance(part, tf.distribute.DistributedValues)
        else tf.convert_to_tensor(part)
    )
