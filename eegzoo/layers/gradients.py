"""Operations with a gradient of their own, where the automatic one is slow under XLA on a CPU."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from keras import ops

from eegzoo.layers.base import Tensor

Operation = Callable[..., Any]


def with_gradient(backward: Operation) -> Callable[[Operation], Operation]:
    """Give a function of tensors the gradient `backward(upstream, *tensors)`."""

    def decorate(forward: Operation) -> Operation:
        @ops.custom_gradient
        def paired(*tensors: Tensor) -> Any:
            def gradient(*given: Tensor, upstream: Tensor = None) -> Any:
                return backward(given[0] if upstream is None else upstream, *tensors)  # PyTorch names it

            return forward(*tensors), gradient

        return functools.wraps(forward)(lambda *tensors: paired(*map(ops.convert_to_tensor, tensors)))

    return decorate


@with_gradient(lambda upstream, x: upstream * ops.exp(ops.minimum(x, 0.0)))
def elu(x: Tensor) -> Tensor:
    """ELU through `exp`, which XLA vectorises better than `expm1`. The gradient computes it again.

    It does so in other words, or XLA would keep the forward pass's.
    """
    positive = x > 0
    return ops.where(positive, x, ops.exp(ops.where(positive, 0.0, x)) - 1)


def _of_product(upstream: Tensor, small: Tensor, large: Tensor) -> tuple[Tensor, Tensor]:
    # XLA folds a plain transposition into the product, which then takes a kernel of half the speed.
    identity = ops.cast(np.eye(small.shape[1], dtype="float32"), small.dtype)
    transposed = ops.matmul(ops.swapaxes(small, 1, 2), identity)
    return ops.matmul(upstream, ops.swapaxes(large, 1, 2)), ops.matmul(transposed, upstream)


@with_gradient(_of_product)
def product(small: Tensor, large: Tensor) -> Tensor:
    """Multiply a stack of small matrices by a stack of wide ones."""
    return ops.matmul(small, large)
