"""On simulated trials the explanations must find what was planted."""

import json

import keras
import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

import eegzoo
from eegzoo import explain
from eegzoo.errors import EEGZooWarning, InputError
from eegzoo.report.figures import png
from tests.cli.run import run_cli
from tests.deploy.made import made_model, made_trials

CHANNELS = ["F3", "Fz", "F4", "C3", "Cz", "C4", "P3", "P4"]
PLANTED, START, STOP = {"F3", "P4"}, 1.0, 2.0  # not where imagery usually is


def planted(n, session):
    electrodes = {"left_hand": "F3", "right_hand": "P4"}
    options = {"sfreq": 64, "tmin": -1, "tmax": 3, "interval": (START, STOP), "effect": 0.9}
    return made_trials(n, channels=CHANNELS, classes=2, electrodes=electrodes, sessions=[session], **options)


@pytest.fixture(scope="module")
def unseen():
    return planted(80, 2)


@pytest.fixture(scope="module")
def trained(unseen):
    options = {"kernel_size": 16}
    model = eegzoo.train("se-eegnet", planted(320, 1), epochs=45, options=options, progress=False)
    assert eegzoo.evaluate(model, unseen).accuracy > 0.9
    return model


def words(figure):
    png(figure)
    return " ".join(text.get_text() for text in figure.findobj(lambda artist: hasattr(artist, "get_text")))


def top(values, count):
    return {CHANNELS[i] for i in np.argsort(-values)[:count]}


@pytest.mark.slow
def test_grad_cam_finds_the_interval_and_the_electrodes(trained, unseen):
    found = explain.grad_cam(trained, unseen)
    inside = (found.times >= START) & (found.times < STOP)
    for relevance, electrodes in zip(found.relevance, found.electrodes, strict=True):
        assert START < found.times[relevance.argmax()] < STOP
        assert relevance[inside].sum() > 0.7 * relevance.sum()  # the interval is a quarter of the trial
        assert top(electrodes[:, inside].mean(axis=1), 2) == PLANTED


def test_patterns_find_the_electrodes_and_the_rhythm(trained, unseen):
    found = explain.spatial_patterns(trained, unseen)
    telling = found.separation > 0.08  # by chance 80 trials give about 0.01
    assert {CHANNELS[pattern.argmax()] for pattern in found.patterns[telling]} == PLANTED
    assert 9 <= np.median(found.frequencies[telling]) <= 13


def test_the_embedding_separates_the_classes(trained, unseen):
    found = explain.embedding(trained, unseen)
    distances = np.linalg.norm(found.points[:, None] - found.points, axis=2) + 1e9 * np.eye(len(unseen))
    assert np.mean(unseen.y[distances.argmin(axis=1)] == unseen.y) > 0.85
    np.testing.assert_array_equal(found.y, unseen.y)


def test_attention_is_placed_in_seconds(unseen):
    model = made_model("atcnet", trials=unseen, pool=2, n_windows=3)
    assert "Window 3, head 2" in words(explain.plot_attention_maps(model, unseen[:4]))
    found = explain.attention_maps(model, unseen[:8])
    assert found.weights.shape == (2, 3, 2, 14, 14)
    np.testing.assert_allclose(found.weights.sum(axis=-1), 1, atol=1e-5)
    np.testing.assert_allclose(found.times, -0.875 + 0.25 * np.arange(16))
    np.testing.assert_allclose(
        found.received[:, 0], 14 * found.weights[:, 0, :, :, 0].mean(axis=(1, 2)), 1e-5
    )


def test_frnet_scores_change_where_the_classes_differ(unseen):
    """Even untrained, FRNet's scores follow the signal; and its Grad-CAM has a closed form."""
    model, trials = made_model("frnet", trials=unseen, exact=True), unseen[:12]
    found = explain.feature_scores(model, trials)
    assert found.channel.shape == (2, 128)
    same = trials.replace(x=np.repeat(trials.x[:1], 12, axis=0))
    same.x[same.y == 1, :, 128:192] *= 0.1
    changed = explain.feature_scores(model, same)
    assert START < changed.times[np.abs(np.diff(changed.temporal, axis=0)).argmax()] < STOP
    assert "Temporal score" in words(explain.plot_feature_scores(model, trials[:4]))

    network = model.get_layer("network")
    inner = keras.Model(network.input, network.get_layer("separable_elu").output)
    maps = np.asarray(inner(eegzoo.assembly.chain.preprocess(model, trials)))
    weights = network.get_layer("head").kernel.numpy() @ [1, -1]
    cam = (maps[trials.y == 0].mean(axis=0) - maps[trials.y == 1].mean(axis=0)) @ weights / 4
    result = explain.grad_cam(model, trials)
    expected = np.maximum(gaussian_filter1d(np.interp(result.times, found.times, cam), 3.2), 0)
    assert expected.any()
    np.testing.assert_allclose(result.relevance[0], expected, atol=1e-3 * expected.max())


