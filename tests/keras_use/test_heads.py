"""Features, new heads, wrapped models and bare networks."""

import keras
import numpy as np
import pytest

import eegzoo
from eegzoo.data import signature_of
from eegzoo.deploy import Decoder, export, load
from tests.keras_use.made import MAIN, QUICK, TRIALS, model_of, tiny

X = TRIALS.x
THREE = TRIALS.replace(y=np.arange(16) % 3, classes=["feet", "rest", "tongue"])


def features_of(model):
    return keras.Model(model.input, model.get_layer("features").output)


def streamed(model):
    return Decoder(model, rate=1).push(X[0])[0].raw


@MAIN
def test_a_new_head_keeps_the_features(name):
    model = model_of(name)
    renamed = eegzoo.new_head(model, THREE.classes)
    assert signature_of(renamed) == THREE.signature
    np.testing.assert_array_equal(features_of(renamed)(X), features_of(model)(X))
    assert eegzoo.predict(renamed, THREE).shape == (16, 3)


@MAIN
def test_a_head_of_the_user_is_refused_until_its_classes_are_named(name, tmp_path):
    model = model_of(name)
    flat = keras.layers.Flatten()(model.get_layer("features").output)
    own = keras.Model(model.input, keras.layers.Dense(2, "softmax")(flat))  # as many classes as before
    for use in (eegzoo.predict, eegzoo.evaluate, eegzoo.finetune, lambda m, _: Decoder(m)):
        with pytest.raises(ValueError, match=r"complete_model\(model, classes"):
            use(own, TRIALS)
    whole = eegzoo.complete_model(own, classes=["feet", "rest"])
    np.testing.assert_allclose(eegzoo.predict(whole, X), own(X), atol=1e-5)
    mine = TRIALS.replace(classes=["feet", "rest"])
    eegzoo.finetune(whole, mine, strategy="head", **QUICK).save(tmp_path / "own.keras")
    tuned = eegzoo.load_model(tmp_path / "own.keras")
    assert signature_of(tuned) == mine.signature
    export(tuned, tmp_path / "own", trials=mine)
    np.testing.assert_allclose(streamed(load(tmp_path / "own")), eegzoo.predict(tuned, mine)[0], atol=1e-4)


@MAIN
def test_a_wrapped_model_keeps_its_signature(name, tmp_path):
    model = model_of(name)
    wrapped = keras.Sequential([keras.Input(X.shape[1:]), keras.layers.GaussianNoise(1.0), model])
    expected = eegzoo.predict(model, TRIALS)
    np.testing.assert_allclose(eegzoo.predict(wrapped, TRIALS), expected, atol=1e-6)
    export(wrapped, tmp_path / "wrapped", trials=TRIALS)
    np.testing.assert_allclose(streamed(load(tmp_path / "wrapped")), expected[0], atol=1e-4)
    with pytest.raises(ValueError, match="complete model inside it"):
        eegzoo.adapt(wrapped, TRIALS)
    with pytest.raises(ValueError, match="classes are unknown"):
        signature_of(keras.Sequential([keras.Input(X.shape[1:]), model, keras.layers.Dense(2, "softmax")]))


def test_an_ensemble_of_equal_signatures_is_scored():
    members, x = [model_of("se-eegnet"), model_of("mbeegse")], keras.Input(X.shape[1:])
    ensemble = keras.Model(x, keras.layers.Average()([member(x) for member in members]))
    expected = np.mean([eegzoo.predict(member, TRIALS) for member in members], axis=0)
    np.testing.assert_allclose(eegzoo.predict(ensemble, TRIALS), expected, atol=1e-6)


def test_a_bare_network_becomes_complete():
    network = tiny(5, 300, 2)
    with pytest.raises(ValueError, match=r"bare network.*complete_model"):
        eegzoo.predict(network, TRIALS)
    np.testing.assert_allclose(eegzoo.complete_model(network, TRIALS.signature)(X), network(X), atol=1e-6)
    scaled = eegzoo.complete_model(network, TRIALS, preprocessing=eegzoo.Preprocessing(detrend=None))
    standard = (X - X.mean(axis=(0, 2), keepdims=True)) / X.std(axis=(0, 2), keepdims=True)
    np.testing.assert_allclose(scaled(X), network(standard), atol=1e-5)
    for wrong, message in [(tiny(5, 300, 3), "each of 2 classes"), (tiny(4, 300, 2), "5 channels")]:
        with pytest.raises(ValueError, match=message):
            eegzoo.complete_model(wrong, TRIALS)


def test_keras_own_export_to_litert_takes_a_complete_model():
    import tensorflow as tf

    model = model_of("se-eegnet")
    traced = tf.function(lambda x: model(x)).get_concrete_function(tf.TensorSpec((1, 5, 300)))
    content = tf.lite.TFLiteConverter.from_concrete_functions([traced]).convert()
    runner = pytest.importorskip("ai_edge_litert.interpreter").Interpreter(model_content=content)
    runner.allocate_tensors()
    runner.set_tensor(runner.get_input_details()[0]["index"], X[:1])
    runner.invoke()
    np.testing.assert_allclose(
        runner.get_tensor(runner.get_output_details()[0]["index"]), model(X[:1]), atol=1e-4
    )
