"""What can be known of a GPU without one: its kernels, its rounding, and Keras' default of XLA there."""

import functools

import keras
import numpy as np
import pytest
import tensorflow as tf
from tensorflow.python.framework import kernels

import eegzoo
from eegzoo import _internals
from eegzoo.assembly import chain, preprocessing_steps
from eegzoo.cli import demo
from eegzoo.data.unit_guard import trusted
from eegzoo.fitting import devices
from eegzoo.models.registry import as_original
from eegzoo.training import RECIPES
from tests.marks import slow_but
from tests.models.test_registry import SMALLER

pytestmark = pytest.mark.filterwarnings("ignore::eegzoo.EEGZooWarning")
TRIALS = eegzoo.datasets.simulate(12, channels=["C3", "Cz", "C4"], sfreq=128)
CALLS = {"PartitionedCall", "StatefulPartitionedCall"}  # whose functions are looked into


@pytest.fixture(scope="module", autouse=True)
def xla_lists_its_kernels_once_it_has_run():
    tf.function(lambda: tf.ones(1) + 1, jit_compile=True)()


@functools.cache
def registered(operation):
    return kernels.get_registered_kernels_for_op(operation).kernel


def has_kernel(node, device):
    def allows(constraint):
        own = node.attr[constraint.name]
        return {own.type, *own.list.type} - {0} <= set(constraint.allowed_values.list.type)

    return any(own.device_type == device and all(map(allows, own.constraint)) for own in registered(node.op))


def lacking(model):
    """Return the operations of a complete model's steps that a GPU has no kernel for, with XLA or without."""
    model = chain.compiled(model)
    model.optimizer.build(model.trainable_variables)
    _internals.build_metrics(model, tf.zeros(1, "int64"), model.outputs[0])  # or it is traced twice
    x, y = tf.TensorSpec(model.input_shape), tf.TensorSpec([None], "int64")
    nodes = []
    for step, data in ((model.train_step, (x, y)), (model.predict_step, (x,))):
        with trusted():
            graph = tf.function(step, autograph=False).get_concrete_function(data).graph.as_graph_def()
        functions = {function.signature.name: function for function in graph.library.function}
        nodes += [*graph.node, *(node for function in functions.values() for node in function.node_def)]
        nodes = [node for node in nodes if node.op not in functions]
    assert len(nodes) > 50
    nodes = {
        (node.op, *sorted((key, own.type) for key, own in node.attr.items() if own.type)): node
        for node in nodes
    }.values()
    return {
        (device, node.op, node.attr["T"].type)
        for node in nodes
        for device in ("GPU", "XLA_GPU_JIT")
        if node.op not in CALLS and not (has_kernel(node, device) or has_kernel(node, "DEFAULT"))
    }


needs_kernels = pytest.mark.skipif(
    not tf.test.is_built_with_cuda(), reason="this TensorFlow lists no GPU kernels"
)


@needs_kernels
@pytest.mark.parametrize("name", slow_but("eegnet", eegzoo.list_models()))
def test_every_architecture_has_its_kernels(name):
    options = as_original(name, SMALLER.get(name, {}))
    assert lacking(chain.build(name, TRIALS.signature, RECIPES["motor"].preprocessing, options, 0)) == set()


@needs_kernels
@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    [
        *(
            f"{model}-{kind}"
            for model in ("atcnet", "mbeegse", "frnet", "se-eegnet")
            for kind in ("any-cap", "physionet")
        ),
        *("frnet-physionet-motor", "motor-imagery", "motor-imagery-4"),
    ],
)
def test_every_kind_of_shipped_preset_has_its_kernels(name):
    assert lacking(eegzoo.load_model(name)) == set()


@needs_kernels
@pytest.mark.slow
@pytest.mark.parametrize("name", ["basenet-stieger", "basenet-bci2a-without-s01", "eeg-tcnet-bci2a-s01"])
def test_every_kind_of_published_preset_has_its_kernels(name, published_mirror):
    assert lacking(eegzoo.load_model(name)) == set()


@needs_kernels
def test_a_missing_kernel_would_be_found():
    model = chain.build("eegnet", TRIALS.signature, eegzoo.Preprocessing(), {}, 0)
    model.predict_step = lambda data: tf.strings.as_string(model(data[0]))
    assert {operation for _, operation, _ in lacking(model)} == {"AsString"}


@pytest.mark.parametrize(
    "steps",
    [{"band": (8, 30)}, {"notch": 50, "standardize": "exponential"}, {"band": (None, 40), "align": True}],
    ids=str,
)
def test_rounding_products_to_tf32_does_not_let_an_offset_drown_the_signal(steps, monkeypatch):
    def tf32(x):
        return ((np.array(x, "float32").view("uint32") + 0x1000) & 0xFFFFE000).view("float32")

    layers = preprocessing_steps.layers_for(
        eegzoo.Preprocessing(**{"detrend": None, "standardize": None, **steps}), TRIALS.signature
    )
    for fit in (None, "all"):  # the first builds them
        preprocessing_steps.apply(layers, TRIALS, fit)
    trials = TRIALS.replace(x=TRIALS.x + np.array([[45_000], [-23_000], [9_000]], "float32"))
    exact, matmul = preprocessing_steps.apply(layers, trials, None), keras.ops.matmul
    monkeypatch.setattr(keras.ops, "matmul", lambda a, b: matmul(tf32(a), tf32(b)))
    error = preprocessing_steps.apply(layers, trials, None) - exact
    assert 0 < error.std(axis=2).max() < 0.01 * exact.std(axis=2).min()


@pytest.mark.parametrize(
    "name", slow_but("motor-imagery", ["motor-imagery", "atcnet-any-cap", "frnet-any-cap"])
)
def test_volts_give_no_answer_where_xla_compiles_the_users_own_model(name):
    inner = eegzoo.adapt(name, TRIALS)
    wrapper = keras.Sequential([keras.Input(inner.input_shape[1:]), inner])
    wrapper.compile(jit_compile=True)
    with pytest.warns(eegzoo.EEGZooWarning, match="volts give NaN"):
        np.testing.assert_allclose(wrapper.predict(TRIALS.x, verbose=0), inner(TRIALS.x), atol=1e-4)
    assert np.isnan(wrapper.predict(TRIALS.x * 1e-6, verbose=0)).all()


@pytest.mark.slow
def test_the_demos_comparison_with_the_cpu_standing_in_for_a_gpu():
    found = devices.compared(eegzoo.adapt("se-eegnet-any-cap", TRIALS), TRIALS, "CPU:0")
    assert found["loss_difference"] == found["probability_difference"] == 0 and found["speedup"] > 0
    assert demo._in_words(found).endswith("That is rounding.")
    assert "please report" in demo._in_words({**found, "probability_difference": float("nan")})
