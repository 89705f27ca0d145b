import pytest

from eegzoo import deploy
from tests.deploy.made import made_model


@pytest.fixture(scope="session")
def keras_model():
    return made_model("eegnet", "motor")


@pytest.fixture(scope="session")
def litert_path(keras_model, tmp_path_factory):
    return deploy.export(keras_model, tmp_path_factory.mktemp("export") / "model.tflite").path


@pytest.fixture
def exported(litert_path):
    return deploy.load(litert_path)
