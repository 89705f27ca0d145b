"""No command destroys an input, starts work that it cannot save, or loses a finished run."""

import numpy as np
import pytest

import eegzoo
from eegzoo import training
from eegzoo.assembly.model import CompleteModel
from tests.cli.run import run_cli
from tests.training.small import simulated, trained


@pytest.fixture
def folder(tmp_path, monkeypatch):
    trials = simulated()
    fields = {key: getattr(trials, key) for key in ("x", "y", "sfreq", "channels", "classes")}
    for name in ("mine.npz", "other.npz", "state.npz"):
        np.savez(tmp_path / name, **fields)
    trained().save(tmp_path / "me.keras")
    (tmp_path / "link.keras").symlink_to("me.keras")
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("train mine.npz --model csp-lda --out mine.npz", "would destroy"),
        ("train mine.npz --model csp-lda --out other.npz", "may be a recording"),
        ("train state.npz --out new.keras --checkpoint-dir .", "would destroy"),
        ("finetune me.keras mine.npz --out me.keras", "would destroy"),
        ("finetune me.keras mine.npz --out link.keras", "would destroy"),
        ("train mine.npz --out mine.npz/new.keras", "mine.npz"),
        ("train mine.npz --out new.keras --checkpoint-dir other.npz", "other.npz"),
        ("export me.keras --out mine.npz/new.onnx", "mine.npz"),
        ("explain me.keras mine.npz --out mine.npz", "mine.npz"),
        ("benchmark mine.npz --models eegnet --out mine.npz", "mine.npz"),
    ],
)
def test_a_bad_output_is_refused_before_any_work(command, message, folder, monkeypatch):
    monkeypatch.setattr(training, "train", lambda *args, **options: pytest.fail("the work began"))
    before = {path: path.read_bytes() for path in folder.iterdir()}
    result = run_cli(*command.split())
    assert (result.code, message in result.err) == (2, True), result.err
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_an_earlier_classical_model_is_replaced(folder):
    for name in ("csp-lda", "fbcsp"):
        assert run_cli("train", "mine.npz", "--model", name, "--out", "model.npz").code == 0
    assert eegzoo.load_model("model.npz").name == "fbcsp"


@pytest.mark.parametrize("command", ["train mine.npz --model eegnet", "finetune me.keras mine.npz"])
def test_a_failed_save_keeps_the_finished_run(command, folder, monkeypatch):
    def full(*args):
        raise OSError(28, "No space left on device")

    words = [*command.split(), "--epochs", 2, "--json", "--out"]
    with monkeypatch.context() as patch:
        patch.setattr(CompleteModel, "save", full)
        failed = run_cli(*words, "first.keras")
    assert (failed.code, "No space" in failed.err, "is kept" in failed.err) == (2, True, True)
    monkeypatch.setattr("eegzoo.fitting.run.Worker", lambda *args: pytest.fail("it trained again"))
    assert len(run_cli(*words, "second.keras").json["history"]["loss"]) == 2
