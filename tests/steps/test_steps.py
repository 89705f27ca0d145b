"""When a step is compiled, which models share one, and what is kept of it on disk."""

import functools
import gc
import json
import os
import subprocess
import sys
import weakref

import keras
import numpy as np
import pytest

import eegzoo
from eegzoo.assembly.steps import graphs, step, store
from eegzoo.layers.dropout import Dropout
from eegzoo.training import Recipe
from tests.keras_use.made import MAIN, TRIALS, changed, model_of, tiny

X, Y = TRIALS.x, TRIALS.y
LOSS = "sparse_categorical_crossentropy"


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("EEGZOO_HOME", str(tmp_path))
    return tmp_path / "steps"


@pytest.fixture
def compiling(monkeypatch):
    """Every step that is traced is compiled."""
    monkeypatch.setattr(step, "GRAPH_VALUES", 0)


@pytest.fixture(params=["graph", "XLA"])
def either_way(request):
    if request.param == "XLA":
        request.getfixturevalue("compiling")


@pytest.fixture
def traced(monkeypatch):
    """The names of the graphs that were traced."""
    names, trace = [], graphs.trace

    def spy(*arguments):
        result = trace(*arguments)
        names.append(result[0])
        return result

    monkeypatch.setattr(graphs, "trace", spy)
    return names


def small(*layers, **settings):
    keras.utils.set_random_seed(0)
    layers = [*layers, keras.layers.Dense(4, name="hidden"), Dropout(0.25, name="dropout")]
    x = inputs = keras.Input(X.shape[1:], name="eeg")
    for layer in (*layers, keras.layers.Flatten(name="flat"), keras.layers.Dense(2, "softmax", name="head")):
        x = layer(x)
    model = eegzoo.complete_model(keras.Model(inputs, x), TRIALS)
    model.compile(**{"optimizer": keras.optimizers.SGD(1e-3, 0.5), "loss": LOSS, **settings})
    return model


def inside(model, name):
    return model.get_layer("network").get_layer(name)


def fitted(model, epochs=6):
    return model.fit(X, Y, batch_size=10, epochs=epochs, shuffle=False, verbose=0).history


def test_short_jobs_trace_nothing_until_they_add_up(traced):
    model = small()
    for _ in range(20):
        model.predict(X, verbose=0)
    model.evaluate(X, Y, verbose=0)
    fitted(model, 3)
    eegzoo.train(tiny, TRIALS, epochs=2, progress=False)
    assert not traced
    fitted(model, 3)
    assert len(traced) == 1  # for batches of 10 and of 6
    model.predict(np.tile(X, (40, 1, 1)), verbose=0)
    assert len(traced) == 2
    model.predict_on_batch(X)  # for XLA
    assert len(traced) == 3


def test_a_graph_runs_uncompiled_until_its_work_adds_up(traced, monkeypatch):
    monkeypatch.setattr(step, "GRAPH_VALUES", 30 * (X[:10].size + step._OVERHEAD))
    monkeypatch.setattr(step, "_called", set())
    model = small()
    for _ in range(2):  # of 12 steps each
        fitted(model)
    assert (len(traced), len(step._called)) == (1, 0)
    fitted(model)
    assert (len(set(traced)), len(step._called)) == (2, 2)  # a program for each size of batch
    fitted(small(), 16)
    assert traced[2:] == [traced[1]]  # compiled from its first step


def test_a_traced_step_with_custom_gradients_is_freed():
    import tensorflow as tf

    from eegzoo.layers.gradients import elu

    seen = []

    def slope(x):
        seen.append(weakref.ref(x.graph))
        return tf.gradients(elu(x), x)[0]

    function = graphs.trace(slope, [tf.TensorSpec(())], False)[1]
    gc.collect()
    assert [graph() for graph in seen] == [None]
    assert float(function(tf.constant(-1.0))) == pytest.approx(np.exp(-1))


def test_traced_shared_and_eager_steps_agree_with_keras(traced, either_way):
    settings = {"metrics": ["accuracy"]}
    models = [small(**settings, jit_compile=False), small(**settings), small(**settings)]
    models.append(small(**settings, run_eagerly=True))
    expected, *others = map(fitted, models)
    assert (len(traced), len(set(traced))) == (2, 1)
    assert others[0] == others[1]
    for history, model in zip(others, models[1:], strict=True):
        for name, curve in expected.items():
            np.testing.assert_allclose(history[name], curve, rtol=1e-3, atol=1e-5)
        for ours, theirs in zip(model.get_weights(), models[0].get_weights(), strict=True):
            np.testing.assert_allclose(ours, theirs, atol=1e-4)


