import os
import sys
from pathlib import Path

import pytest
import threadpoolctl

from tests.server import server  # noqa: F401

os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
os.environ.setdefault("MPLBACKEND", "Agg")
# huggingface_hub reads these on import. Whatever misses a test's stand-in must stay on this machine too.
os.environ.update(HF_ENDPOINT="http://127.0.0.1:9", HF_HUB_DISABLE_TELEMETRY="1", HF_HUB_DISABLE_XET="1")
os.environ.pop("HF_HUB_OFFLINE", None)

# liblsl reads its settings once, so they are named before anything can load it. Child processes inherit them.
LOOPBACK = Path(__file__).parent / "deploy" / "loopback.cfg"
if os.environ.get("LSLAPICFG") != str(LOOPBACK) and {"mne_lsl", "pylsl"} & sys.modules.keys():
    raise RuntimeError("liblsl was loaded before its discovery could be confined to the loopback address.")
os.environ["LSLAPICFG"] = str(LOOPBACK)


@pytest.fixture(scope="session")
def lsl():
    assert os.environ["LSLAPICFG"] == str(LOOPBACK) and LOOPBACK.is_file()
    return pytest.importorskip("mne_lsl.lsl")


def pytest_configure(config):
    """Give each parallel worker its own core; their thread pools would otherwise spin against each other."""
    worker = os.environ.get("PYTEST_XDIST_WORKER")
    if worker and hasattr(os, "sched_setaffinity"):
        threadpoolctl.threadpool_limits(1)
        cores = sorted(os.sched_getaffinity(0))
        os.sched_setaffinity(0, {cores[int(worker.removeprefix("gw")) % len(cores)]})


def pytest_collection_modifyitems(config, items):
    """Leave the slow tests out, unless EEGZOO_SLOW_TESTS=1 or -m asks for them."""
    if os.environ.get("EEGZOO_SLOW_TESTS") != "1" and not config.option.markexpr:
        for item in items:
            if item.get_closest_marker("slow"):
                item.add_marker(pytest.mark.skip(reason="slow: EEGZOO_SLOW_TESTS=1 runs it"))


@pytest.fixture(scope="session")
def real_data():
    """The folder of real EEG and reference numbers."""
    folder = os.environ.get("EEGZOO_TEST_DATA")
    if not folder:
        pytest.skip("needs real data: EEGZOO_TEST_DATA is not set")
    return Path(folder)


@pytest.fixture
def published_mirror(server, real_data, monkeypatch):  # noqa: F811
    """Serve other labs' weights from the loopback address."""
    folder = real_data / "reference" / "published"
    server.files |= {
        f"/{f.relative_to(folder).as_posix()}": f.read_bytes() for f in folder.glob("*/**/*.*") if f.is_file()
    }
    monkeypatch.setenv("EEGZOO_MIRROR", server.url)


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """Keep the tests out of the user's cache."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("EEGZOO_HOME", str(tmp_path_factory.mktemp("cache")))
        yield
