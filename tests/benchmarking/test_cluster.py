import multiprocessing
import socket

import psutil
import pytest

from eegzoo.errors import FileError
from eegzoo.evaluation import benchmark
from eegzoo.evaluation.benchmarking import cells, cluster
from eegzoo.evaluation.benchmarking.results import Benchmark
from tests.evaluation.made import small

distributed = pytest.importorskip("distributed")


@pytest.fixture
def quick_workers():
    """Fork workers from a clean process that has imported eegzoo, which saves seconds on each."""
    import dask

    method = "forkserver" if "forkserver" in multiprocessing.get_all_start_methods() else "spawn"
    with dask.config.set({"distributed.worker.multiprocessing-method": method}):
        distributed.utils.get_mp_context().set_forkserver_preload(
            ["distributed", "eegzoo.evaluation.benchmarking.grid"]
        )
        yield


@pytest.mark.usefixtures("quick_workers")
@pytest.mark.slow
def test_the_grid_survives_the_death_of_every_worker_that_holds_the_data(tmp_path, monkeypatch):
    monkeypatch.setattr(Benchmark, "write", lambda self, out: None)
    trials, store, killed = small(16, subjects=4), cells.store, []
    options = {"models": ["csp-lda", "fbcsp"], "protocol": "loso", "seeds": [0, 1, 2], "progress": False}
    expected = benchmark(trials, out=tmp_path / "here", **options)
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        local_directory=str(tmp_path),
        silence_logs=50,
    ) as local:

        def store_then_kill(*arguments):
            store(*arguments)
            if not killed:
                killed.extend(nanny.pid for nanny in local.workers.values())
                for pid in killed:
                    psutil.Process(pid).kill()

        monkeypatch.setattr(cells, "store", store_then_kill)
        result = benchmark(trials, out=tmp_path / "there", scheduler=local.scheduler_address, **options)
        assert {nanny.pid for nanny in local.workers.values()} - {None, *killed}  # new workers did the rest
    assert result.failures == []
    assert result.rows == expected.rows
    assert len(list((tmp_path / "there" / "cells").iterdir())) == 32


def test_no_scheduler_at_the_address(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))  # ours, and not listening
        with pytest.raises(FileError, match="Could not reach a Dask scheduler"):
            benchmark(
                small(), ["csp-lda"], out=tmp_path, scheduler=f"tcp://127.0.0.1:{closed.getsockname()[1]}"
            )
