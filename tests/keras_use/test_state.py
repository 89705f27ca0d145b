"""Frozen layers, compile settings, precision and compiled steps."""

import keras
import numpy as np
import pytest

import eegzoo
from eegzoo import _internals
from eegzoo.assembly import cloning
from tests.keras_use.made import MAIN, QUICK, TRIALS, changed, model_of

X, Y = TRIALS.x, TRIALS.y


def flags(model):
    return [part.trainable for part in (*_internals.sublayers(model), *model.weights)]


def freeze_body(model):
    body = [layer for layer in model.get_layer("network").layers if layer.weights][:-1]
    for layer in body:
        layer.trainable = False
    return body


@MAIN
def test_frozen_layers_and_the_optimiser_survive_saving_and_adapting(name, tmp_path):
    model = model_of(name)
    model.compile(keras.optimizers.SGD(0.02, 0.9), "categorical_crossentropy", run_eagerly=True)
    model.fit(X, Y, verbose=0)
    freeze_body(model)
    model.save(tmp_path / "frozen.keras")
    copies = [
        keras.saving.load_model(tmp_path / "frozen.keras"),
        eegzoo.load_model(tmp_path / "frozen.keras"),
    ]
    for other in (*copies, eegzoo.adapt(model, TRIALS)):
        assert flags(other) == flags(model)
        assert (type(other.optimizer), other.loss) == (keras.optimizers.SGD, "categorical_crossentropy")
        for ours, theirs in zip(model.optimizer.variables, other.optimizer.variables, strict=True):
            np.testing.assert_array_equal(ours, theirs)
    before = model.get_layer("network").get_weights()
    for trained in (other, eegzoo.finetune(model, TRIALS, **QUICK)):
        trained.run_eagerly = True
        trained.fit(X, Y, verbose=0)
        network = trained.get_layer("network")
        assert changed(before, network) == [weight.trainable for weight in network.weights]
        assert len(network.trainable_weights) == 2


@MAIN
def test_a_frozen_sublayer_stays_frozen(name, tmp_path):
    model = model_of(name)
    inner = next(
        part
        for layer in model.get_layer("network").layers
        for part in _internals.sublayers(layer)[1:]
        if part.weights
    )
    inner.trainable = False
    model.save(tmp_path / "part.keras")
    assert flags(eegzoo.load_model(tmp_path / "part.keras")) == flags(model)
    assert flags(eegzoo.adapt(model, TRIALS)) == flags(model)


def test_finetune_refuses_a_model_that_cannot_learn():
    model = model_of("se-eegnet")
    model.trainable = False
    with pytest.raises(ValueError, match="frozen"):
        eegzoo.finetune(model, TRIALS, **QUICK)


@MAIN
@pytest.mark.parametrize("policy", ["mixed_float16", "mixed_bfloat16"])
@pytest.mark.slow
def test_mixed_precision_keeps_preprocessing_in_float32(name, policy, tmp_path):
    offset = TRIALS.replace(x=X + 2e5)  # beyond float16, as DC-coupled amplifiers give
    keras.mixed_precision.set_global_policy(policy)
    try:
        model = eegzoo.train(name, offset, **QUICK)
        answers = eegzoo.predict(model, offset)
        model.save(tmp_path / "half.keras")
    finally:
        keras.mixed_precision.set_global_policy("float32")
    network = model.get_layer("network")
    assert policy.removeprefix("mixed_") in {layer.compute_dtype for layer in network.layers}
    stems = [layer for layer in network.layers if layer.name.endswith("stem")]
    assert {layer.compute_dtype for layer in (*model.layers[1:-1], *stems)} == {"float32"}
    assert np.isfinite(model.history.history["loss"]).all()
    np.testing.assert_allclose(answers, cloning.clone(model, float32=True)(offset.x), atol=0.05)
    np.testing.assert_array_equal(eegzoo.predict(eegzoo.load_model(tmp_path / "half.keras"), offset), answers)


@pytest.mark.parametrize("name", eegzoo.list_models())
def test_every_network_runs_in_mixed_precision(name):
    keras.mixed_precision.set_global_policy("mixed_bfloat16")
    try:
        network = eegzoo.create_model(name, 3, 640, 2)
    finally:
        keras.mixed_precision.set_global_policy("float32")
    answers = network(np.random.default_rng(0).normal(size=(2, 3, 640)).astype("float32"), training=True)
    assert answers.dtype == "float32"
    np.testing.assert_allclose(np.sum(answers, axis=1), 1, atol=1e-5)
