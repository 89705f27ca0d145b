import numpy as np
import pytest

import eegzoo
from eegzoo import EEGZooWarning
from eegzoo.assembly import chain
from eegzoo.data import signature_of
from tests.training.small import same_weights, simulated, trained


def person(**options):
    return simulated(subjects=[5], **options)


def finetune(model, trials, **options):
    return eegzoo.finetune(model, trials, **{"epochs": 3, "progress": False, **options})


def changed(before, after):
    """The paths of the network's weights that differ."""
    pairs = zip(before.get_layer("network").weights, after.get_layer("network").weights, strict=True)
    return {new.path for old, new in pairs if old.shape != new.shape or not np.array_equal(old, new)}


def test_adapt_whitens_without_labels_and_leaves_its_argument_alone():
    model, trials = trained(), person()
    before = chain.copy(model)
    mixing = np.eye(5) * 3 + np.random.default_rng(0).random((5, 5))
    trials = trials.replace(x=(mixing @ trials.x).astype("float32"))
    adapted = eegzoo.adapt(model, trials.replace(y=None))
    seen = chain.preprocess(adapted, trials)
    np.testing.assert_allclose(np.cov(np.hstack(seen)), np.eye(5), atol=0.01)
    assert same_weights(model, before)
    assert not changed(model, adapted)
    assert same_weights(adapted, eegzoo.adapt(model, trials))


def test_alignment_survives_a_common_average():
    trials = person()
    trials = trials.replace(x=trials.x - trials.x.mean(axis=1, keepdims=True))
    seen = chain.preprocess(eegzoo.adapt(trained(), trials), trials)
    assert np.linalg.matrix_rank(np.cov(np.hstack(seen)), tol=1e-3) == 4


@pytest.mark.parametrize(
    ("name", "strategy", "learning"),
    [
        ("eegnet", "head", {"head"}),
        ("se-eegnet", "electrode-ranking", {"head", "input_electrodes", "map_electrodes"}),
        (
            "se-eegnet",
            "ranking",
            {"head", "input_electrodes", "map_electrodes", "temporal_maps", "spatial_maps", "separable_maps"},
        ),
    ],
)
def test_frozen_weights_and_statistics_stay_fixed(name, strategy, learning):
    model = chain.build(name, person().signature, eegzoo.Preprocessing(), {}, 0)
    before = chain.copy(model)
    tuned = finetune(model, person(), strategy=strategy)
    assert {path.split("/")[-2] for path in changed(model, tuned)} == learning
    assert same_weights(model, before)
    assert len(tuned.trainable_weights) == len(model.trainable_weights)


def test_finetuning_everything_learns_a_new_mapping():
    trials = person(n_trials=100, electrodes={"left_hand": "C3", "right_hand": "C4"})
    tuned = finetune(trained(), trials[:40], recipe="default", epochs=40)
    assert eegzoo.evaluate(trained(), trials[40:]).accuracy < 0.4
    assert eegzoo.evaluate(tuned, trials[40:]).accuracy > 0.8


def test_other_classes_get_a_new_head():
    with pytest.warns(EEGZooWarning, match="new head"):
        tuned = finetune(trained(), person(classes=["feet", "rest", "left_hand"]), strategy="head")
    assert signature_of(tuned).classes == ("feet", "rest", "left_hand")
    assert {path.split("/")[-2] for path in changed(trained(), tuned)} == {"head"}


def test_missing_electrodes():
    trials = person(channels=["C4", "C3", "CP3", "CP4", "FCz"])
    with pytest.raises(ValueError, match="lack: Cz, FC3, FC4"):
        finetune(trained(), trials)
    with pytest.warns(EEGZooWarning, match="Interpolated 3"):
        assert signature_of(finetune(trained(), trials, missing="interpolate")) == signature_of(trained())
    with pytest.warns(EEGZooWarning, match="new spatial filters"):
        tuned = finetune(trained(), trials, missing="new-filters", strategy="head")
    assert signature_of(tuned).channels == tuple(trials.channels)
    assert {"/".join(path.split("/")[-2:]) for path in changed(trained(), tuned)} == {
        "stem/spatial_kernel",
        "head/kernel",
        "head/bias",
    }


def test_strategies_are_checked():
    with pytest.raises(ValueError, match="has none"):
        finetune(trained(), person(), strategy="ranking")
    with pytest.raises(ValueError, match="Did you mean 'head'"):
        finetune(trained(), person(), strategy="heads")
