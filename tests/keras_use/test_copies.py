"""Every way of copying or storing a model gives its answers and its configuration."""

import pickle

import keras
import numpy as np
import pytest
from keras import layers

import eegzoo
from eegzoo import _internals
from eegzoo.assembly import architectures
from eegzoo.errors import InputError
from eegzoo.training import Recipe
from tests.keras_use.made import MAIN, TRIALS, changed, model_of

X, Y = TRIALS.x, TRIALS.y
STILL = Recipe(epochs=1, batch_size=16, learning_rate=0, validation=0, keep="last", xla=False)


@keras.saving.register_keras_serializable("tests")
class Block(layers.Layer):
    """A layer of the user's own, with Keras' stateful layers inside."""

    def __init__(self, **kwargs):
        super().__init__(**kwargs)
        self.scaler, self.dropout = layers.Normalization(), layers.Dropout(0.5)

    def build(self, shape):
        self.scaler.build(shape)

    def call(self, x, training=False):
        return self.dropout(self.scaler(x), training=training)


def stateful():
    """Return a network whose layers were adapted, trained and edited, at three depths."""
    keras.utils.set_random_seed(0)
    outer, inner, block = layers.Normalization(axis=1), layers.Normalization(), Block()
    bins, lookup = layers.Discretization(num_bins=4), layers.IntegerLookup()
    outer.adapt(X)
    inner.adapt(np.random.default_rng(0).normal(2, 3, (9, 10, 5)))
    bins.adapt(np.linspace(-0.1, 0.1, 50))
    lookup.adapt(np.array([3, 3, 3, 0, 0, 2]))
    norm, attention = layers.BatchNormalization(momentum=0.5), layers.MultiHeadAttention(1, 2, dropout=0.5)
    nested = keras.Sequential([keras.Input((10, 5)), inner, norm, block, layers.GaussianNoise(0.5)])
    inputs = keras.Input(X.shape[1:])
    pooled = layers.AveragePooling1D(30)(layers.Permute((2, 1))(outer(inputs)))
    x = nested(pooled)
    coded = layers.Flatten()(layers.Embedding(5, 2)(lookup(bins(pooled))))
    x = layers.Concatenate()([layers.GRU(3, dropout=0.25)(attention(x, x)), coded])
    network = keras.Model(inputs, layers.Dense(2, "softmax")(layers.Dense(4, "relu", name="features")(x)))
    block.scaler.adapt(np.random.default_rng(1).normal(-1, 2, (9, 10, 5)))
    network(X, training=True)
    norm.trainable = attention.weights[0].trainable = False
    set_rates(network, 0.125)
    return network


def set_rates(model, rate):
    for layer in _internals.sublayers(model):
        if isinstance(layer, layers.Dropout):
            layer.rate = rate


def body(model):
    """Return the configuration of all but the head, and the features."""
    network = model.get_layer("network") if hasattr(model, "_own") else model
    inside = keras.Model(network.inputs[0], network.get_layer("features").output)
    flags = [part.trainable for part in (*_internals.leaves(inside), *inside.weights)]
    return architectures.digest(inside), flags, np.asarray(inside(X))


def reopened(model, path, load):
    model.save(path)
    return load(path)


COPIES = {
    "complete_model": lambda m, _: m,
    "adapt": lambda m, _: eegzoo.adapt(m, TRIALS),
    "finetune": lambda m, _: eegzoo.finetune(m, TRIALS, recipe=STILL, strategy="head", progress=False),
    "new_head": lambda m, _: eegzoo.new_head(m, ["a", "b", "c"]),
    "pickle": lambda m, _: pickle.loads(pickle.dumps(m)),
    "eegzoo.load_model": lambda m, folder: reopened(m, folder / "m.keras", eegzoo.load_model),
    "keras.load_model": lambda m, folder: reopened(m, folder / "m.keras", keras.saving.load_model),
}


@pytest.mark.filterwarnings("ignore:This model stores no alignment")
@pytest.mark.parametrize("make", [stateful, lambda: model_of("atcnet")], ids=["keras", "atcnet"])
def test_copies_equal_their_originals(make, tmp_path):
    set_rates(original := make(), 0.125)
    model = eegzoo.complete_model(original, TRIALS) if make is stateful else original
    *configuration, features = body(original)
    for how, copy in COPIES.items():
        *found, answers = body(copied := copy(model, tmp_path))
        assert found == configuration, how
        np.testing.assert_allclose(answers, features, atol=1e-5, err_msg=how)
        if how != "new_head":
            np.testing.assert_allclose(copied(X), original(X), atol=1e-5, err_msg=how)


