import json
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil
import pytest
from pump_village import write_case
from shell import wait_until
from toy_problems import gate

import wdsmoo
from wdsmoo import InputError
from wdsmoo.algorithms import AntColony
from wdsmoo.studies import Study


@pytest.fixture
def cluster(tmp_path):
    """A real scheduler and two workers on loopback, each in a directory of its own."""
    processes = []

    def dask(place, *arguments):
        (tmp_path / place).mkdir()
        command = [
            sys.executable,
            "-m",
            "dask",
            *arguments,
            "--host",
            "127.0.0.1",
            "--no-dashboard",
        ]
        command += ["--dashboard-address", "127.0.0.1:0"]
        processes.append(subprocess.Popen(command, cwd=tmp_path / place, stderr=subprocess.DEVNULL))

    card = tmp_path / "scheduler.json"
    try:
        dask("scheduler", "scheduler", "--port", "0", "--scheduler-file", str(card))
        wait_until(lambda: card.exists() and card.read_text().endswith("}"))
        address = json.loads(card.read_text())["address"]
        for place in ("first", "second"):
            dask(place, "worker", address, "--nthreads", "1", "--no-nanny")
        yield address
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_that_loses_a_worker_gives_the_serial_results(cluster, tmp_path):
    problem = wdsmoo.get_problem(write_case(tmp_path))
    (tmp_path / "village.inp").unlink()  # the workers cannot read it
    algorithms = {"aco": AntColony(callback=gate(tmp_path, generation=3))}
    study = Study([problem], algorithms, seeds=4, evaluations=80)
    with ThreadPoolExecutor(1) as background:
        running = background.submit(study.run, scheduler=cluster, checkpoint_seconds=1e-6)
        try:
            wait_until(lambda: running.done() or len(list(tmp_path.glob("pid-*"))) == 2)
            victim = next(tmp_path.glob("pid-*"))  # in the middle of a run, waiting at the gate
            psutil.Process(int(victim.name.removeprefix("pid-"))).kill()
        finally:
            (tmp_path / "open").touch()
        remote = running.result()
    serial = study.run()
    assert not remote.failures
    assert remote.runs.drop(columns="seconds").equals(serial.runs.drop(columns="seconds"))
    assert remote.fronts.equals(serial.fronts)
    assert not [*(tmp_path / "first").iterdir(), *(tmp_path / "second").iterdir()]

    here, there = (
        wdsmoo.solve(problem, "aco", evaluations=200, scheduler=s) for s in (None, cluster)
    )
    assert np.array_equal(here.X, there.X)


def test_a_scheduler_that_does_not_answer_is_bad_input(tmp_path, monkeypatch):
    monkeypatch.setattr("wdsmoo.studies.running.workers._CONNECT_SECONDS", 0.3)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(InputError, match="no Dask scheduler answers"):
            wdsmoo.solve(write_case(tmp_path), scheduler=address)
