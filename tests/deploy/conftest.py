import os
import sys
from pathlib import Path

import pytest

from eegzoo import deploy
from tests.deploy.made import made_model

# liblsl reads its settings once, so they are named before anything can load it. Child processes inherit them.
LOOPBACK = Path(__file__).with_name("loopback.cfg")
if os.environ.get("LSLAPICFG") != str(LOOPBACK) and {"mne_lsl", "pylsl"} & sys.modules.keys():
    raise RuntimeError("liblsl was loaded before its discovery could be confined to the loopback address.")
os.environ["LSLAPICFG"] = str(LOOPBACK)


@pytest.fixture(scope="session")
def lsl():
    assert os.environ["LSLAPICFG"] == str(LOOPBACK) and LOOPBACK.is_file()
    return pytest.importorskip("mne_lsl.lsl")


@pytest.fixture(scope="session")
def keras_model():
    return made_model("eegnet", "motor")


@pytest.fixture(scope="session")
def litert_path(keras_model, tmp_path_factory):
    return deploy.export(keras_model, tmp_path_factory.mktemp("export") / "model.tflite").path


@pytest.fixture
def exported(litert_path):
    return deploy.load(litert_path)
