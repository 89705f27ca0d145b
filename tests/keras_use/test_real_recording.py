"""From a preset to a live decoder, in plain Keras, on a real recording."""

import json

import keras
import numpy as np
import pytest

import eegzoo
from tests.cli.run import run_cli
from tests.keras_use.made import MAIN, changed

EVENTS = {"T1": "left_hand", "T2": "right_hand"}


@MAIN
def test_load_freeze_fit_save_reload_export_and_stream(name, real_data, tmp_path):
    pytest.importorskip("ai_edge_litert")
    first, later = (real_data / "physionet" / "S007" / f"S007R{run:02d}.edf" for run in (4, 12))
    model = eegzoo.load_model(f"{name}-physionet-s007")
    trials, held = (eegzoo.read(path, EVENTS, like=model) for path in (first, later))
    network = model.get_layer("network")
    for layer in network.layers:
        layer.trainable = layer.name == "head"
    before = network.get_weights()
    model.fit(trials.x, trials.y, epochs=3, verbose=0)
    assert sum(changed(before, network)) == 2
    model.save(tmp_path / "me.keras")
    reloaded = keras.saving.load_model(tmp_path / "me.keras")
    assert (len(reloaded.trainable_weights), int(reloaded.optimizer.iterations)) == (2, 3)
    assert eegzoo.evaluate(reloaded, held).above_chance

    assert (
        run_cli("export", tmp_path / "me.keras", later, "--window", 4, "--out", tmp_path / "me.tflite").code
        == 0
    )
    lines = run_cli("stream", tmp_path / "me.tflite", later, "--speed", 0, "--rate", 0.25, "--json").out
    live = [list(json.loads(line)["raw"].values()) for line in lines.splitlines()]
    offline = eegzoo.predict(model, eegzoo.read(later, window=4, step=4, like=model))
    np.testing.assert_allclose(live, offline, atol=1e-4)
