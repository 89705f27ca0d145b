"""The networks for any cap, placing, and class names that plainly mean the same."""

import json
import warnings

import numpy as np
import pytest

import eegzoo
from eegzoo import explain
from eegzoo.assembly import chain
from eegzoo.data import signature_of
from eegzoo.data.class_names import match_classes
from eegzoo.deploy import Decoder, export, load
from eegzoo.errors import EEGZooWarning, InputError
from tests.cli.run import run_cli
from tests.keras_use.made import MAIN, QUICK, changed

CAP = ["FC3", "FC4", "C3", "Cz", "C4", "Pz"]
SMALL = "se-eegnet-any-cap"
MINE = eegzoo.datasets.simulate(48, channels=CAP, sfreq=250, tmax=3)


@pytest.mark.parametrize("name", ["atcnet", "mbeegse", "frnet", "se-eegnet"])
def test_each_network_takes_other_caps_rates_and_windows(name):
    preset = eegzoo.load_model(f"{name}-any-cap")
    for channels, sfreq, tmin, tmax in [(["C3", "C4"], 100, 0, 2), (CAP, 512, -1, 5)]:
        trials = eegzoo.datasets.simulate(40, channels=channels, sfreq=sfreq, tmin=tmin, tmax=tmax)
        model = eegzoo.adapt(preset, trials[:20].replace(y=None))
        assert signature_of(model) == trials.signature
        assert eegzoo.evaluate(model, trials[20:]).accuracy >= 0.8


def test_answers_do_not_depend_on_rate_reference_order_or_gain():
    def answers(trials):
        return eegzoo.predict(eegzoo.adapt(SMALL, trials), trials)

    cap = eegzoo.datasets.simulate(24, channels=[*CAP, "CP3", "CP4", "Fz"], sfreq=250)
    own, expected = cap.pick(cap.channels[:-1]), answers(cap.pick(cap.channels[:-1]))
    for other in (
        own.resample(128),
        own.replace(x=own.x - cap.x[:, -1:]),
        own.pick(own.channels[::-1]),
        own.replace(x=3 * own.x + 2e4),
    ):
        np.testing.assert_allclose(answers(other), expected, atol=0.02)
    logits = np.log(expected[:, 1] / expected[:, 0])
    assert abs(logits.mean()) < 1e-3 < logits.std()


@MAIN
def test_once_adapted_it_fits_exports_streams_and_is_explained(name, tmp_path):
    pytest.importorskip("ai_edge_litert")
    model = eegzoo.adapt(f"{name}-any-cap", MINE)
    before = model.get_layer("network").get_weights()
    model.fit(MINE.x, MINE.y, verbose=0)
    assert any(changed(before, model.get_layer("network")))
    export(model, tmp_path / "me.tflite", trials=MINE)
    live = Decoder(load(tmp_path / "me.tflite")).push(MINE.x[0])[0].raw
    np.testing.assert_allclose(live, eegzoo.predict(model, MINE)[0], atol=1e-4)
    cam, patterns = explain.grad_cam(model, MINE), explain.spatial_patterns(model, MINE)
    assert (cam.times[0], len(cam.channels), patterns.channels) == (0.5, 19, CAP)
    assert CAP[np.abs(patterns.patterns[0]).argmax()] in ("C3", "C4", "FC3", "FC4")


@pytest.mark.slow
def test_the_commands_take_a_network_for_any_cap(tmp_path):
    np.savez(
        file := tmp_path / "mine.npz",
        **{k: getattr(MINE, k) for k in ("x", "y", "sfreq", "channels", "classes")},
    )
    assert (
        run_cli("finetune", SMALL, file, "--out", tmp_path / "me.keras", "--json").json["calibration"][
            "accuracy"
        ]
        > 0.8
    )
    placed = run_cli(
        "finetune",
        "se-eegnet-physionet-motor",
        file,
        "--missing",
        "place",
        "--epochs",
        1,
        "--out",
        tmp_path / "b.keras",
    )
    assert placed.code == 0, placed.err
    for words in (
        ["explain", "--out", tmp_path / "figures"],
        ["export", "--out", tmp_path / "me.onnx"],
        ["evaluate"],
    ):
        assert run_cli(words[0], SMALL, file, *words[1:]).code == 0


