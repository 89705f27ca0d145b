"""Compiled working copies of networks, kept so that the next fold or subject does not compile again."""

from __future__ import annotations

import json
import threading
from collections import OrderedDict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import keras
import numpy as np
import tensorflow as tf

from eegzoo.layers.base import Tensor
from eegzoo.training.callbacks import batch_norms
from eegzoo.training.recipes import Recipe

_MOST_KEPT = 3
_idle: OrderedDict[str, keras.Model] = OrderedDict()
_lock = threading.Lock()


class CoupledAdam(keras.optimizers.Adam):
    """Adam with an L2 penalty added to the gradient."""

    def __init__(self, l2: float, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.l2 = l2

    def update_step(self, gradient: Tensor, variable: Tensor, learning_rate: Tensor) -> None:
        super().update_step(gradient + self.l2 * variable if self.l2 else gradient, variable, learning_rate)


@contextmanager
def working_copy(
    network: keras.Model, recipe: Recipe, frozen: Sequence[int], seed: int
) -> Iterator[keras.Model]:
    """Lend a compiled network with `network`'s weights, a new optimiser state and seeded dropout.

    `frozen` are positions in `network.weights`. A batch norm whose scale is frozen keeps its statistics.
    """
    config = network.get_config()
    distributed = tf.distribute.has_strategy()
    momenta = [norm.momentum for norm in batch_norms(network)]
    key = json.dumps([config, momenta, list(frozen), recipe.beta_1, recipe.l2, recipe.xla], default=str)
    with _lock:
        worker = None if distributed else _idle.pop(key, None)
    if worker is None:
        # Keras would put the all-reduce inside the compiled step, which XLA cannot do across replicas.
        worker = _compile(config, recipe, frozen, recipe.xla and not distributed)
    worker.set_weights(network.get_weights())
    for variable in worker.optimizer.variables:
        variable.assign(np.zeros(variable.shape, variable.dtype))
    rng = np.random.default_rng([seed, 3])
    for variable in worker.variables:
        if variable.name == "seed_generator_state":
            variable.assign(np.array([rng.integers(2**31 - 1), 0], variable.dtype))
    yield worker
    if not distributed:
        with _lock:
            _idle[key] = worker
            while len(_idle) > _MOST_KEPT:
                _idle.popitem(last=False)


def _compile(config: dict[str, Any], recipe: Recipe, frozen: Sequence[int], xla: bool) -> keras.Model:
    worker = keras.Model.from_config(config)
    worker.trainable = True
    for position in frozen:
        worker.weights[position].trainable = False
    for norm in batch_norms(worker):
        if not norm.gamma.trainable:
            norm.trainable = False
    worker.compile(
        CoupledAdam(recipe.l2, beta_1=recipe.beta_1),
        "sparse_categorical_crossentropy",
        weighted_metrics=["accuracy", keras.metrics.SparseCategoricalCrossentropy(name="crossentropy")],
        jit_compile=xla,
    )
    worker.optimizer.build(worker.trainable_variables)
    return worker
