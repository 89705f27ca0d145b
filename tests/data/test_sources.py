import subprocess
import sys
from typing import Annotated

import numpy as np
import pytest
import typer

from eegzoo import EEGZooError
from eegzoo.cli.sources import Source, with_source
from tests.data.files import CUES, cut, signal, write

app = typer.Typer()


@app.command()
@with_source
def command(model: Annotated[str, typer.Argument()], source: Source, step: int = 1):
    return model, source, step


def parse(*args):
    return app(["m", *map(str, args)], standalone_mode=False)


def test_options_are_parsed_and_the_command_keeps_its_own():
    model, source, step = parse(
        "a.edf",
        "b.edf",
        "--events",
        "769=left, 770=right,x",
        "--tmin",
        "0",
        "--step",
        "3",
        "--subjects",
        "1-3,7",
        "--ica",
    )
    assert (model, source.inputs, step) == ("m", ["a.edf", "b.edf"], 3)
    events = {"769": "left", "770": "right", "x": "x"}
    assert source.options == {"events": events, "tmin": 0, "subjects": [1, 2, 3, 7], "ica": True}


@pytest.mark.parametrize("text", ["mi,2,0=left,mi,2,1=right", r"mi\,2\,0=left, mi\,2\,1=right"])
def test_the_names_of_events_may_hold_commas(text):
    assert parse("a.xdf", "--events", text)[1].options == {"events": {"mi,2,0": "left", "mi,2,1": "right"}}


def test_the_options_for_an_unknown_layout(tmp_path):
    np.savez(tmp_path / "a.npz", a=signal().T, b=signal().T / 2, at=[at for at, _ in CUES], kind=[1, 2, 1, 2])
    flags = ("--signal", "a", "--labels", "at,kind", "--axes", "samples,channels", "--sfreq", 128)
    np.testing.assert_allclose(parse(tmp_path / "a.npz", *flags)[1].load().x, cut(signal()), atol=1e-4)
    assert parse(write(tmp_path / "a.csv"), "--time-column", "1")[1].describe()["sfreq"] == 128


def test_files_patterns_and_data_sets_load(tmp_path):
    write(tmp_path / "a.edf"), write(tmp_path / "b.edf")
    trials = parse(tmp_path / "*.edf", "--events", "1=left", "--channels", "C4,C3")[1].load()
    assert trials.x.shape == (4, 2, 512)
    simulated = parse("simulated", "--subjects", "2-3", "--classes", "feet,rest")[1].load(like=trials)
    assert (set(simulated.subject), simulated.channels, simulated.simulated) == ({2, 3}, ["C4", "C3"], True)


@pytest.mark.parametrize(
    ("args", "message"),
    [
        (["physonet"], "Did you mean 'physionet'"),
        (["gone.edf"], "no file gone.edf"),
        (["a.edf", "--events", "1=a,1=b"], "each name once"),
        (["a.edf", "--path", "."], "goes with a data set"),
        (["physionet", "--subjects", "6-1"], "goes up"),
        (["physionet", "--events", "T1=a"], "does not apply"),
    ],
)
def test_mistakes_are_named(args, message):
    with pytest.raises(EEGZooError, match=message):
        parse(*args)[1].load()


def test_imports_stay_light():
    heavy = "{'mne', 'sklearn', 'keras', 'tensorflow', 'pandas'}"
    code = f"import sys, eegzoo.data, eegzoo.datasets; assert not {heavy} & set(sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
