"""What a learner follows and learns, and that it sees nothing of the future."""

import numpy as np
import pytest

import eegzoo
from eegzoo.calibration import tracking
from eegzoo.deploy import Decoder, export, load
from eegzoo.errors import EEGZooWarning, InputError
from tests.learner.made import BOTH, CAP, LATER, SEEN, accuracy, adapted, drifted, stepped

pytestmark = pytest.mark.filterwarnings("ignore::eegzoo.EEGZooWarning")


@BOTH
def test_drift_is_named_and_followed(name):
    model, later = adapted(name), drifted()
    before = model.get_weights()
    with pytest.warns(EEGZooWarning, match='for .*% of these balanced trials.*online="drift"'):
        frozen = eegzoo.evaluate(model, later)
    for online in ("drift", "labels"):
        scores = eegzoo.evaluate(model, later, online=online)
        assert scores.accuracy > max(0.75, frozen.accuracy + 0.15)
        assert (scores.to_dict()["online"], "online" in str(scores)) == (online, True)
        np.testing.assert_allclose(scores.probabilities[0], frozen.probabilities[0], atol=1e-5)
    assert all(map(np.array_equal, before, model.get_weights()))


@BOTH
@pytest.mark.parametrize("start", [adapted, str], ids=["adapted", "unadapted"])
def test_no_answer_depends_on_its_label_or_on_later_trials(name, start):
    trials = LATER[:24]
    expected = stepped(eegzoo.Learner(start(name)), trials)
    for cut in (3, 19):  # each is a trial after which the first ones are gone through again
        other = trials.replace(
            x=np.r_[trials.x[: cut + 1], SEEN.x[cut + 1 : 24]], y=np.r_[trials.y[:cut], 1 - trials.y[cut:]]
        )
        found = eegzoo.predict(start(name), other, online="labels")
        np.testing.assert_array_equal(found[: cut + 1], expected[: cut + 1])
        assert not np.allclose(found[-1], expected[-1])


def test_the_label_of_one_piece_does_not_answer_another_piece_of_its_trial():
    pieces = LATER[np.repeat(np.arange(8), 2)]
    pieces.x[1::2] = pieces.x[1::2, :, ::-1]
    other = pieces.replace(y=np.r_[pieces.y[:-2], 1 - pieces.y[-2:]])
    np.testing.assert_array_equal(
        *(eegzoo.predict(adapted(), each, online="labels") for each in (pieces, other))
    )


def test_shuffled_signals_score_at_chance_and_drift_reads_no_label():
    trials = eegzoo.datasets.simulate(160, channels=CAP, sfreq=128, tmax=3)
    shuffled = trials.replace(x=np.random.default_rng(0).permutation(trials.x))
    assert eegzoo.evaluate(adapted(), shuffled, online="labels").accuracy == pytest.approx(0.5, abs=0.1)
    answers = [
        eegzoo.predict(adapted(), each, online="drift") for each in (LATER, LATER.replace(y=None), LATER.x)
    ]
    assert np.array_equal(answers[0], answers[1]) and np.array_equal(answers[0], answers[2])


@BOTH
def test_its_model_answers_as_it_does_and_is_an_ordinary_one(name, tmp_path):
    learner = eegzoo.Learner(adapted(name))
    stepped(learner, drifted()[:20])
    learner.model.save(tmp_path / "me.keras")
    model, trial = eegzoo.load_model(tmp_path / "me.keras"), drifted()[20]
    np.testing.assert_allclose(eegzoo.predict(model, trial), learner.predict(trial), atol=1e-4)
    assert np.isfinite(model.fit(SEEN, verbose=0).history["loss"]).all()


@BOTH
def test_other_classes_are_learnt_and_rest_is_one(name):
    trials = eegzoo.datasets.simulate(
        90, channels=CAP, sfreq=128, tmax=3, classes=["rest", "right_hand", "left_hand"]
    )
    learner = eegzoo.Learner(name, classes=trials.classes)
    assert accuracy(stepped(learner, trials)[45:], trials[45:]) > 0.7
    assert eegzoo.data.signature_of(learner.model).classes == learner.classes == tuple(trials.classes)


@pytest.mark.parametrize("name", ["motor-imagery", "se-eegnet-any-cap", "atcnet-physionet-c3czc4"])
def test_an_unadapted_preset_says_when_its_answers_count(name):
    trials = eegzoo.datasets.simulate(40, channels=CAP, sfreq=160)
    learner = eegzoo.Learner(name)
    stepped(learner, trials[:9])
    assert not learner.ready
    with pytest.warns(EEGZooWarning, match="answers count from here on"):
        stepped(learner, trials[9])
    assert learner.ready and eegzoo.Learner(eegzoo.adapt(name, trials)).ready
    assert accuracy(stepped(learner, trials[10:]), trials[10:]) > 0.85
    assert learner.n_learnt == 40


