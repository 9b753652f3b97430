import pickle
from concurrent.futures import Executor, Future

import pytest

import expansions
import networks
from maxplus import MaxPlusError
from tests.installs import copy_of_the_library, python_in

LINE = networks.tandem(["uniform(1, 3)", "uniform(1, 2)"])
WORKER = """
import pickle, sys
function, arguments = pickle.load(sys.stdin.buffer)
try:
    outcome = "set_result", function(*arguments)
except Exception as error:
    outcome = "set_exception", error
pickle.dump(outcome, sys.stdout.buffer)
"""
JOBS = {
    "simulate": lambda pool: networks.simulate(LINE, load=0.5, jobs=1000, executor=pool).mean(),
    "one network": lambda pool: expansions.sweep(LINE, loads=0.5, executor=pool),
    "many networks": lambda pool: expansions.sweep(LINE, loads=0.5, buffers=[0, 1], executor=pool),
}


class Elsewhere(Executor):
    """Runs tasks in another install; a repeated failure is remembered, to save time."""

    def __init__(self, folder):
        self.folder, self.failures = folder, {}

    def submit(self, function, /, *arguments):
        kind = type(function)
        outcome, value = self.failures.get(kind) or pickle.loads(
            python_in(self.folder, WORKER, pickle.dumps((function, arguments)))
        )
        if outcome == "set_exception":
            self.failures[kind] = outcome, value
        future = Future()
        getattr(future, outcome)(value)
        return future


@pytest.fixture(scope="module", params=["one changed line", "no check of its own"])
def other_build(request, tmp_path_factory):
    folder = copy_of_the_library(tmp_path_factory.mktemp("worker"))
    if request.param == "one changed line":
        with (folder / "networks" / "_engine" / "recursion.py").open("a") as source:
            source.write("ARRIVAL = 1\n")
    else:
        (folder / "maxplus" / "_support" / "running" / "workers.py").unlink()
    return Elsewhere(folder)


@pytest.mark.parametrize("job", JOBS)
def test_another_build_is_refused_by_name(other_build, job):
    both = r"process has maxplus \d\S+ \(build \w+\), but a worker has .*\d\.\d"
    with pytest.raises(MaxPlusError, match=both):
        JOBS[job](other_build)


def test_the_same_sources_with_other_line_ends_are_the_same_build(tmp_path):
    from maxplus._support import checked_executor

    source = copy_of_the_library(tmp_path) / "networks" / "_engine" / "recursion.py"
    source.write_bytes(source.read_bytes().replace(b"\r\n", b"\n").replace(b"\n", b"\r\n"))
    assert checked_executor(Elsewhere(tmp_path)).submit(max, 2, 3).result() == 3
