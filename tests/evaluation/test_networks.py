"""The protocols with a real network. All tests share one shape, so the steps are compiled once."""

import numpy as np
import pytest
from sklearn.model_selection import cross_val_score

from eegzoo import training
from eegzoo.evaluation import EEGClassifier, benchmark, cross_validate, fitting
from eegzoo.report import plot_learning_curves
from tests.evaluation.made import small


@pytest.fixture
def trained(monkeypatch):
    """The models that `train` returns."""
    models, train = [], training.train

    def keep(*args, **options):
        models.append(train(*args, **options))
        return models[-1]

    monkeypatch.setattr(training, "train", keep)
    monkeypatch.setattr(fitting, "_base_models", {})
    return models


def test_neither_scaler_nor_checkpoint_depends_on_the_test_trials(trained):
    trials = small(40, sessions=2)
    tested = trials.session == 2
    changed = trials.replace(
        x=np.where(tested[:, None, None], 3 * trials.x[..., ::-1], trials.x),
        y=np.where(tested, 1 - trials.y, trials.y),
    )
    first, second = (
        cross_validate(
            "eegnet", data, protocol="session", epochs=3, recipe="motor", adapt=True, controls=False
        )
        for data in (trials, changed)
    )
    assert not np.allclose(first.scores.probabilities, second.scores.probabilities)
    assert "unlabelled test trials" in str(first)
    assert trained[0].history.history == trained[1].history.history
    for one, other in zip(trained[0].get_weights(), trained[1].get_weights(), strict=True):
        np.testing.assert_array_equal(one, other)
    assert len(plot_learning_curves(trained[0]).axes[0].lines[1].get_ydata()) == 3


def test_calibration_trains_one_base_model_and_fine_tunes_on_earlier_trials(trained, tmp_path, monkeypatch):
    trials, given = small(40, subjects=3, sessions=2), []
    monkeypatch.setattr(training, "finetune", lambda model, own, **kw: given.append((own, kw)) or model)
    models = ["eegnet:strategy=none", "eegnet:strategy=head"]
    result = benchmark(trials, models, protocol="calibration", epochs=1, out=tmp_path, progress=False)
    assert (result.failures, len(trained)) == ([], 1)
    seen = [({*own.subject.tolist()}, {*own.session.tolist()}, kw["strategy"]) for own, kw in given]
    assert seen == [({2}, {1}, "head"), ({3}, {1}, "head")]
    weights = trained[0].get_layer("network").trainable_weights
    assert result.rows[0]["parameters"] == sum(weight.numpy().size for weight in weights)
    assert "Learning curves of eegnet" in (tmp_path / "report.html").read_text()


def test_pooled_trains_once_and_adapts_to_each_subjects_earlier_trials(trained, monkeypatch):
    trials, given, adapt = small(40, subjects=2, sessions=2), [], training.adapt
    monkeypatch.setattr(training, "adapt", lambda model, own: given.append(own) or adapt(model, own))
    cross_validate("eegnet", trials, protocol="pooled", strategy=None, epochs=1, controls=False)
    assert [model.get_layer("signature").about["n_trials"] for model in trained] == [sum(trials.session == 1)]
    assert [({*own.subject.tolist()}, {*own.session.tolist()}) for own in given] == [({1}, {1}), ({2}, {1})]


def test_a_network_in_cross_val_score_compiles_once_at_most():
    from eegzoo.assembly.steps import step

    trials, before = small(81), len(step._called)
    found = cross_val_score(EEGClassifier("eegnet", sfreq=128, epochs=30), trials.x, trials.y, cv=2)
    assert found.mean() > 0.75
    assert len(step._called) - before <= 2  # the steps of training and of validation