@pytest.mark.slow
@MAIN
def test_equal_models_share_a_step_but_no_state(name, traced, request):
    if name == "atcnet":
        request.getfixturevalue("compiling")
    first, second = model_of(name, xla=True), model_of(name, xla=True)
    for ours, theirs in zip(first.variables, second.variables, strict=True):
        theirs.assign(ours)  # the dropout's seeds too
    start = first.get_weights()
    first.fit(X, Y, epochs=9, verbose=0, shuffle=False)
    programs, trained = len(step._called) + len(graphs._callers), first.get_weights()
    assert not any(changed(start, second))
    second.fit(X, Y, epochs=9, verbose=0, shuffle=False)
    assert (len(step._called) + len(graphs._callers), len(set(traced))) == (programs, 1)
    assert any(changed(start, second))
    assert not any(changed(trained, second) + changed(trained, first))


def test_another_computation_gets_a_step_of_its_own():
    def moved(rate, clip):
        model = keras.Sequential([keras.Input((1,)), keras.layers.Dense(1, kernel_initializer="ones")])
        model.compile(keras.optimizers.SGD(rate, clipvalue=clip), "mse", jit_compile=True)
        steps = step.Steps(model)
        steps.renew("train", None)
        steps.expect("train", 100)
        steps.run("train", (np.ones((1, 1), "float32"), np.zeros((1, 1), "float32")))
        return 1 - model.get_weights()[0].item()

    assert [moved(0.1, 1.0), moved(0.2, 1.0), moved(0.1, 0.5)] == pytest.approx([0.1, 0.2, 0.05], abs=1e-6)


@pytest.mark.slow
def test_steps_with_branches_are_shared(traced, either_way):
    def run(**settings):
        return fitted(small(optimizer=keras.optimizers.SGD(1e-3, gradient_accumulation_steps=3), **settings))

    expected = run(run_eagerly=True)["loss"]
    for _ in range(2):
        np.testing.assert_allclose(run()["loss"], expected, rtol=1e-3)
    assert len(set(traced)) == 1


CHANGES = {
    "a rate set afterwards": lambda m: setattr(inside(m, "dropout"), "rate", 0.5),
    "a frozen layer": lambda m: setattr(inside(m, "hidden"), "trainable", False),
    "a frozen weight": lambda m: setattr(inside(m, "hidden").bias, "trainable", False),
    "an activation": lambda m: setattr(inside(m, "hidden"), "activation", keras.activations.relu),
    "a constraint": lambda m: setattr(inside(m, "head").kernel, "constraint", keras.constraints.NonNeg()),
    "a penalty": lambda m: setattr(inside(m, "head").kernel, "regularizer", keras.regularizers.L2()),
    "a precision": lambda m: setattr(inside(m, "hidden"), "dtype_policy", "mixed_bfloat16"),
    "a weight decay": lambda m: m.compile(keras.optimizers.SGD(1e-3, 0.5, weight_decay=0.1), LOSS),
    "the momentum": lambda m: setattr(m.optimizer, "momentum", 0.9),
    "a schedule": lambda m: m.compile(
        keras.optimizers.SGD(keras.optimizers.schedules.CosineDecay(1e-3, 9), 0.5), LOSS
    ),
    "the loss": lambda m: m.compile(m.optimizer, keras.losses.SparseCategoricalCrossentropy(ignore_class=1)),
    "a metric": lambda m: m.compile(m.optimizer, LOSS, metrics=["sparse_categorical_crossentropy"]),
}


def graph_of(model):
    """Return the name of the training step's graph, which is traced but not compiled."""
    import tensorflow as tf

    batch = tf.constant(X), tf.constant(Y)
    return step.Steps(model)._trace("train", batch, list(map(tf.TensorSpec.from_tensor, batch)), True)[0]


def test_what_changes_a_step_changes_its_graph_and_nothing_else_does():
    names = {"nothing": graph_of(small())}
    for what, change in CHANGES.items():
        change(model := small())
        names[what] = graph_of(model)
    assert len(set(names.values())) == len(names), names
    model = small()
    model.optimizer.learning_rate.assign(0.5)
    model.get_layer("signature").record(n_trials=7)
    assert graph_of(model) == names["nothing"]


