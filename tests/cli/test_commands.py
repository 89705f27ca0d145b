import subprocess
import sys

import numpy as np
import pytest

import eegzoo
from eegzoo.assembly import chain
from tests.cli.run import run_cli
from tests.training.small import CHANNELS

DATA = ("simulated", "--channels", ",".join(CHANNELS), "--tmax", "2")
EVENTS = ("--events", "T1=left_hand,T2=right_hand")


def test_help_list_and_info_do_not_load_tensorflow():
    script = """
import sys
from tests.cli.run import run_cli
for arguments in (["--help"], ["train", "--help"], ["list"], ["info", "atcnet-physionet"]):
    assert run_cli(*arguments).code == 0
assert not {"tensorflow", "keras"} & set(sys.modules)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.slow
def test_tensorflow_makes_no_noise():
    command = [sys.executable, "-m", "eegzoo", "predict", "se-eegnet-physionet-motor", "simulated", "--json"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stdout[:12]) == (0, '{"classes": ')
    assert all(line.startswith("note: ") for line in done.stderr.splitlines())


def test_list_and_info():
    assert run_cli("list", "--json").json["presets"] == eegzoo.list_presets()
    assert "mbeegse" not in run_cli("list", "frnet").out
    assert "gaze" in run_cli("info", "atcnet-physionet").out
    assert run_cli("info", "frnet", "--json").json["options"]["beta"] == 4


def test_train_info_finetune_predict(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "eegnet.keras").write_text("someone's model")
    out = run_cli("train", *DATA, "--model", "eegnet", "--epochs", 20, "--band", "8,30", "--json").json["out"]
    assert (out, (tmp_path / "eegnet.keras").read_text()) == ("eegnet-2.keras", "someone's model")
    card = run_cli("info", out, "--json").json
    assert (card["preprocessing"]["band"], card["simulated"]) == ([8, 30], True)
    assert "simulated" in run_cli("finetune", out, *DATA, "--epochs", 2, "--out", "me.keras").out
    assert chain.about(eegzoo.load_model("me.keras"))["finetuned"]["strategy"] == "all"
    result = run_cli("predict", "me.keras", *DATA, "--json").json
    assert np.mean(np.array(result["predictions"]) == result["labels"]) > 0.8


def test_a_classical_pipeline_goes_wherever_a_network_does(tmp_path):
    out = tmp_path / "csp.npz"
    assert (
        run_cli("train", "csp-lda", *DATA, "--cv", 3, "--out", out, "--json").json["cross_validation"][
            "accuracy"
        ]
        > 0.8
    )
    assert run_cli("info", out, "--json").json["model"] == "csp-lda"
    assert len(run_cli("predict", out, *DATA).out.splitlines()) == 81


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("absent.edf",), "absent.edf"),
        ((*DATA, "--model", "atcnt"), "Did you mean 'atcnet'"),
        ((*DATA, "--classes", "left_hand"), "two classes"),
        ((*DATA, "--band", "8-30"), "8,30"),
        ((*DATA, "--model", "deep-convnet"), "at least 441 samples"),
    ],
)
def test_bad_input_gives_one_message_and_spares_the_saved_model(arguments, message, tmp_path):
    out = tmp_path / "model.keras"
    out.write_text("yesterday's model")
    result = run_cli("train", *arguments, "--out", out)
    assert (result.code, result.out, result.err.count("error: ")) == (2, "", 1)
    assert message in result.err
    assert ([*tmp_path.iterdir()], out.read_text()) == ([out], "yesterday's model")


def test_train_and_predict_on_real_files(real_data, tmp_path):
    folder, out = real_data / "physionet", tmp_path / "m.keras"
    data = ("physionet", "--path", folder, "--subjects", "1-6", "--channels", "Fp1,Fp2,F7,F8,C3,C4")
    assert run_cli("train", *data, "--model", "eegnet", "--epochs", 15, "--out", out).code == 0
    result = run_cli("predict", out, *(folder / "S007").glob("*R0[48].edf"), *EVENTS, "--json").json
    assert np.shape(result["probabilities"]) == (30, 2)


@pytest.mark.slow
def test_demo():
    result = run_cli("demo", "--json").json
    assert (result["simulated"], result["reload_difference"]) == (True, 0)
    assert result["accuracy"] > 0.8