def test_a_new_session_restarts_the_drift_and_keeps_the_head():
    def run(session):
        learner.learn(SEEN)
        return learner.predict(drifted()[:8].replace(session=session))

    errors = []
    for session in (1, 2):
        learner = eegzoo.Learner(adapted())
        errors.append(np.abs(run(session)[:, 1] - LATER.y[:8]))
        assert learner.n_learnt == 40
    assert errors[0][0] == errors[1][0]
    assert errors[1][4:].mean() < errors[0][4:].mean()


def test_the_ways_of_calling_it_agree():
    expected = stepped(eegzoo.Learner(adapted()), LATER[:12])[-1]
    arrays, batch = eegzoo.Learner(adapted()), eegzoo.Learner(adapted())
    for x, label in zip(LATER.x[:11], LATER.y, strict=False):
        assert np.array_equal(arrays.predict(x), arrays.predict(x))
        arrays.learn(x, ["Left", "Right"][label])
    batch.learn(LATER[:11])
    np.testing.assert_allclose(
        [arrays.predict(LATER.x[11]), batch.predict(LATER[11])[0]], [expected] * 2, atol=1e-6
    )


def test_classical_and_exported_models_follow_drift_as_a_decoder_does(tmp_path):
    export(adapted(), tmp_path / "exported")
    for model in (eegzoo.train("csp-lda", SEEN), load(tmp_path / "exported")):
        answers = eegzoo.predict(model, drifted(), online="drift")
        decoder = Decoder(model, rate=1 / 3, smoothing=0, drift=3 * tracking.MEMORY)
        np.testing.assert_allclose(
            [decoder.push(x)[0].probabilities for x in drifted().x], answers, atol=1e-4
        )
        with pytest.raises(InputError, match='online="drift"'):
            eegzoo.predict(model, LATER, online="labels")
    assert accuracy(answers) > 0.75


@pytest.mark.parametrize("order", ["80:20", "blocks"])
def test_lopsided_classes_are_borne_with_labels_and_told_without(order):
    trials = eegzoo.datasets.simulate(120, channels=CAP, sfreq=128, tmax=3, effect=0.5)[40:]
    left, right = (np.flatnonzero(trials.y == label) for label in (0, 1))
    trials = trials[
        np.sort(np.r_[left, right[::4]])
        if order == "80:20"
        else np.r_[left[:20], right[:20], left[20:], right[20:]]
    ]
    frozen = eegzoo.evaluate(adapted(), trials).accuracy
    assert eegzoo.evaluate(adapted(), trials, online="labels").accuracy >= frozen - 0.03
    with pytest.warns(EEGZooWarning, match="cannot follow"):
        eegzoo.evaluate(adapted(), trials, online="drift")
    with pytest.warns(EEGZooWarning, match="would answer left_hand.*cannot follow"):
        eegzoo.predict(adapted(), trials.x[trials.y == 0], online="drift")


def test_what_it_keeps_is_bounded(monkeypatch, tmp_path):
    for module in ("tracking", "following"):
        monkeypatch.setattr(f"eegzoo.calibration.{module}.KEPT", 10)
    learner, sizes = eegzoo.Learner(adapted()), []
    for part in (LATER[:30], LATER[30:]):
        learner.learn(part[:15])
        learner.predict(part[15:])
        learner.save(tmp_path / "me.learner")
        sizes.append((tmp_path / "me.learner").stat().st_size)
    assert sizes[1] == pytest.approx(sizes[0], rel=0.005)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: eegzoo.predict(adapted(), LATER, online=True), "drift, labels"),
        (lambda: eegzoo.predict(adapted(), LATER.x, online="labels"), "needs labelled trials"),
        (lambda: eegzoo.Learner(adapted()).learn(LATER[0], 2), "index from 0"),
        (lambda: eegzoo.Learner(adapted()).learn(LATER[0], "feet"), r"classes=\["),
        (lambda: eegzoo.Learner(adapted()).predict(LATER.x * 1e-6), "volts"),
        (lambda: eegzoo.Learner(adapted()).predict(LATER.x[0].T), "swapped"),
        (lambda: eegzoo.Learner("motor-imagery").predict(LATER.x), "fitted to your cap"),
        (lambda: eegzoo.Learner("motor-imagery").predict(LATER.pick(["C3", "FC3"])), "right motor cortex"),
        (lambda: eegzoo.Learner(adapted()).predict(LATER.replace(subject=np.arange(60))), "one person"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(InputError, match=message):
        call()
