"""Fitting the presets to a cap, rate and window."""

import keras
import numpy as np
import pytest
from scipy import linalg

import eegzoo
from eegzoo.data import signature_of
from eegzoo.data.channels import _montage, mirror_indices
from eegzoo.deploy import Decoder, export, load
from eegzoo.layers.tangent import _logarithm
from tests.any_cap.made import THIRTEEN, preset, simulated

DENSE = [name for name in _montage().ch_names if name[-1] in "z123456"][:128]


def answers(trials):
    return eegzoo.predict(eegzoo.adapt(preset(), trials), trials)


@pytest.mark.parametrize(
    ("channels", "sfreq", "tmin", "tmax"),
    [
        (["C4", "C3"], 100, 0, 4),
        (["Fp1", "Fp2", "C3", "C4", "P7", "P8", "O1", "O2"], 250, 0.5, 1.5),
        (THIRTEEN, 125, -1, 5),
        (THIRTEEN, 512.5, 0, 1.3),
        (DENSE, 1000, 1, 3),
    ],
    ids=["two", "cyton", "six seconds", "odd rate", "dense"],
)
def test_the_model_takes_the_cap_and_reads_simulated_imagery(channels, sfreq, tmin, tmax):
    trials = simulated(60, channels, sfreq=sfreq, tmin=tmin, tmax=tmax)
    model = eegzoo.adapt(preset(), trials[:30].replace(y=None))
    assert signature_of(model) == trials.signature
    assert eegzoo.evaluate(model, trials[30:]).above_chance


@pytest.mark.parametrize("name", ["motor-imagery", "motor-imagery-4"])
@pytest.mark.parametrize("file", ["me.tflite", "me.onnx", "me"])
def test_it_saves_exports_and_streams_as_it_is(name, file, tmp_path):
    pytest.importorskip("ai_edge_litert")
    trials = simulated(12, tmax=2)
    trials = trials.replace(x=trials.x + np.linspace(-5e4, 5e4, 13)[:, None])
    eegzoo.adapt(preset(name), trials).save(tmp_path / "me.keras")
    model = keras.saving.load_model(tmp_path / "me.keras")
    assert export(model, tmp_path / file, trials=trials).max_difference < 1e-4
    decoder = Decoder(load(tmp_path / file), rate=0.5, channels=THIRTEEN[::-1])
    live = [decoder.push(x[::-1])[0].raw for x in trials.x]
    np.testing.assert_allclose(live, model(trials.x), atol=1e-4)


def test_rate_reference_gain_and_order_do_not_matter():
    trials = simulated(sfreq=400)
    expected = answers(trials)
    np.testing.assert_allclose(answers(trials.resample(100)), expected, atol=0.02)
    for other in (
        trials.x - trials.x[:, -1:],
        trials.x - trials.x.mean(axis=1, keepdims=True),
        trials.x * 24,
    ):
        np.testing.assert_allclose(answers(trials.replace(x=other)), expected, atol=1e-3)
    np.testing.assert_allclose(answers(trials.pick(THIRTEEN[::-1])), expected, atol=1e-3)


def test_a_mirrored_head_gives_the_mirrored_answer():
    trials = simulated()
    mirrored = trials.replace(x=trials.x[:, mirror_indices(THIRTEEN)])
    np.testing.assert_allclose(answers(mirrored)[:, ::-1], answers(trials), atol=2e-3)


def test_bipolar_pairs_lie_between_their_electrodes():
    trials = simulated(channels=["C3", "C4", "F3", "F4"])
    pairs = trials.replace(x=trials.x[:, :2] - trials.x[:, 2:], channels=["C3-F3", "C4-F4"])
    assert eegzoo.evaluate(eegzoo.adapt(preset(), pairs), pairs).above_chance