def test_a_loss_trains_as_it_is_written_whatever_ran_before(either_way):
    def times(factor):
        stock = keras.losses.sparse_categorical_crossentropy
        return functools.wraps(stock)(lambda y, p: factor * stock(y, p))

    def first(loss):
        return fitted(small(optimizer=keras.optimizers.SGD(0.0), loss=loss, jit_compile=True))["loss"][0]

    assert first(times(5.0)) == pytest.approx(5 * first(times(1.0)), rel=1e-4)
    odd = keras.losses.CategoricalCrossentropy()
    odd.label_smoothing = 0.9  # which Keras ignores
    assert first(odd) == pytest.approx(first(LOSS), rel=1e-3)
    assert first(keras.losses.CategoricalCrossentropy(label_smoothing=0.9)) != pytest.approx(
        first(LOSS), rel=0.01
    )


def test_a_rate_that_is_set_between_two_fits_takes_effect(traced):
    fitted(model := small())
    inside(model, "dropout").rate = 0.5
    fitted(model)
    assert len(set(traced)) == 2


@pytest.mark.slow
def test_the_folds_of_a_fine_tuning_share_one_trace_and_other_counts_one_graph(traced):
    eegzoo.finetune(model := small(), TRIALS, epochs=9, folds=2, progress=False)
    assert len(traced) == 1
    eegzoo.finetune(model, TRIALS[:12], epochs=9, seed=1, progress=False)
    assert (len(traced), len(set(traced))) == (2, 1)


class Doubled(keras.layers.Layer):
    def call(self, x):
        return 2 * x


class Halved(keras.constraints.Constraint):
    def __call__(self, w):
        return w / 2


@pytest.mark.parametrize(
    "make",
    [
        lambda: small(Doubled()),
        lambda: small(keras.layers.Lambda(lambda x: 2 * x)),
        lambda: small(keras.layers.Dense(2, kernel_constraint=Halved())),
        lambda: small(loss=lambda y, p: -p[:, 0]),
        lambda: small(loss=keras.losses.get(LOSS), metrics=[keras.metrics.MeanMetricWrapper(lambda y, p: p)]),
    ],
)
def test_the_users_own_code_is_never_compiled_unasked(make):
    model = make()
    assert (model.jit_compile, small().jit_compile) == (False, True)


def test_a_network_of_stock_layers_alone_keeps_the_default_of_keras():
    model = eegzoo.complete_model(tiny(*X.shape[1:], 2), TRIALS)
    model.compile("adam", LOSS)
    assert model.jit_compile is False


@pytest.mark.parametrize("fault", ["cut", "flipped", "unwritable", "off"])
def test_a_fault_in_the_cache_is_a_miss(fault, cache, monkeypatch):
    if fault == "unwritable":
        cache.touch()
    if fault == "off":
        monkeypatch.setenv("EEGZOO_STEP_CACHE", "0")
    store.write("key", {"file": np.random.default_rng(0).bytes(1000)})
    for path in cache.glob("*") if cache.is_dir() else ():
        content = path.read_bytes()
        path.write_bytes(content[:200] if fault == "cut" else content[:200] + b"fault" + content[205:])
    assert store.read("key") == {}
    assert cache.is_dir() == (fault in ("cut", "flipped"))


def test_the_cache_drops_what_was_used_longest_ago(cache, monkeypatch):
    monkeypatch.setattr(store, "MOST_BYTES", 2500)
    for age, key in enumerate("ab"):
        store.write(key, {"file": os.urandom(1000)})
        os.utime(cache / f"{key}.zip", (age, age))
    assert store.read("a")
    store.write("c", {"file": os.urandom(1000)})
    assert sorted(path.stem for path in cache.iterdir()) == ["a", "c"]


@pytest.mark.slow
def test_a_run_is_the_same_whatever_ran_before_it():
    def run(epochs):
        recipe = Recipe(epochs=epochs, batch_size=8)
        return eegzoo.train("eegnet", TRIALS, recipe=recipe, progress=False).history.history

    short = run(2)
    run(20)
    assert run(2) == short


AGAIN = """
import eegzoo, json, keras, numpy as np
from eegzoo.assembly.steps import step, store
step.GRAPH_VALUES = 0
written, write = [], store.write
store.write = lambda key, files: written.append(key.split("-")[0]) or write(key, files)
keras.utils.set_random_seed(0)
model = eegzoo.load_model("se-eegnet-physionet-motor")
x = np.random.default_rng(0).normal(0, 10, (4, *model.input_shape[1:]))
print(json.dumps([model.fit(x, np.arange(4) % 2, epochs=9, verbose=0).history, written]))
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="machine code is kept on Linux only")
def test_a_second_process_does_not_compile():
    def run():
        done = subprocess.run([sys.executable, "-c", AGAIN], capture_output=True, text=True)
        assert done.returncode == 0, done.stderr[-2000:]
        return json.loads(done.stdout)

    (history, first), (again, second) = run(), run()
    assert (first, second) == (["code"], [])
    assert again == history
