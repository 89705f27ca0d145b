"""Fine-tuning that reports its worth, keeps what helps, and notices swapped classes."""

import warnings

import numpy as np
import pytest

import eegzoo
from eegzoo.calibration import safeguard
from eegzoo.calibration.swaps import swapped
from eegzoo.data import signature_of
from tests.any_cap.made import estimate_of, preset, simulated
from tests.training.small import same_weights, train, trained
from tests.training.small import simulated as for_network


def test_the_estimate_foretells_the_score(capsys):
    trials = simulated(240, effect=0.3)
    tuned = eegzoo.finetune(preset(), trials[:40])
    estimate = estimate_of(tuned)
    low, high = estimate["interval"]
    assert low < eegzoo.evaluate(tuned, trials[40:]).accuracy < high
    assert (
        f"{estimate['accuracy']:.1%} (95% interval {low:.1%} to {high:.1%}) on 40 simulated"
        in capsys.readouterr().err
    )


def test_pieces_of_noise_are_not_taken_for_skill(capsys):
    noise = simulated(40, effect=0)
    # Four copies of each trial, which would give each other away if they were split.
    copies = noise[np.tile(np.arange(40), 4)]
    estimate = estimate_of(eegzoo.finetune(preset(), copies))
    assert estimate["n_trials"] == 40
    assert estimate["interval"][0] < 0.5
    assert "does not show that the decoder works" in capsys.readouterr().err


def test_a_pattern_that_the_preset_lacks_is_learnt():
    trials = simulated(160)
    moved = trials.replace(channels=["Cz", "FC1", "C3", "C4", *trials.channels[4:]])
    scores = [
        eegzoo.evaluate(fit(preset(), moved[:60]), moved[60:]).accuracy
        for fit in (eegzoo.adapt, eegzoo.finetune)
    ]
    assert scores[1] > max(scores[0], 0.85)


@pytest.mark.slow
def test_a_harmful_training_is_undone():
    model, trials = trained(), for_network(48, seed=5)
    ruinous = eegzoo.training.Recipe(epochs=4, learning_rate=30, validation=0, keep="last")
    unchecked, checked = (
        eegzoo.finetune(model, trials, recipe=ruinous, folds=n, progress=False) for n in (0, 3)
    )
    assert (estimate_of(unchecked), estimate_of(checked)["kept"]) == (None, 0)
    assert same_weights(checked, eegzoo.adapt(model, trials))
    assert not same_weights(unchecked, checked)


def test_a_network_is_checked_unless_the_training_is_set():
    model, trials = trained(), for_network(24)
    assert estimate_of(tuned := eegzoo.finetune(model, trials, progress=False))["folds"] == 3
    assert estimate_of(eegzoo.finetune(tuned, trials, epochs=1, progress=False)) is None
    with pytest.raises(ValueError, match="folds"):
        eegzoo.finetune(model, trials, folds=1)


@pytest.mark.parametrize("network", [False, True])
def test_swapped_classes_are_told_and_followed(network):
    model, trials = (trained(), for_network(80)) if network else (preset(), simulated(80))
    wrong = trials.replace(y=1 - trials.y)
    with pytest.warns(eegzoo.EEGZooWarning, match="classes or the hemispheres are probably swapped"):
        eegzoo.evaluate(eegzoo.adapt(model, wrong), wrong)
    with pytest.warns(eegzoo.EEGZooWarning, match="probably swapped.*follows your labels"):
        tuned = eegzoo.finetune(model, wrong[:40], progress=False)
    assert eegzoo.evaluate(tuned, wrong[40:]).above_chance


def test_guessing_is_seldom_called_swapped():
    rng, origin = np.random.default_rng(0), np.arange(40)
    assert sum(bool(swapped(origin % 2, rng.random((40, 2)), origin)) for _ in range(400)) <= 4
    assert (
        swapped((origin < 4).astype(int), np.tile([0.1, 0.9], (40, 1)), origin) is None
    )  # always the rare class
    assert swapped(origin % 4, np.eye(4)[[0, 3, 2, 1]][origin % 4], origin) == (1, 3)


def test_new_classes_keep_what_was_known_of_the_old():
    trials, idle = simulated(120), simulated(60, effect=0, seed=1)
    names = np.r_[np.array(trials.classes)[trials.y], ["idle"] * 60]
    three = eegzoo.Trials(np.r_[trials.x, idle.x], names, sfreq=125, channels=trials.channels)
    few = np.arange(180) % 60 < 6
    with pytest.warns(eegzoo.EEGZooWarning, match="new head"):
        tuned = eegzoo.finetune(preset(), three[few], progress=False)
    assert signature_of(tuned).classes == ("idle", "left_hand", "right_hand")
    assert np.mean(eegzoo.predict(tuned, trials)[:, 1:].argmax(axis=1) == trials.y) > 0.9
    assert not eegzoo.new_head(preset(), ["a", "b"]).get_layer("network").get_weights()[0].any()


def test_uneven_classes_do_not_tilt_it():
    trials = simulated(300, effect=0.5)
    uneven = trials[np.r_[np.flatnonzero(trials.y[:150] == 0)[:50], np.flatnonzero(trials.y[:150] == 1)[:10]]]
    with pytest.warns(eegzoo.EEGZooWarning, match="uneven"):
        tuned = eegzoo.finetune(preset(), uneven, progress=False)
    assert eegzoo.predict(tuned, trials[150:]).argmax(axis=1).mean() == pytest.approx(0.5, abs=0.12)


def test_gradient_steps_and_frozen_heads():
    trials = simulated(effect=0.3)
    adapted = eegzoo.adapt(preset(), trials)
    history = eegzoo.finetune(preset(), trials, epochs=5, progress=False).history.history["loss"]
    assert len(history) == 5
    assert history[-1] < history[0]
    adapted.get_layer("network").trainable = False
    with pytest.raises(ValueError, match="frozen"):
        eegzoo.finetune(adapted, trials)


def test_too_few_trials_give_no_estimate():
    trials = simulated()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        tuned = eegzoo.finetune(
            preset(), trials[np.r_[np.flatnonzero(trials.y)[:2], np.flatnonzero(trials.y == 0)[:2]]]
        )
    assert estimate_of(tuned) is None
    assert any("too few trials" in str(notice.message) for notice in caught)


def test_folds_are_blocks_of_neighbours():
    trials = simulated(12).replace(y=np.arange(12) % 2)
    assert safeguard._folds(trials, 3).tolist() == [0] * 4 + [1] * 4 + [2] * 4


def test_the_classifier_takes_labels_from_0_for_the_presets_classes():
    trials = simulated(24)
    classifier = eegzoo.evaluation.EEGClassifier("motor-imagery", sfreq=125, channels=trials.channels)
    assert signature_of(classifier.fit(trials.x, trials.y).model_).classes == ("left_hand", "right_hand")
    assert classifier.score(trials.x, trials.y) > 0.9


def test_folds_too_small_to_scale_do_not_stop_the_fine_tuning():
    model = train(preprocessing=eegzoo.Preprocessing(standardize="sample"))
    with pytest.warns(eegzoo.EEGZooWarning, match="could not be cross-validated.*at least 10 trials"):
        tuned = eegzoo.finetune(model, for_network(12), progress=False)
    assert not same_weights(tuned.get_layer("network"), model.get_layer("network"))
