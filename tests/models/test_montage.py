"""G-CRAM and MS-AMF, which use where the electrodes lie."""

import keras
import numpy as np
import pytest

import eegzoo
from eegzoo.assembly import chain, rebuilding
from eegzoo.layers.montage import ElectrodeGraph
from eegzoo.training import Preprocessing
from tests.training.small import simulated


def test_the_graph_of_three_electrodes_in_a_row():
    # Edges 1, 1 and 1/2 have the mean 5/9 over the matrix, so the longest is cut.
    edges = np.array([[1 / 3, 1, 0], [1, 2 / 3, 1], [0, 1, 1 / 3]])
    expected = edges / np.sqrt(np.outer(edges.sum(axis=1), edges.sum(axis=1)))
    np.testing.assert_allclose(
        ElectrodeGraph([[0, 0, 0], [1, 0, 0], [2, 0, 0]]).matrix(), expected, atol=1e-6
    )
    assert ElectrodeGraph([[0, 0, 0]]).matrix().tolist() == [[1]]


def test_g_cram_gives_each_window_what_it_would_compute_alone():
    network = eegzoo.create_model("g-cram", 2, 520, 2)
    x = np.random.default_rng(0).standard_normal((2, 2, 520), "float32")
    found = keras.Model(network.input, network.get_layer("windows").output)(x)
    assert found.shape == (2, 3, 29 * 40)
    alone = x[:, :, 100:500].swapaxes(1, 2)
    for name in ("front", "front_norm", "front_elu"):
        alone = network.get_layer(name)(alone)
    np.testing.assert_allclose(
        found[:, 2], np.reshape(keras.layers.MaxPooling1D(75, 10)(alone), (2, -1)), atol=1e-5
    )


def test_a_region_sees_only_its_electrodes():
    layer = eegzoo.create_model("ms-amf", 3, 125, 2, channels=["C3", "CP3", "Pz"], filters=2).get_layer(
        "regions"
    )
    maps = np.asarray(layer(np.eye(3, dtype="float32")[:, :, None]))[:, 0]
    assert (maps != 0).reshape(3, 2, 4).any(axis=2).tolist() == [[True, False], [False, True], [False, True]]


def test_the_graph_follows_a_models_channels():
    first, second = (simulated(channels=names).signature for names in (["C3", "Cz", "C4"], ["C3", "C4"]))
    model = chain.build("g-cram", first, Preprocessing(), {"window": 150}, 0)
    rebuilt, _ = rebuilding.rebuild(model, second, 0)
    assert [len(m.get_layer("network").get_layer("graph").matrix()) for m in (model, rebuilt)] == [3, 2]


@pytest.mark.parametrize("name", ["g-cram", "ms-amf"])
def test_channels_without_positions_are_told(name):
    options = {"filters": 2} if name == "ms-amf" else {}
    with pytest.warns(eegzoo.EEGZooWarning, match="no scalp position for ch2"):
        eegzoo.create_model(name, 2, 500, 2, channels=["C3", "ch2"], **options)
    with pytest.raises(eegzoo.EEGZooError, match="list of 2 names"):
        eegzoo.create_model(name, 2, 500, 2, channels=["C3"])
