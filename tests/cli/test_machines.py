"""Other people's machines: logs, code pages, files that are held, and native libraries that abort."""

import errno
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

import eegzoo
from eegzoo import _files, _progress
from tests.data.files import write


def command(*args, **environment):
    own = {name: value for name, value in os.environ.items() if name != "TF_CPP_MIN_LOG_LEVEL"}
    return subprocess.run([sys.executable, *map(str, args)], env={**own, **environment}, capture_output=True)


@pytest.mark.slow
def test_a_native_abort_is_heard_and_the_start_up_noise_is_not(tmp_path):
    failed = command("-m", "eegzoo", "demo", XLA_FLAGS="--xla_no_such_flag")
    assert failed.returncode and b"xla_no_such_flag" in failed.stderr
    quiet = command("-m", "eegzoo", "export", "se-eegnet-physionet-motor", "--out", tmp_path / "m.tflite")
    assert (quiet.returncode, quiet.stderr) == (0, b"")


def test_last_words_get_through_the_filter():
    script = """
import os
from eegzoo.cli.quiet import silence_tensorflow
silence_tensorflow()
os.write(2, b"I0000 00:00:1.2  1 port.cc:153] oneDNN is on\\nF0000 00:00:1.2  1 driver.cc:1] CUDA_ERROR")
os._exit(1)
"""
    assert command("-c", script).stderr == b"F0000 00:00:1.2  1 driver.cc:1] CUDA_ERROR"


@pytest.mark.parametrize("code_page", ["cp936", "cp932"])
def test_output_in_a_code_page_without_the_micro_sign(code_page, tmp_path):
    write(path := tmp_path / "a_raw.fif")
    done = command("-m", "eegzoo", "info", path, PYTHONIOENCODING=code_page)
    assert done.returncode == 0 and " uV" in done.stdout.decode(code_page)


def test_a_log_gets_a_few_whole_lines_of_progress(capsys, monkeypatch):
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)
    for _ in _progress.bar(range(5000), desc="atcnet on CPU"):
        pass
    logged = capsys.readouterr().err
    assert "\r" not in logged and logged.count("\n") == 2 and "5000/5000" in logged


def test_fine_tuning_draws_no_bar_in_a_log(capsys, monkeypatch):
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)
    eegzoo.finetune("motor-imagery", eegzoo.datasets.simulate(20, channels=["C3", "Cz", "C4"]))
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("Cross-validated accuracy")


@pytest.mark.parametrize("n_refusals", [3, 99])
def test_a_file_that_another_program_holds(n_refusals, tmp_path, monkeypatch):
    (path := tmp_path / "a.txt").write_text("old")
    replace, refusals = Path.replace, iter(range(n_refusals))

    def held(source, target):
        if next(refusals, None) is not None:
            raise PermissionError(errno.EACCES, "Access is denied")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", held)
    monkeypatch.setattr(_files, "_WAITS", [0] * len(_files._WAITS))
    if n_refusals == 3:
        _files.write_text(path, "new")
    else:
        with pytest.raises(eegzoo.EEGZooError, match="virus scanner") as caught:
            _files.write_text(path, "new")
        assert "space" not in str(caught.value)
    assert [own.read_text() for own in tmp_path.iterdir()] == ["new" if n_refusals == 3 else "old"]


def test_a_denied_folder_is_tried_once(tmp_path, monkeypatch):
    tries = []

    def denied(path, *args, **kwargs):
        tries.append(path)
        raise PermissionError(errno.EACCES, "Access is denied")

    monkeypatch.setattr(os, "mkdir", denied)
    monkeypatch.setattr(tempfile, "mkdtemp", None)  # which on Windows takes that for a name in use
    with pytest.raises(eegzoo.EEGZooError, match="Access is denied"):
        _files.check_writable(tmp_path / "me.keras")
    assert len(tries) == 1
