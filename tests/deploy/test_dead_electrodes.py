"""An electrode that dies after calibration is named, and no live decision rests on it."""

import functools
import warnings

import numpy as np
import pytest

import eegzoo
from eegzoo.data import dead_channels
from eegzoo.deploy import Decoder, export, load
from tests.training.small import simulated

TRIALS = simulated(20)
FAULTS = {
    "off": (lambda x: 0 * x, "flat"),
    "nearly still": (lambda x: 5 + 1e-4 * x, "flat"),
    "off halfway": (lambda x: x * (np.arange(256) < 128), "flat"),
    "at the rail": (lambda x: 0 * x + 187500, "railed"),
    "clipped": (lambda x: np.clip(1e5 * (x - x.mean(axis=1, keepdims=True)), -187500, 187500), "railed"),
}
linear = functools.cache(lambda: eegzoo.adapt("motor-imagery", TRIALS))


def broken(fault="off", row=0, trials=TRIALS):
    x = trials.x.copy()
    x[:, row] = FAULTS[fault][0](x[:, row])
    return trials.replace(x=x)


def quietly(action):
    with warnings.catch_warnings(action="error", category=eegzoo.EEGZooWarning):
        return action()


@pytest.mark.parametrize("fault", FAULTS)
def test_each_kind_of_fault_is_named(fault):
    with pytest.warns(eegzoo.EEGZooWarning, match=f"C3 is {FAULTS[fault][1]} in 20 of 20 trials"):
        eegzoo.predict(linear(), broken(fault))


def test_every_way_to_an_answer_names_it(tmp_path):
    model, classical = linear(), eegzoo.train("csp-lda", TRIALS)
    export(model, tmp_path / "exported")
    one = TRIALS.replace(x=np.concatenate([TRIALS.x[:19], broken().x[19:]]))
    faster = broken(trials=simulated(20, sfreq=250))[19:]
    for call in [
        lambda: eegzoo.evaluate(model, one),
        lambda: eegzoo.evaluate(classical, one),
        lambda: eegzoo.evaluate(model, faster),
        lambda: model.predict(one, verbose=0),
        lambda: model.evaluate(one.x, one.y, verbose=0),
        lambda: classical.predict(one.x),
        lambda: load(tmp_path / "exported").predict(one),
    ]:
        with pytest.warns(eegzoo.EEGZooWarning, match="C3 is flat in 1 of") as caught:
            call()
        assert len([each for each in caught if "C3" in str(each.message)]) == 1


def test_a_decoder_withholds_decisions_until_it_is_back():
    told = []
    decoder = Decoder(linear(), rate=0.5, report=told.append)
    signal = [*TRIALS.x[:2], *broken().x[2:5], *TRIALS.x[5:7]]
    assert [len(decoder.push(chunk)) for chunk in signal] == [1, 1, 0, 0, 0, 1, 1]
    assert [message.split(" at ")[0] for message in told] == ["C3 is flat", "The signal is back on C3"]


@pytest.mark.filterwarnings("ignore::eegzoo.EEGZooWarning")
def test_channels_that_were_flat_at_calibration_or_are_not_used_do_not_count(tmp_path):
    reference, unused = broken(row=1), TRIALS.replace(channels=["C3", "Cz", "C4", "FC3", "aux"])
    steps = eegzoo.Preprocessing(reference="average")
    network = eegzoo.train("eegnet", reference, epochs=1, preprocessing=steps, progress=False)
    export(network, tmp_path / "exported")
    cases = [(network, reference), (load(tmp_path / "exported"), reference)]
    for model, trials in [*cases, (eegzoo.adapt("motor-imagery", unused), broken(row=4, trials=unused))]:
        quietly(functools.partial(eegzoo.predict, model, trials))
        assert len(Decoder(model).push(trials.x[0])) == 1


def test_sound_recordings_have_no_dead_electrode(real_data):
    for name in ("bci2b/B01.npz", "labs/grasp-s1.npz", "labs/feet-s1.npz", "recordings/cyton-epo.fif"):
        with warnings.catch_warnings(action="ignore"):
            trials = eegzoo.read(real_data / name)
        assert (dead_channels.problems(trials.x, trials.sfreq) == "").all(), name
