"""The command as a process: its start-up, its streams and its signals."""

import os
import signal
import subprocess
import sys
import time

import pytest

from expansions.cli import main
from tests import ROOT

COMMAND = [sys.executable, "-m", "expansions.cli"]
ASSEMBLY = str(ROOT / "examples/assembly.toml")
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and pipes")


def finished(command, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
    return subprocess.run(command, encoding="utf-8", check=False, **options)


@pytest.mark.parametrize("words", [[], ["bounds", "--help"], ["queue", "--help"]])
def test_help_imports_nothing_slow(words):
    done = finished([sys.executable, "-X", "importtime", *COMMAND[1:], *words])
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numpy", "numba", "networkx", "matplotlib"}
    assert "rich.table" not in imported or "typer.rich_utils" in imported  # old typer's own doing
    assert done.stdout.startswith("Usage: maxplus")


def test_only_a_run_that_compiles_says_so(tmp_path):
    command = [*COMMAND, "simulate", ASSEMBLY, "--load", "0.5", "--job", "1", "--jobs", "100"]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path), "TQDM_DISABLE": "1"}
    first, second = (finished(command, env=environment) for _ in range(2))
    assert first.returncode == second.returncode == 0
    assert first.stderr.count("compiling") == 1
    assert "compiling" not in second.stderr


@posix
def test_a_closed_pipe_ends_quietly():
    reader, writer = os.pipe()
    os.close(reader)
    done = finished([*COMMAND, "paths", ASSEMBLY], stdout=writer)
    os.close(writer)
    assert (done.returncode, done.stderr) == (0, "")


@posix
def test_ctrl_c_ends_a_sweep_quietly_and_keeps_its_rows(tmp_path):
    output, journal = tmp_path / "out.csv", tmp_path / "out.csv.journal"
    with subprocess.Popen(
        [*COMMAND, "sweep", ASSEMBLY, "--load", "0.1:0.9:0.0001", "--output", output],
        stderr=subprocess.PIPE,
        encoding="utf-8",
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while process.poll() is None and not (journal.exists() and '"key"' in journal.read_text()):
            time.sleep(0.05)
        process.send_signal(signal.SIGINT)
        said = process.stderr.read()
    assert process.returncode == 130
    assert "Traceback" not in said
    assert '"status": "ok"' in journal.read_text()
    assert not output.exists()


@posix
@pytest.mark.parametrize("name", ["/dev/stdout", "/dev/fd/1"])
def test_output_to_an_open_stream_is_added_to_it(tmp_path, name):
    log = tmp_path / "log"
    log.write_text("earlier\n")
    with log.open("a") as stream:
        done = finished([*COMMAND, "paths", ASSEMBLY, "--output", name], stdout=stream)
    assert done.returncode == 0
    assert log.read_text(encoding="utf-8").startswith("earlier\nD")


def test_numba_disable_jit_changes_no_number(capsys):
    words = ["simulate", ASSEMBLY, "--load", "0.5", "--jobs", "1e4", "--seed", "1"]
    assert main(words) == 0
    done = finished([*COMMAND, *words], env=os.environ | {"NUMBA_DISABLE_JIT": "1"})
    assert done.stdout == capsys.readouterr().out


def test_a_plot_that_fails_is_one_message(tmp_path, capsys, monkeypatch):
    import matplotlib

    monkeypatch.setenv("PATH", "")  # so there is no LaTeX
    with matplotlib.rc_context({"text.usetex": True}):
        plot = ["--terms", "3", "--samples", "1024", "--plot", str(tmp_path / "terms.png")]
        assert main(["coefficients", ASSEMBLY, *plot]) == 2
    out, err = capsys.readouterr()
    assert "Coefficients" in out
    assert "terms.png: the plot could not be drawn" in err
    assert "latex" in err.lower()
    assert not list(tmp_path.iterdir())