def test_electrode_ranks_find_the_electrodes(trained, unseen):
    found = explain.ranks(trained, unseen)
    assert all(top(row, 2) == PLANTED for row in found.electrodes)
    assert top(found.filtered_electrodes.mean(axis=(0, 1)), 2) == PLANTED
    sizes = {kind: values.shape[1] for kind, values in found.filters.items()}
    assert sizes == {"temporal": 8, "spatial": 16, "separable": 16}


def test_filters_are_named_in_hertz_and_ranks_that_say_nothing_are_called_so(unseen):
    model = made_model("se-eegnet", trials=unseen, gate_bias=False)
    kernel = model.get_layer("network").get_layer("stem").temporal_kernel
    kernel.assign(np.sin(2 * np.pi * np.arange(64)[:, None] * np.arange(3, 27, 3) / 64))
    np.testing.assert_array_equal(explain.temporal_filters(model).peaks, np.arange(3, 27, 3))
    with pytest.warns(EEGZooWarning, match="single out no electrode"):
        drawn = words(explain.plot_ranks(model, unseen[:4]))
    assert all(word in drawn for word in ("21 Hz", "P4", "simulated", "All ranks are within"))


def test_branches_resampling_and_names_from_a_file():
    trials = made_trials(6, channels=["C3", "Cz", "C4"])
    trials = trials.replace(channels=["$x^$", "ch2", "ch3"], classes=["_a", "$b^$", "c"])
    model = made_model("mbeegse", eegzoo.Preprocessing(resample=64), trials)
    filters = explain.temporal_filters(model)
    assert (len(filters.gain), filters.frequencies[-1]) == (28, 32)
    drawn = words(explain.plot_grad_cam(model, trials))
    with pytest.raises(InputError, match="branch0_stem"):
        explain.grad_cam(model, trials, layer="head")
    assert "_a against the rest" in drawn and "ch2" in drawn
    assert "by predicted class" in words(
        explain.plot_spatial_patterns(model, trials.replace(y=None), count=3)
    )


def test_what_cannot_be_explained(trained, unseen):
    for function, model, trials, message in (
        (explain.attention_maps, trained, unseen, "ATCNet has"),
        (explain.feature_scores, trained, unseen, "FRNet has"),
        (explain.grad_cam, trained, unseen[unseen.y == 0], "all trials are left_hand"),
        (explain.grad_cam, trained, unseen.x, "Expected eegzoo.Trials"),
        (explain.embedding, trained, unseen[:3], "at least 5"),
        (explain.embedding, trained.get_layer("network"), unseen, "bare network"),
        (explain.grad_cam, eegzoo.train("csp-lda", unseen), unseen, "Keras network"),
    ):
        with pytest.raises(InputError, match=message):
            function(model, trials)


def test_the_command_draws_what_the_model_has(trained, tmp_path):
    trained.save(tmp_path / "m.keras")
    (tmp_path / "run.json").write_text(json.dumps({"history": trained.history.history}))
    command = ("explain", tmp_path / "m.keras", "simulated", "--out", tmp_path / "figures")
    result = run_cli(*command, "--history", tmp_path / "run.json", "--json").json
    assert set(result["skipped"]) == {"feature-scores", "attention-maps"}
    files = list((tmp_path / "figures").iterdir())
    assert {path.stem for path in files} == set(result["figures"]) and len(files) == 8
    assert all(path.read_bytes().startswith(b"\x89PNG") for path in files)
    for name, message in (("gradcam", "Did you mean 'grad-cam'"), ("feature-scores", "FRNet has")):
        refused = run_cli(*command, "--figures", name)
        assert refused.code == 2 and message in refused.err
