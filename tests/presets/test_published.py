"""Other labs' weights, from a mirror on the loopback address, against their originals' outputs."""

import keras
import numpy as np
import pytest
from scipy import signal, special

import eegzoo
from eegzoo.assembly import chain
from eegzoo.data.channels import BCI2A
from eegzoo.presets import convert_state_dict, preset_info, published
from tests.marks import slow_but

pytestmark = pytest.mark.filterwarnings("ignore::eegzoo.EEGZooWarning")
EVENTS = {"T1": "left_hand", "T2": "right_hand"}
ONE_OF_EACH = [
    "basenet-stieger",
    "basenet-lee",
    "basenet-bci2b-s01",
    "basenet-bci2a-without-s01",
    "eeg-tcnet-bci2a-s01",
]


@pytest.fixture
def folder(real_data):
    return real_data / "reference" / "published"


@pytest.fixture
def outputs(folder):
    return np.load(folder / "outputs.npz")


def noise(n_channels, n_samples):
    return np.random.RandomState(0).standard_normal((4, n_channels, n_samples)).astype("float32")


def logits(network, x):
    return np.asarray(keras.Model(network.input, network.get_layer("head").output)(x))


def test_every_file_has_a_hash_and_every_card_its_credit():
    paths = {path for source, subject in published.PRESETS.values() for path in source.paths(subject)}
    assert paths == published.hashes().keys() and len(published.PRESETS) == 39
    for name in published.PRESETS:
        card = preset_info(name)
        assert card["authors"] and card["licence"] and card["data"]["people"]
        assert card["source"].rpartition("/")[2] in card["url"] and " " not in card["url"]


@pytest.mark.parametrize(
    ("family", "key", "scale", "lengths"),
    [
        ("stieger", "small", 1 / 16, (250, 1000)),
        ("lee", "volts", 1e-5, (256, 960)),
        ("dreyer", "volts", 1e-5, (256, 1216)),
    ],
)
def test_the_sliding_networks_match(folder, outputs, family, key, scale, lengths):
    source = published.PRESETS[f"basenet-{family}"][0]
    for length in lengths:
        sizes = {"n_channels": len(source.signature.channels), "n_samples": length, "n_classes": 2}
        network = convert_state_dict("basenet", folder / source.paths(None)[0], **sizes)
        x, expected = (
            noise(sizes["n_channels"], length) * np.float32(scale),
            outputs[f"{family}/logits_{length}_{key}"],
        )
        windows = special.expit(np.diff(logits(network, x))[..., 0])
        np.testing.assert_allclose(windows, special.expit(expected), atol=1e-5, rtol=0)
        np.testing.assert_allclose(network(x)[:, 1], special.expit(expected).mean(axis=1), atol=1e-5, rtol=0)


@pytest.mark.parametrize("subject", slow_but(1, range(1, 10)))
def test_the_networks_of_each_subject_match(published_mirror, outputs, real_data, subject):
    network = eegzoo.load_model(f"basenet-bci2b-s{subject:02}").get_layer("network")
    np.testing.assert_allclose(
        logits(network, noise(3, 1000)), outputs[f"otta-2b/{subject}/logits"], atol=1e-5
    )
    network = eegzoo.load_model(f"basenet-bci2a-without-s{subject:02}").get_layer("network")
    expected = outputs[f"otta-2a/{subject}/logits_small"][:, [1, 2, 0, 3]]
    np.testing.assert_allclose(logits(network, noise(22, 1000) / 32), expected, atol=1e-5)

    model = eegzoo.load_model(f"eeg-tcnet-bci2a-s{subject:02}")
    np.testing.assert_allclose(
        model.get_layer("network")(noise(22, 1125)), outputs[f"eeg-tcnet/{subject}/probs"], atol=1e-5
    )
    x = np.tile(model.get_layer("standardize").mean.numpy(), (58, 1, 1))
    x[:, :, 124:437] = np.load(real_data / "bci2a" / "excerpt.npz")["X"][subject - 1, :, :22]
    np.testing.assert_allclose(model(x), outputs[f"eeg-tcnet/{subject}/excerpt_probs"], atol=1e-5)


@pytest.mark.parametrize("subject", [1, 4])
def test_whole_models_on_2b(published_mirror, outputs, real_data, subject):
    trials = eegzoo.read(real_data / "bci2b" / f"B{subject:02}.npz", runs=[4, 5])
    answers = eegzoo.predict(f"basenet-bci2b-s{subject:02}", trials)
    np.testing.assert_allclose(answers, outputs[f"otta-2b/{subject}/bci2b_probs"], atol=1e-5)


def physionet(real_data, subject, model):
    """Cut the trials as the reference does, from whole runs at the model's rate; only the filter is left."""
    own, trials = eegzoo.data.signature_of(model), []
    for run in (4, 8, 12):
        file = real_data / f"physionet/S{subject:03}/S{subject:03}R{run:02}.edf"
        whole = eegzoo.data.read_continuous(file, channels=own.channels)
        x = signal.resample(whole.x, round(whole.x.shape[1] * own.sfreq / whole.sfreq), axis=1)
        trials += [
            x[:, round(e.onset * own.sfreq) :][:, : own.n_samples] for e in whole.events if e.name != "T0"
        ]
    return eegzoo.Trials(np.array(trials), sfreq=own.sfreq, channels=own.channels)