def test_an_aligned_network_is_placed_and_then_takes_any_cap():
    with pytest.raises(InputError, match='missing="place"'):
        eegzoo.finetune("se-eegnet-physionet-motor", MINE)
    model = eegzoo.adapt("se-eegnet-physionet-motor", MINE[:24], missing="place")
    assert eegzoo.evaluate(model, MINE[24:]).accuracy >= 0.8
    with pytest.warns(EEGZooWarning, match="another cap"):
        tuned = eegzoo.finetune(model, MINE.pick(["C3", "C4"]), **QUICK)
    assert signature_of(tuned).channels == ("C3", "C4")
    assert eegzoo.new_head(tuned, ["a", "b", "c"]).output_shape == (None, 3)
    with pytest.raises(InputError, match="trained with alignment"):
        eegzoo.adapt("se-eegnet-physionet", MINE, missing="place")


def test_placing_a_network_on_its_own_cap_gives_it_nearly_the_same_signal():
    preset = eegzoo.load_model("atcnet-physionet-c3czc4")
    trials = eegzoo.datasets.simulate(20, channels=["C3", "Cz", "C4"], sfreq=160)
    plain, placed = eegzoo.adapt(preset, trials), eegzoo.adapt(preset, trials.crop(0, 3), missing="place")
    first, second = (chain.preprocess(m, trials.conform(m))[..., 40:440].ravel() for m in (plain, placed))
    assert np.corrcoef(first, second)[0, 1] > 0.99


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        (["left", "right"], [0, 1]),
        (["R", "L"], [1, 0]),
        (["Left Hand", "RightHand", "idle"], [0, 1, 2]),
        (["OVTK_GDF_Left", "right-fist"], [0, 1]),
        (["R", "MI"], [None, None]),
        (["left_foot", "right foot"], [None, None]),
        (["left", "left hand", "right_hand"], [None, None, 1]),
        (["T1", "1"], [None, None]),
    ],
)
def test_only_plain_meanings_are_matched(names, expected):
    assert match_classes(names, ["left_hand", "right_hand", "rest"]) == expected


@pytest.mark.parametrize("name", ["motor-imagery", "atcnet-any-cap"])
def test_such_classes_keep_their_names_and_get_the_pretrained_head(name):
    theirs = MINE.replace(y=1 - MINE.y, classes=["R", "L"])
    still = {**QUICK, "recipe": eegzoo.training.Recipe(epochs=1, learning_rate=0, validation=0, keep="last")}
    with pytest.warns(EEGZooWarning, match="'R' for right_hand and 'L' for left_hand") as caught:
        tuned = eegzoo.finetune(name, theirs, strategy="head", **still)
    assert not [each for each in caught if "new head" in str(each.message)]
    assert signature_of(tuned).classes == ("R", "L")
    model = eegzoo.adapt(name, MINE)
    np.testing.assert_allclose(eegzoo.predict(tuned, MINE)[:, ::-1], eegzoo.predict(model, MINE), atol=1e-4)
    with warnings.catch_warnings(action="ignore"):
        assert eegzoo.evaluate(model, theirs).accuracy == eegzoo.evaluate(tuned, MINE).accuracy > 0.8


@pytest.mark.slow
def test_the_training_script_publishes_a_preset(real_data, tmp_path, monkeypatch):
    from weights import any_cap_networks, random_caps

    monkeypatch.setattr(random_caps, "_VIEWS", 0)
    words = [
        "--path",
        real_data / "physionet",
        "--out",
        tmp_path,
        "--subjects",
        7,
        "--models",
        "se-eegnet",
        "--steps",
        110,
    ]
    any_cap_networks.main([str(word) for word in words])
    card = json.loads((tmp_path / "catalogue.json").read_text())["presets"][SMALL]
    assert (card["data"]["subjects"], card["measured"]) == ([7], None)
    assert eegzoo.adapt(tmp_path / card["file"], MINE).input_shape == (None, 6, 750)
