"""The optimiser of training runs. It is registered, since a callback may save a model during one."""

from __future__ import annotations

from typing import Any

import keras

from eegzoo.layers.base import Tensor, register


@register
class CoupledAdam(keras.optimizers.Adam):
    """Adam with an L2 penalty added to the gradient."""

    def __init__(self, l2: float, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.l2 = l2

    def update_step(self, gradient: Tensor, variable: Tensor, learning_rate: Tensor) -> None:
        super().update_step(gradient + self.l2 * variable if self.l2 else gradient, variable, learning_rate)

    def get_config(self) -> dict[str, Any]:
        return {**super().get_config(), "l2": self.l2}