@pytest.mark.parametrize("family", ["stieger", "lee", "dreyer"])
def test_whole_models_on_their_own_electrodes(published_mirror, outputs, real_data, family):
    """The originals filter the whole run, and ours each trial."""
    model = eegzoo.load_model(f"basenet-{family}")
    people = [physionet(real_data, subject, model) for subject in range(1, 7)]
    answers = [eegzoo.predict(eegzoo.adapt(model, trials), trials) for trials in people]
    differences = np.abs(answers - outputs[f"{family}/physionet_probs_whole"])
    assert differences.mean() < 0.005 and differences.max() < 0.03
    as_recorded = eegzoo.read(real_data / "physionet/S002/S002R04.edf", EVENTS, like=model)
    adapted = eegzoo.adapt(model, eegzoo.read(sorted(real_data.glob("physionet/S002/*R0[48].edf")), EVENTS))
    assert np.abs(eegzoo.predict(adapted, as_recorded) - answers[1][:15]).mean() < 0.03


def test_the_riemannian_alignment(published_mirror, outputs, real_data):
    trials = physionet(real_data, 2, eegzoo.load_model("basenet-bci2a-without-s01"))
    answers = eegzoo.predict(eegzoo.adapt("basenet-bci2a-without-s01", trials), trials)
    differences = np.abs(answers - outputs["otta-2a/1/physionet_probs"][1][:, [1, 2, 0, 3]])
    assert differences.mean() < 0.005 and differences.max() < 0.03
    trials.x[:, trials.channels.index("Fz")] = 0  # nor does a dead electrode break it
    assert np.isfinite(eegzoo.predict(eegzoo.adapt("basenet-bci2a-without-s01", trials), trials)).all()


def test_a_model_without_its_alignment_says_so(published_mirror):
    model = eegzoo.load_model("basenet-bci2a-without-s01")
    with pytest.warns(eegzoo.EEGZooWarning, match="after eegzoo.adapt"):
        eegzoo.predict(model, eegzoo.datasets.simulate(4, channels=BCI2A, sfreq=250))


def test_trials_of_the_usual_window_serve_a_model_that_was_cut_a_sample_late(published_mirror):
    trials = eegzoo.datasets.simulate(12, channels=BCI2A, sfreq=250, tmin=-0.5, classes=4)
    model = eegzoo.load_model("eeg-tcnet-bci2a-s01")
    with pytest.warns(eegzoo.EEGZooWarning, match="a sample before"):
        np.testing.assert_allclose(eegzoo.predict(model, trials), model(trials.x), atol=1e-6)
    assert eegzoo.finetune(model, trials, epochs=1, progress=False).input_shape == model.input_shape
    with pytest.raises(eegzoo.EEGZooError, match="carries its scaler"):
        eegzoo.load_model("eeg-tcnet-bci2a-s01", scaler=trials)


@pytest.mark.parametrize("name", slow_but("basenet-stieger", ONE_OF_EACH))
def test_everything_works_on_them(published_mirror, name, tmp_path):
    preset = eegzoo.load_model(name)
    any_cap = not name[-1].isdigit()
    trials = eegzoo.datasets.simulate(24, channels=["C3", "Cz", "C4", "Pz"], sfreq=125, tmax=3)
    trials = trials if any_cap else eegzoo.datasets.load("simulated", subjects=1, like=preset)[:24]
    model = eegzoo.adapt(preset, trials)
    learner = eegzoo.Learner(model)
    np.testing.assert_allclose(learner.predict(trials[0]), eegzoo.predict(model, trials[0]), atol=1e-5)
    learner.learn(trials[:20])
    np.testing.assert_allclose(
        eegzoo.predict(learner.model, trials[20]), learner.predict(trials[20]), atol=1e-5
    )

    tuned = eegzoo.finetune(
        model,
        trials.replace(classes=["a", "b", *trials.classes[2:]][: len(trials.classes)]),
        epochs=1,
        progress=False,
    )
    assert tuned.get_layer("signature").about["licence"] == preset_info(name)["licence"]
    x = trials.conform(model).x
    assert np.isfinite(model.fit(x, trials.y, epochs=1, verbose=0).history["loss"]).all()
    model.save(tmp_path / "m.keras")
    np.testing.assert_allclose(eegzoo.load_model(tmp_path / "m.keras")(x), model(x), atol=1e-6)
    for suffix in ("tflite", "onnx") if name == "basenet-stieger" else ("tflite",):
        exported = eegzoo.deploy.load(eegzoo.deploy.export(model, tmp_path / f"m.{suffix}").path)
        np.testing.assert_allclose(exported.predict(x), model(x), atol=1e-4)


def test_a_shorter_window_keeps_the_original_preprocessing(published_mirror):
    trials = eegzoo.datasets.simulate(16, channels=BCI2A, sfreq=250, tmax=2, classes=4)
    model = eegzoo.finetune("basenet-bci2a-without-s01", trials, epochs=1, progress=False)
    kinds = [type(layer).__name__ for layer in chain.steps_of(model)]
    assert kinds == ["FirFilter", "RiemannianAlign", "Gain"]


def test_the_filter_is_the_one_that_the_authors_describe():
    from eegzoo.layers.originals import fir_taps

    np.testing.assert_allclose(fir_taps(250, None, 40), signal.firwin(83, 45, fs=250), atol=1e-12)
