"""Sweeps on a real cluster of two processes, on the loopback interface."""

import json
import os
import signal
from concurrent.futures import Executor

import pytest
from distributed import Client, LocalCluster

import expansions
import networks
from expansions.cli import main
from tests import ROOT

MODEL = str(ROOT / "examples/assembly.toml")
STUDY = {"rates": [0.1, 0.15], "buffers": range(6), "tolerance": 0.02, "seed": 3}


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with (
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            worker_dashboard_address="127.0.0.1:0",
            local_directory=str(tmp_path_factory.mktemp("dask")),
        ) as cluster,
        Client(cluster) as connected,
    ):
        yield connected


@pytest.fixture(scope="module")
def local():
    return expansions.sweep(networks.load(MODEL), **STUDY)


class Unlucky(Executor):
    """The worker that first finishes the task of buffer 3 is killed before it can report."""

    def __init__(self, executor, marker):
        self.executor, self.marker = executor, marker

    def submit(self, function, /, *arguments):
        marker = self.marker

        def task():
            rows = function(*arguments)
            if rows[0].settings == {"buffers": 3} and not marker.exists():
                marker.write_text(str(os.getpid()))
                os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))
            return rows

        return self.executor.submit(task)


@pytest.mark.parametrize(
    "line",
    [
        "sweep --rate 0.1,0.15 --buffers 0:5 --tolerance 0.02",
        "simulate --load 0.5 --jobs 1e5",
        "coefficients --samples 1e6",
    ],
)
def test_the_scheduler_option_gives_the_numbers_of_the_local_cores(client, capsys, line):
    arguments = [*line.split(), MODEL, "--seed", "3", "--format", "json"]
    assert main(arguments) == 0
    here = json.loads(capsys.readouterr().out)
    before = client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks)
    assert main([*arguments, "--scheduler", client.scheduler.address]) == 0
    assert json.loads(capsys.readouterr().out) == here
    assert client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks) > before


def test_a_worker_killed_midway_changes_no_number(client, local, tmp_path):
    executor = Unlucky(client.get_executor(), tmp_path / "killed")
    assert expansions.sweep(networks.load(MODEL), executor=executor, **STUDY) == local
    assert {row.status for row in local} == {"ok"}
    assert int((tmp_path / "killed").read_text()) not in client.run(os.getpid).values()


def test_another_version_of_dask_is_named(client, capsys, monkeypatch):
    import distributed

    older = {"packages": {"distributed": "2001.1.0"}}
    monkeypatch.setitem(client.cluster.scheduler.handlers, "versions", lambda: older)
    assert main(["simulate", MODEL, "--load", "0.5", "--scheduler", client.scheduler.address]) == 2
    both = f"has Dask 2001.1.0 and this process has Dask {distributed.__version__}"
    assert both in capsys.readouterr().err
