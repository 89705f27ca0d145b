import tracemalloc
from itertools import pairwise
from types import SimpleNamespace

import numpy as np
import pytest

import eegzoo
from eegzoo.data import Signature, Trials
from eegzoo.deploy import Decoder
from eegzoo.errors import EEGZooWarning, InputError
from tests.deploy.made import CHANNELS, made_trials


def signal(seconds=8, sfreq=128):
    return made_trials(1, tmax=seconds, sfreq=sfreq).x[0]


def feed(decoder, x, sizes, stamps=None):
    edges = np.cumsum([0, *np.resize(sizes, x.shape[1])])
    pieces = [slice(a, b) for a, b in pairwise(edges) if a < x.shape[1]]
    return [d for p in pieces for d in decoder.push(x[:, p], None if stamps is None else stamps[p])]


def offline(model, x, decisions, length=320, sfreq=128):
    windows = np.stack([x[:, d.sample - length : d.sample] for d in decisions])
    return eegzoo.predict(model, Trials(windows, sfreq=sfreq, channels=CHANNELS))


def stub(predict):
    return SimpleNamespace(signature=Signature(("C3", "C4"), 100, 0, 10, ("a", "b")), predict=predict)


@pytest.mark.parametrize("sizes", [[1], [7, 0, 333, 2], [5000]])
def test_each_answer_is_the_offline_one_whatever_the_chunks(exported, keras_model, sizes):
    x = signal() + np.float32(1e6)
    decisions = feed(Decoder(exported, rate=10), x, sizes)
    assert [d.sample for d in decisions] == [320 + round(12.8 * i) for i in range(56)]
    assert decisions[0].time == pytest.approx(319 / 128)
    np.testing.assert_array_equal([d.raw for d in decisions], offline(exported, x, decisions))
    np.testing.assert_allclose([d.raw for d in decisions], offline(keras_model, x, decisions), atol=1e-5)


def test_other_channels_rate_and_unit(exported):
    x = signal(sfreq=250)
    rows = np.vstack([x[::-1] * 1e-6, np.full(x.shape[1], np.nan)])
    decoder = Decoder(exported, rate=1, channels=["cp4", "CP3.", "EEG C4", "CZ", "C3", "Trigger"], sfreq=250)
    with pytest.warns(EEGZooWarning, match="volts"):
        decisions = feed(decoder, rows, [50])
    assert len(decisions) == 6
    np.testing.assert_allclose(
        [d.raw for d in decisions], offline(exported, x, decisions, 625, 250), atol=1e-5
    )


def test_keras_and_classical_models_stream_too(keras_model):
    x = signal(4)
    for model in (keras_model, eegzoo.train("csp-lda", made_trials(24))):
        decisions = Decoder(model, rate=2).push(x)
        np.testing.assert_allclose([d.raw for d in decisions], offline(model, x, decisions), atol=1e-5)


def test_smoothing_and_threshold():
    model = stub(lambda x: np.array([[0.0, 1.0] if x[0, 0, -1] > 0 else [1.0, 0.0]]))
    x = np.tile(np.r_[np.arange(-20, 0), np.arange(1, 41)], (2, 1))
    decisions = Decoder(model, rate=10, smoothing=0.2, threshold=0.75, unit="uV").push(x)
    np.testing.assert_allclose([d.probabilities[0] for d in decisions], np.exp([0, 0, -0.5, -1, -1.5, -2]))
    assert [d.label for d in decisions] == ["a", "a", None, None, "b", "b"]
    assert [d.label for d in Decoder(model, smoothing=0, unit="uV").push(x)] == list("aabbbb")


@pytest.mark.parametrize("sizes", [[3], [5000]])
@pytest.mark.parametrize("trouble", ["NaN", "gap of 1.50 s", "went back"])
def test_trouble_is_reported_once_and_no_window_spans_it(exported, trouble, sizes):
    x, messages = signal(), []
    stamps = 100 + np.arange(1024) / 128 + np.random.default_rng(0).uniform(0, 0.03, 1024)
    if trouble == "NaN":
        x[2, 490:500] = np.nan
    else:
        stamps[500:] += stamps[499] + 1 / 128 - stamps[500] + (1.5 if "gap" in trouble else -50)
    decoder = Decoder(exported, rate=32, report=messages.append)
    decisions = feed(decoder, x, sizes, stamps)
    before = range(320, 491 if trouble == "NaN" else 501, 4)
    assert [d.sample for d in decisions] == [*before, *range(820, 1025, 4)]
    assert len(messages) == 1 and trouble in messages[0]
    np.testing.assert_array_equal([d.raw for d in decisions], offline(exported, x, decisions))
    np.testing.assert_array_equal(decisions[len(before)].probabilities, decisions[len(before)].raw)
    assert decoder.counts == {
        "decisions": len(decisions),
        "skipped": 177 - len(decisions),
        "gaps": trouble != "NaN",
        "bad_samples": 10 * (trouble == "NaN"),
    }


def test_a_dead_amplifier_or_a_railed_electrode_is_named_and_gives_no_decision(exported):
    x, messages = signal(), []
    x[1] = 187_500
    decoder = Decoder(exported, report=messages.append)
    assert not decoder.push(np.zeros((5, 1000)))
    assert not decoder.push(x)
    assert len(messages) == 2 and "flat" in messages[0] and "Cz is railed" in messages[1]
    assert decoder.push(signal())


def test_reset_and_catching_up(exported):
    decoder, x = Decoder(exported, rate=4), signal()
    assert [d.sample for d in decoder.push(x[:, :1000], newest_only=True)] == [992]
    decoder.reset()
    assert decoder.push(x)[0].sample == 1344


def test_memory_is_flat_over_100_000_windows():
    answer = np.array([[0.3, 0.7]])
    decoder = Decoder(stub(lambda x: answer), rate=100, unit="uV")
    x = np.random.default_rng(0).normal(0, 10, (2, 1000))

    def run(chunks):
        for _ in range(chunks):
            decoder.push(x)

    run(98)
    tracemalloc.start()  # tracing is slow, so only the end is traced
    try:
        run(3)
        held = tracemalloc.get_traced_memory()[0]
    finally:
        tracemalloc.stop()
    assert decoder.counts["decisions"] > 100_000
    assert held < 12_000, "one pointer kept for each traced window would be 24,000 bytes"


def test_bad_input(exported):
    for options, message in (
        ({"rate": 500}, "at most 128"),
        ({"threshold": 60}, "from 0 to 1"),
        ({"smoothing": -1}, "0 or more"),
        ({"channels": ["C3", "C4"]}, "Missing 3 of 5"),
        ({"unit": "tesla"}, "Unknown unit"),
    ):
        with pytest.raises(InputError, match=message):
            Decoder(exported, **options)
    x = signal()
    for arguments, message in (
        ((x.T,), "swapped"),
        ((x[:, 0],), "single sample"),
        ((x, [1.0]), "timestamp for each"),
        ((x * 1e3,), "likely factor"),
    ):
        with pytest.raises(InputError, match=message):
            Decoder(exported).push(*arguments)