def test_state_that_no_copy_can_keep_is_refused():
    class Shift(layers.Layer):
        offset = 0.0

        def call(self, x):
            return x + self.offset

    keras.utils.set_random_seed(0)
    shift = Shift()
    shift.offset = np.ones(300, "float32")
    network = keras.Sequential([keras.Input((5, 300)), shift, layers.Flatten(), layers.Dense(2, "softmax")])
    with pytest.raises(InputError, match=r"\(Shift\) keeps state"):
        eegzoo.complete_model(network, TRIALS)


def test_a_bare_network_keeps_its_inner_rates_and_a_rate_of_0_can_be_raised(tmp_path):
    set_rates(network := eegzoo.create_model("atcnet", 5, 300, 2), 0.125)
    assert body(reopened(network, tmp_path / "bare.keras", keras.saving.load_model))[0] == body(network)[0]
    set_rates(model := model_of("mbeegse"), 0.125)
    assert np.isfinite(model.fit(X, Y, verbose=0).history["loss"]).all()


@pytest.mark.parametrize("name", ["motor-imagery", "se-eegnet-physionet-motor"])
def test_a_clone_keeps_the_preprocessing_and_learns(name):
    trials = eegzoo.datasets.simulate(16, sfreq=160).conform(eegzoo.load_model("se-eegnet-physionet-motor"))
    model = eegzoo.adapt(name, trials)
    clone = keras.models.clone_model(model)
    for ours, theirs in zip(clone.layers[:-1], model.layers[:-1], strict=True):
        assert not any(changed(theirs.get_weights(), ours))
    assert any(changed(model.layers[-1].get_weights(), clone.layers[-1]))
    clone.fit(trials, epochs=2, verbose=0)
    assert np.ptp(clone.predict(trials, verbose=0)[:, 0]) > 1e-4


def test_a_model_without_its_preprocessing_is_refused_until_it_has_its_weights(tmp_path):
    model = eegzoo.adapt("motor-imagery", TRIALS)
    model.save_weights(path := tmp_path / "me.weights.h5")
    empty = keras.models.model_from_json(model.to_json())
    for use in (empty.predict, lambda x: eegzoo.predict(empty, x)):
        with pytest.raises(InputError, match="preprocessing is empty"):
            use(X)
    empty.load_weights(path)
    np.testing.assert_array_equal(empty(X), model(X))


def test_weights_of_another_cap_or_other_classes(tmp_path):
    model, preset = eegzoo.adapt("motor-imagery", TRIALS), eegzoo.load_model("motor-imagery")
    model.get_layer("network").set_weights([w + 1 for w in model.get_layer("network").get_weights()])
    before, renamed = preset.get_weights(), eegzoo.new_head(model, ["feet", "rest"])
    for name, save in [("a.weights.h5", model.save_weights), ("a.keras", model.save), ("a.h5", model.save)]:
        save(tmp_path / name)
        with pytest.raises(InputError, match=r"me\.keras.*eegzoo\.adapt"):
            preset.load_weights(tmp_path / name)
        assert not any(changed(before, preset))
        with pytest.warns(eegzoo.EEGZooWarning, match="fitted for classes.*left_hand"):
            renamed.load_weights(tmp_path / name)


@MAIN
def test_a_h5_checkpoint_opens(name, tmp_path):
    model, path = model_of(name), str(tmp_path / "best.h5")
    model.fit(X, Y, verbose=0, callbacks=[keras.callbacks.ModelCheckpoint(path)])
    for load in (keras.saving.load_model, eegzoo.load_model):
        np.testing.assert_array_equal((again := load(path))(X), model(X))
    assert np.isfinite(again.fit(TRIALS, verbose=0).history["loss"]).all()


def test_h5_is_refused_where_it_would_lose_state(tmp_path):
    with pytest.raises(InputError, match=r"Save as \.keras"):
        eegzoo.complete_model(stateful(), TRIALS).save(tmp_path / "m.h5")
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
@pytest.mark.parametrize("name", ["motor-imagery", "atcnet", "mbeegse", "frnet", "se-eegnet"])
def test_keras_own_export_to_litert_runs(name, tmp_path):
    litert = pytest.importorskip("ai_edge_litert.interpreter")
    model = eegzoo.adapt(name, TRIALS) if name == "motor-imagery" else model_of(name)
    model.export(path := str(tmp_path / "me.tflite"), format="litert", verbose=False)
    runner = litert.Interpreter(path)
    runner.allocate_tensors()
    runner.set_tensor(runner.get_input_details()[0]["index"], X[:1])
    runner.invoke()
    np.testing.assert_allclose(
        runner.get_tensor(runner.get_output_details()[0]["index"]), model(X[:1]), atol=1e-4
    )
