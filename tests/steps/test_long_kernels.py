"""An uncompiled step keeps the gradient of a long kernel from oneDNN, with the same result."""

import numpy as np
import pytest
import tensorflow as tf

from eegzoo import _internals
from eegzoo.assembly.steps import graphs


@pytest.mark.parametrize(
    ("size", "stride", "padding", "runs_as"),
    [
        ((1, 16), 1, "SAME", b"EXPLICIT"),
        ((2, 15), 1, "SAME", b"EXPLICIT"),
        ((3, 16), 1, "VALID", b"EXPLICIT"),
        ((1, 16), 2, "SAME", b"SAME"),
        ((1, 14), 1, "SAME", b"SAME"),
    ],
)
def test_the_gradient_is_tensorflows_own(size, stride, padding, runs_as, monkeypatch):
    rng = np.random.default_rng(0)
    x, kernel = (tf.constant(rng.normal(size=shape), "float32") for shape in ((3, 4, 41, 2), (*size, 2, 5)))

    def step(x, kernel):
        with tf.GradientTape() as tape:
            tape.watch(kernel)
            loss = tf.reduce_mean(tf.nn.conv2d(x, kernel, stride, padding) ** 2)
        return tape.gradient(loss, kernel)

    nodes, register = [], _internals.register_function
    monkeypatch.setattr(_internals, "register_function", lambda f: (nodes.extend(f.node_def), register(f)))
    _, run = graphs.trace(step, [tf.TensorSpec((None, 4, 41, 2)), tf.TensorSpec(kernel.shape)], xla=False)
    np.testing.assert_allclose(run(x, kernel), step(x, kernel), atol=1e-5)
    assert [node.attr["padding"].s for node in nodes if node.op == "Conv2DBackpropFilter"] == [runs_as]
