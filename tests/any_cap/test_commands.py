"""The commands with a model that takes any cap, and the decoder's following of drift."""

import json

import numpy as np
import pytest

import eegzoo
from eegzoo.calibration.drift import Recentring
from eegzoo.deploy import Decoder
from tests.any_cap.made import preset, simulated
from tests.cli.run import run_cli

DATA = ["simulated", "--subjects", 1, "--channels", "C3,Cz,C4"]


def test_from_a_real_recording_to_a_stream(real_data, tmp_path):
    pytest.importorskip("ai_edge_litert")
    path, events = real_data / "recordings" / "stim-channel_raw.fif", ["--events", "1=right_hand,2=left_hand"]
    tuned = run_cli("finetune", "motor-imagery", path, *events, "--tmax", 3, "--out", tmp_path / "me.keras")
    assert "Cross-validated accuracy" in tuned.out
    assert run_cli("export", tmp_path / "me.keras", "--out", tmp_path / "me.tflite").code == 0
    for model, first in ((tmp_path / "me.tflite", 3), ("motor-imagery", 4)):
        lines = run_cli("stream", model, path, "--speed", 0, "--duration", 10, "--drift", 120, "--json").out
        assert json.loads(lines.splitlines()[0])["time"] == pytest.approx(first, abs=0.01)


def test_scoring_predicting_and_exporting_adapt_first(tmp_path):
    scored = run_cli("evaluate", "motor-imagery", *DATA, "--json").json
    predicted = run_cli("predict", "motor-imagery", *DATA, "--json").json
    assert "after adapting" in scored["description"]
    assert np.mean(np.array(predicted["predictions"]) == predicted["labels"]) == scored["accuracy"] > 0.7
    assert run_cli("export", "motor-imagery", *DATA, "--out", tmp_path / "me").code == 0
    assert eegzoo.deploy.load(tmp_path / "me").signature.channels == ("C3", "Cz", "C4")
    figures = run_cli("explain", "motor-imagery", *DATA, "--out", tmp_path, "--json").json["figures"]
    assert set(figures) == {"confusion", "roc"}


def test_a_live_stream_needs_a_fitted_model():
    result = run_cli("stream", "motor-imagery")
    assert (result.code, "eegzoo export motor-imagery FILE" in result.err) == (2, True)


def test_its_fine_tuning_is_cross_validated():
    result = eegzoo.evaluation.cross_validate("motor-imagery", simulated(24), folds=2, controls=False)
    assert result.scores.above_chance


def test_the_list_leads_with_what_to_use():
    lines = run_cli("list").out.splitlines()
    assert "start with motor-imagery" in lines[0]
    assert sum("-physionet-s0" in line for line in lines) == 4
    assert "atcnet-physionet-s007" in run_cli("list", "atcnet").out
    assert run_cli("list", "--json").json["presets"] == eegzoo.list_presets()


def test_the_decoder_follows_a_change_of_gain():
    trials = simulated(140, ["C3", "Cz", "C4"], tmax=2)
    model, later = eegzoo.adapt(preset(), trials[:40]), trials[40:]
    scores = []
    for drift in (0, 60):
        decoder = Decoder(model, rate=0.5, smoothing=0, drift=drift)
        decisions = [decoder.push(x * np.array([[5], [1], [1]]))[0] for x in later.x]
        scores.append(np.mean([d.probabilities.argmax() for d in decisions[20:]] == later.y[20:]))
    assert np.mean([d.raw.argmax() for d in decisions[20:]] == later.y[20:]) == scores[0] < 0.7
    assert scores[1] > eegzoo.evaluate(model, later[20:]).accuracy - 0.1
    with pytest.raises(ValueError, match="drift"):
        Decoder(model, drift=True)


def test_recentring_leaves_rest_alone():
    follow = Recentring(["left_hand", "right_hand", "rest"], 10, 1)
    last = [follow(np.array([0.25, 0.05, 0.7])) for _ in range(200)][-1]
    np.testing.assert_allclose(last, [0.15, 0.15, 0.7], atol=1e-6)
