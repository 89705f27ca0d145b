"""Only the same run is resumed."""

import subprocess
import sys
import warnings

import keras
import pytest

import eegzoo
from eegzoo.fitting import callbacks, fingerprints
from eegzoo.training import Recipe
from tests.keras_use.made import TRIALS, model_of, tiny
from tests.training.small import same_weights

RECIPE = Recipe(epochs=2, batch_size=16, validation=0, keep="last", xla=False)


def at(rate):
    return [keras.callbacks.LearningRateScheduler(lambda epoch: rate)]


def tuned(rate, dropout, **options):
    model = model_of("se-eegnet")
    model.get_layer("network").get_layer("stem_dropout").rate = dropout
    return eegzoo.finetune(model, TRIALS, recipe=RECIPE, callbacks=at(rate), progress=False, **options)


def test_a_run_with_other_callbacks_or_rates_starts_over_and_leaves_the_first(monkeypatch, tmp_path):
    def interrupt(self, epoch, logs=None):
        if epoch:
            raise KeyboardInterrupt

    monkeypatch.setenv("EEGZOO_HOME", str(tmp_path))
    expected = tuned(0.003, 0.5)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(callbacks.Supervisor, "on_epoch_begin", interrupt)
        tuned(0.1, 0.5)
    with warnings.catch_warnings(action="error", category=eegzoo.EEGZooWarning):
        assert same_weights(tuned(0.003, 0.5), expected)
        tuned(0.1, 0.25)
    with pytest.warns(eegzoo.EEGZooWarning, match="Resuming after epoch 1"):
        tuned(0.1, 0.5)


def test_a_chosen_folder_of_such_a_run_is_refused(tmp_path):
    tuned(0.1, 0.5, checkpoint_dir=tmp_path)
    for other in [(0.2, 0.5), (0.1, 0.25)]:
        with pytest.raises(ValueError, match="other callbacks or settings"):
            tuned(*other, checkpoint_dir=tmp_path)


CELL = """
import keras, numpy as np
RATES = np.array([{rate}, 0.1])
class Mine(keras.callbacks.Callback):
    def __init__(self, after):
        super().__init__()
        self.after = after
    def on_epoch_end(self, epoch, logs=None):
        self.model.stop_training = epoch {comparison} self.after
def rate(epoch):
    return float(RATES[epoch])
hooks = [Mine({after}), keras.callbacks.LearningRateScheduler(rate), keras.callbacks.CSVLogger("{log}")]
hooks.append(keras.callbacks.EarlyStopping(patience={patience}))
"""
FIRST = {"rate": 0.1, "comparison": ">", "after": 3, "patience": 2, "log": "a.csv"}


def code_of(**changes):
    exec(CELL.format(**{**FIRST, **changes}), names := {"__name__": "__main__"})
    return fingerprints.of_code(tiny(5, 300, 2), names["hooks"])


def test_callbacks_are_told_apart_by_code_arguments_and_variables():
    others = [code_of(rate=0.2), code_of(comparison="<"), code_of(after=4), code_of(patience=3)]
    assert len({code_of(), *others}) == 5
    assert code_of(log="b.csv") == code_of()


@pytest.mark.slow
def test_another_process_knows_the_same_callbacks():
    program = f"from {__name__} import code_of; print(code_of())"
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.stdout.strip() == code_of(), done.stderr[-2000:]