def test_faulty_and_unknown_channels_are_ignored_aloud():
    trials = simulated()
    x = trials.x.copy()
    x[:, 3], x[:, 4] = 187500, 30 * x[:, 4]
    faulty = trials.replace(x=x, channels=[*THIRTEEN[:-1], "Aux7"])
    with pytest.warns(eegzoo.EEGZooWarning, match=r"FC1 \(railed\), FC2 \(noisy\), Aux7 \(no known position"):
        found = answers(faulty)
    np.testing.assert_allclose(found, answers(trials.pick(THIRTEEN[:3] + THIRTEEN[5:-1])), atol=1e-3)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            lambda t: t.replace(channels=["TP9", "AF7", "AF8", "TP10"]),
            "none near the left motor cortex.*or the right",
        ),
        (lambda t: t.replace(channels=["C3", "C1", "Cz", "O2"]), r"none near the right motor cortex \(C4\)"),
        (lambda t: t.replace(channels=["a", "b", "c", "d"]), "names="),
        (lambda t: t.replace(x=t.x * np.array([0, 1, 1, 1])[:, None]), "C3 are faulty"),
        (lambda t: t.replace(x=t.x[:, :2] - t.x[:, 1::-1], channels=["C3", "C4"]), "one and the same signal"),
        (lambda t: t.resample(64), "at least 100 Hz"),
        (lambda t: t.crop(0, 0.5), "at least 1 s"),
        (lambda t: t[:2], "at least 4 trials"),
    ],
)
def test_what_cannot_work_is_told(change, message):
    with pytest.raises(ValueError, match=message):
        eegzoo.adapt(preset(), change(simulated(12, ["C3", "C4", "O1", "O2"])))


def test_long_and_early_windows_get_a_notice():
    with pytest.warns(eegzoo.EEGZooWarning, match="gets 0 to 6 s"):
        assert signature_of(eegzoo.adapt(preset(), simulated(12, tmin=-1, tmax=7))).n_samples == 750
    trials = simulated(tmin=1, tmax=3).replace(tmin=-2)
    with pytest.warns(eegzoo.EEGZooWarning, match="not counted from the cue"):
        assert eegzoo.evaluate(eegzoo.adapt(preset(), trials), trials).above_chance


def test_before_it_is_adapted_the_preset_says_so():
    trials = simulated()
    read = eegzoo.read(trials.x, sfreq=125, names=THIRTEEN, like=preset())
    assert read.signature == trials.signature
    with pytest.warns(eegzoo.EEGZooWarning, match="adapted to these very trials"):
        np.testing.assert_allclose(eegzoo.predict(preset(), read), answers(trials), atol=1e-5)
    for use in (
        preset().predict,
        lambda x: preset().fit(x, trials.y),
        lambda _: Decoder(preset(), channels=THIRTEEN),
    ):
        with pytest.raises(ValueError, match=r"eegzoo\.adapt\(model, trials\)"):
            use(trials.x)


def test_an_adapted_model_keeps_its_cap_or_takes_another():
    trials = simulated()
    model = eegzoo.finetune(preset(), trials.pick(["C3", "C4", "O1"]).crop(0, 3), folds=0)
    model.compile(keras.optimizers.SGD(0.5), "categorical_crossentropy")
    again = eegzoo.adapt(model, trials)
    assert (signature_of(again), type(again.optimizer)) == (signature_of(model), keras.optimizers.SGD)
    with pytest.warns(eegzoo.EEGZooWarning, match="another cap"):
        moved = eegzoo.adapt(model, trials.pick(THIRTEEN[:-2]))
    assert eegzoo.evaluate(moved, trials).above_chance


@pytest.mark.parametrize("size", [2, 19])
def test_the_series_is_the_matrix_logarithm(size):
    x = np.random.default_rng(0).normal(size=(size, 30)) * np.geomspace(30, 1, size)[:, None]
    covariance, identity = x @ x.T / 30, np.eye(size)
    power = np.trace(covariance) / size
    expected = linalg.logm(covariance / power + 0.2 * identity) + np.log(power) * identity
    np.testing.assert_allclose(_logarithm(covariance[None].astype("float32"))[0], expected, atol=5e-3)


def test_another_labs_recording_is_read_without_labels(real_data):
    path = real_data / "recordings" / "stim-channel_raw.fif"
    trials = eegzoo.read(path, {1: "right_hand", 2: "left_hand"}, like=preset())
    assert eegzoo.evaluate(eegzoo.adapt(preset(), trials.replace(y=None)), trials).above_chance
