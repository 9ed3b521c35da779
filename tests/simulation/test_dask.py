import json
import subprocess
import sys

import pytest

from app.simulation.executors import workers
from app.simulation.runner import run_study
from app.simulation.study import EXAMPLE, Study
from tests.harness import Server, environment, free_port, maxmean, until


@pytest.fixture
def cluster(tmp_path):
    port, dask = free_port(), [sys.executable, "-m", "dask"]
    address, local = f"tcp://127.0.0.1:{port}", ["--host", "127.0.0.1", "--no-dashboard"]
    local += ["--dashboard-address", "127.0.0.1:0"]
    worker = [*dask, "worker", address, *local, "--nthreads", "1", "--no-nanny"]
    commands = ([*dask, "scheduler", *local, "--port", str(port)], worker, worker)
    processes = [subprocess.Popen(c, env=environment(), cwd=tmp_path, stderr=subprocess.DEVNULL) for c in commands]
    try:
        from distributed import Client

        with Client(address, timeout=90, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=90)
        yield address, processes[1]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_that_loses_a_worker_gives_the_same_digits(cluster, tmp_path):
    address, victim = cluster
    study = Study.model_validate(EXAMPLE | {"replications": 60_000})
    with workers(2) as pool:
        expected = run_study(study, pool).model_dump(mode="json")

    def kill_midway(done):
        if done > 0.4:
            victim.kill()

    with workers(scheduler=address) as pool:
        assert run_study(study, pool, kill_midway).model_dump(mode="json") == expected
    assert victim.wait(10) == -9

    (file := tmp_path / "study.json").write_text(study.model_dump_json())
    assert json.loads(maxmean("simulate", file, "--json", "--scheduler", address).stdout) == expected
    with Server(f"sqlite:///{tmp_path}/a.db", tmp_path, scheduler=address) as server:
        api = server.client()
        job = api.ok("POST", "/simulations", study.model_dump())["id"]
        assert until(lambda: api.ok("GET", f"/simulations/{job}")["result"]) == expected
