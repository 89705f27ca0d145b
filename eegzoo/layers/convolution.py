"""A convolution over hundreds of maps as matrix products, since XLA's own is slow there on a CPU."""

from __future__ import annotations

import math

import keras
import numpy as np
from keras import ops

from eegzoo.layers.base import Tensor, register
from eegzoo.layers.filtering import same_padding


@register
class Conv1D(keras.layers.Conv1D):
    """Keras' convolution, with its weights and its result. Keras files weights under the class's name."""

    def call(self, inputs: Tensor) -> Tensor:
        form = (self.padding, self.strides, self.groups, self.data_format)
        if form != ("same", (1,), 1, "channels_last") or inputs.shape[1] is None:
            return super().call(inputs)
        kernel, (dilation,) = ops.cast(self.kernel, inputs.dtype), self.dilation_rate
        maps = convolve(inputs, kernel, dilation)
        return self.activation(maps + self.bias if self.use_bias else maps)


def convolve(x: Tensor, kernel: Tensor, dilation: int) -> Tensor:
    """Convolve (trials, time, maps) in blocks, by one product for each frequency, and add their overlaps."""
    (taps, maps, filters), length = kernel.shape, x.shape[1]
    reach = (taps - 1) * dilation
    size = 20 * (reach // 20 + 1)
    count = math.ceil(length / size)
    of_signal, of_kernel, back = (ops.cast(matrix, x.dtype) for matrix in _transforms(size, reach, dilation))
    x = ops.pad(x, ((0, 0), (0, count * size - length), (0, 0)))
    x = ops.reshape(ops.swapaxes(ops.reshape(x, (-1, size, maps)), 0, 1), (size, -1))
    terms = of_signal.shape[0]
    x = ops.reshape(ops.matmul(of_signal, x), (terms, -1, maps))
    kernel = ops.reshape(ops.matmul(of_kernel, ops.reshape(kernel, (taps, -1))), (terms, maps, filters))
    y = ops.matmul(back, ops.reshape(ops.matmul(x, kernel), (terms, -1)))
    y = ops.transpose(ops.reshape(y, (size + reach, -1, count, filters)), (1, 2, 0, 3))
    own = ops.pad(y[:, :, :size], ((0, 0), (0, 1), (0, 0), (0, 0)))
    spilt = ops.pad(y[:, :, size:], ((0, 0), (1, 0), (0, size - reach), (0, 0)))
    _, start = same_padding(reach + 1)
    return ops.reshape(own + spilt, (-1, (count + 1) * size, filters))[:, start : start + length]


def _transforms(size: int, reach: int, dilation: int) -> list[np.ndarray]:
    """Return A, B and C, for which C (A x * B k) is the full correlation of `size` steps with a kernel.

    They are a Fourier transform at the odd half-frequencies, none of which is real, and Gauss's complex
    product by three real ones.
    """
    bins = math.ceil((size + reach) / 2)
    waves = np.exp(-1j * np.pi * np.outer(np.arange(bins) + 0.5, np.arange(size + reach)) / bins)
    x, k, y = waves[:, :size], waves[:, reach::-dilation], waves.T / bins
    return [
        matrix.astype("float32")
        for matrix in (
            np.concatenate([x.real + x.imag, x.real, x.imag]),
            np.concatenate([k.real, k.imag - k.real, k.real + k.imag]),
            np.concatenate([y.real + y.imag, y.imag, -y.real], axis=1),
        )
    ]
