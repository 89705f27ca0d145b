"""The compiled working copy of a network that a run trains."""

from __future__ import annotations

from collections.abc import Sequence

import keras
import numpy as np
import tensorflow as tf

from eegzoo import _internals
from eegzoo.assembly import architectures, chain, cloning
from eegzoo.assembly.adam import CoupledAdam
from eegzoo.assembly.steps.step import Steps
from eegzoo.errors import InputError
from eegzoo.fitting.callbacks import batch_norms, run_variables
from eegzoo.fitting.recipes import Recipe


class Worker:
    """A copy of a network, compiled for a recipe, and its `steps`.

    `frozen` are positions in `network.weights`, held fixed beside those that are frozen already. A batch
    norm whose scale is frozen keeps its statistics.
    """

    def __init__(self, network: keras.Model, recipe: Recipe, frozen: Sequence[int]) -> None:
        with architectures.seeded(0):  # so as not to draw from the user's generator
            self.model = model = cloning.clone(network)
        for position in frozen:
            model.weights[position].trainable = False
        for norm in batch_norms(model):
            if norm.weights and not any(weight.trainable for weight in norm.weights[:-2] or [norm]):
                norm.trainable = False
        if not model.trainable_weights:
            raise InputError("Every weight that would learn is frozen. Set trainable = True on some layers.")
        model.compile(
            chain.scaled(CoupledAdam(recipe.l2, beta_1=recipe.beta_1), model),
            "sparse_categorical_crossentropy",
            weighted_metrics=["accuracy", keras.metrics.SparseCategoricalCrossentropy(name="crossentropy")],
            # Keras would put the all-reduce inside the compiled step, which XLA cannot do across replicas.
            jit_compile=recipe.xla and not tf.distribute.has_strategy(),
            auto_scale_loss=False,
        )
        model.optimizer.build(model.trainable_variables)
        _internals.build_metrics(model, np.zeros(1, "int64"), model.outputs[0])
        self.steps = Steps(model)
        for job in ("train", "test"):
            getattr(model, f"make_{job}_function")()
            self.steps.renew(job, getattr(model, f"{job}_function"))

    def start(self, weights: Sequence[np.ndarray], seed: int) -> None:
        """Begin a run from these weights, with a new optimiser state and seeded dropout."""
        model = self.model
        model.set_weights(weights)
        for variable in model.optimizer.variables:
            start = model.optimizer.initial_scale if variable.name == "dynamic_scale" else 0
            variable.assign(np.full(variable.shape, start, variable.dtype))
        rng = np.random.default_rng([seed, 3])
        for variable in run_variables(model):
            if variable.name == "seed_generator_state":
                variable.assign(np.array([rng.integers(2**31 - 1), 0], variable.dtype))
