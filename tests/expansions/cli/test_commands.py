import csv
import io
import json
import shlex
from fractions import Fraction
from pathlib import Path

import matplotlib
import pytest

import expansions
import networks
from expansions.cli import main
from expansions.cli._lists import axes
from tests import ROOT

ASSEMBLY = str(ROOT / "examples/assembly.toml")
TWO_POINT = str(ROOT / "tests/data/assembly_discrete.toml")


@pytest.fixture
def run(capsys, monkeypatch, tmp_path):
    """Runs a line in which TMP is a scratch folder that holds md1.toml, with a service of 1."""
    monkeypatch.setenv("TQDM_DISABLE", "1")
    networks.tandem([1]).save(tmp_path / "md1.toml")

    def command(line, status=0):
        found = main([word.replace("TMP", str(tmp_path)) for word in shlex.split(line)])
        out, err = capsys.readouterr()
        assert found == status, err
        return out, [line for line in err.splitlines() if "compiling" not in line]

    return command


@pytest.fixture
def rows(run):
    return lambda line: json.loads(run(f"{line} --format json")[0])["rows"]


def test_the_main_table(run):
    out, err = run(f"bounds {ASSEMBLY} --at assemble --seed 1 --tolerance 0.005")
    table = [line.replace("±", "").split() for line in out.splitlines() if line.startswith("0.")]
    upper = [4.618138, 5.07128, 5.64295, 6.387541, 7.399755, 8.86157, 11.178, 15.5011, 27.305]
    assert [float(row[0]) for row in table] == [k / 10 for k in range(1, 10)]
    for row, expected in zip(table, upper, strict=True):
        load, _, low, _, simulated, _, high = [float(w) for w in row if w[-1].isdigit()][:7]
        assert low == pytest.approx(4 + 2 * load / (1 - load))
        assert low < simulated < high
        assert high == pytest.approx(expected, rel=0.01)
    assert max(map(len, out.splitlines())) <= 100
    assert "Seed: 1." in out
    assert not err


def test_info(run, rows):
    (summary,) = rows(f"info {ASSEMBLY}")
    assert (summary["cycle_time"], summary["capacity"]) == (4, 0.25)
    assert summary["bottleneck"] == 'station "mill"'
    assert "uniform(1, 6)" in run(f"info {ASSEMBLY} --output -")[0]


def test_paths(run, rows):
    listed = rows(f"paths {ASSEMBLY} --at assemble --n 3")
    assert len(listed) == 8
    assert max(row["mean_length"] for row in listed) == 16
    assert run(f"paths {ASSEMBLY}")[0].startswith("D_2 = max(")
    assert r"\sigma" in run(f"paths {ASSEMBLY} --format latex")[0]


def test_exact_coefficients_print_and_save_without_loss(run, tmp_path):
    out, _ = run(f"coefficients {TWO_POINT} --at assemble --format csv --save TMP/series.json")
    printed = [Fraction(row["exact"]) for row in csv.DictReader(io.StringIO(out))]
    assert printed[4] == Fraction(142178635, 196608)
    assert expansions.Series.load(tmp_path / "series.json").values == printed


def test_noise_is_marked(run):
    out, _ = run(f"coefficients {ASSEMBLY} --terms 14 --samples 2e3 --seed 1")
    marks = [line.split()[-1] for line in out.splitlines() if "±" in line]
    assert (marks[0], marks[-1]) == ("no", "yes")


def test_wait_answers_md1_in_the_order_asked(rows):
    found = rows("wait TMP/md1.toml --at s1 --loads 0.5,0.2 --load 4/5 --tail 0")
    assert [row["quantity"] for row in found] == ["E[W]", "P(W > 0)"] * 3
    assert [row["value"] for row in found] == pytest.approx([0.5, 0.5, 0.125, 0.2, 2, 0.8])


def test_wait_finds_the_largest_rate(rows):
    assert rows("wait TMP/md1.toml --target 3")[0]["rate"] == pytest.approx(0.8)
    (row,) = rows("wait TMP/md1.toml --target 4 --quantile 0.9")
    (_, tail) = rows(f"wait TMP/md1.toml --rate {row['rate']} --tail 4")
    assert tail["value"] == pytest.approx(0.1)


def test_simulate_repeats_from_the_seed_that_it_prints(run, rows):
    line = "simulate TMP/md1.toml --load 0.5 --jobs 1e5"
    out, _ = run(line)
    assert run(f"{line} --seed {out.split()[-1].rstrip('.')}")[0] == out
    (mean,) = rows(f"{line} --seed 1")
    assert abs(mean["value"] - 1.5) < 2 * mean["value_error"] < 0.1


def test_a_sweep_writes_its_output_and_removes_its_own_journal(run, tmp_path):
    out, _ = run("sweep TMP/md1.toml --rate 0.4 --service s1=1,2,3 --output TMP/out.csv")
    found = list(csv.DictReader(io.StringIO((tmp_path / "out.csv").read_text("utf-8"))))
    assert [row["status"] for row in found] == ["ok", "ok", "unstable"]
    assert float(found[1]["value"]) == pytest.approx(6)
    assert not out
    assert sorted(path.name for path in tmp_path.iterdir()) == ["md1.toml", "out.csv"]


def test_axes_keep_names_and_laws_whole():
    names = ["a=b (new)", "c->d"]
    assert axes("--buffers", ["a=b (new)->c->d=0:2"], names) == {tuple(names): [0, 1, 2]}
    laws = ["exponential(mean=2)", 'samples("a),b.csv")', "3"]
    assert axes("--service", [",".join(laws)], names) == laws
    assert axes("--service", [f"c->d={law}" for law in laws], names) == {"c->d": laws}


@pytest.mark.parametrize(
    "line",
    ["info", "paths", "coefficients", "wait --load 0.2,0.5", "bounds --no-simulate", "sweep"],
)
def test_plots(run, tmp_path, line):
    _, err = run(f"{line} TMP/md1.toml --plot TMP/figure.png")
    assert (tmp_path / "figure.png").read_bytes().startswith(b"\x89PNG")
    assert not err


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (f"info {ROOT / 'examples' / 'asembly.toml'}", 'did you mean "assembly.toml"'),
        (f"bounds {ASSEMBLY} --at asemble", 'did you mean "assemble"'),
        (f"simulate {ASSEMBLY} --rate 0.1,0.3", 'set by station "mill"'),
        (f"wait {ASSEMBLY}", "--load, --rate, or --target"),
        (f"wait {ASSEMBLY} --load 0.5 --target 9", "takes no --load"),
        (f"wait {ASSEMBLY} --load half", '"half" is not a number'),
        (f"wait {ASSEMBLY} --load 0.5 --quantile 95", "below 1"),
        (f"wait {ASSEMBLY} --load 0.5 --method direct", "discrete"),
        (f"bounds {ASSEMBLY} --load 0.1:0.9", "FIRST:LAST:STEP"),
        (f"bounds {ASSEMBLY} --load 0:1:1e-12", "limit"),
        (f"bounds {ASSEMBLY} --load nan", "finite"),
        (f"bounds {ASSEMBLY} --output TMP/absent/out.csv", "cannot be written"),
        (f"bounds {ASSEMBLY} --output TMP", "folder"),
        (f"bounds {ASSEMBLY} --plot TMP/figure.pgn", "png"),
        ("info TMP/md1.toml --output TMP/md1.toml", "would replace the model"),
        (f"sweep {ASSEMBLY} --buffers 1 --buffers assemble=2", "not both"),
        (f"sweep {ASSEMBLY} --scheduler ''", "give an address"),
        (f"bounds {ASSEMBLY} --lod 0.5", "--load"),
        (f"bounds {ASSEMBLY} --load 0.5 0.9", "join a list with commas"),
        (f"bounds {ASSEMBLY} --load 0,5", "write 0.5"),
        (f"bounds {ASSEMBLY} --quantile 0.5 --quantile 0.9", "--quantile is given 2 times"),
        (f"bounds {ASSEMBLY} --plot --format json", "--plot needs a value: --plot FILE"),
        (f"bounds {ASSEMBLY} --plot", "--plot needs a value"),
        (f"bounds {ASSEMBLY} --format xml", "'latex'"),
        (f"bounds {ASSEMBLY} --cells x", "--cells"),
        (f"bounds {ASSEMBLY} --output TMP/out.xlsx", "writes text"),
        (f"sweep {ASSEMBLY} --buffers 1,000", '"1,000" is ambiguous'),
        ("bounds", "MODEL"),
        ("bound", "'bound'"),
        ("queue mm1 --arrival-rate 1 --arrival-rate 2 --service-rate 3", "given 2 times"),
    ],
)
def test_a_mistake_is_one_line_and_status_2(run, line, words):
    out, (message,) = run(line, status=2)
    assert message.startswith("maxplus: error: ")
    assert words in message
    assert not out


def test_a_tail_plot_says_that_it_rests_on_a_sample(run, tmp_path):
    cell = ROOT / "examples/measured_cell.toml"
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        run(f"simulate {cell} --load 0.3 --jobs 1e4 --plot TMP/tail.svg")
    assert "Rests on a sample" in (tmp_path / "tail.svg").read_text("utf-8")


def test_a_failed_command_leaves_its_output_file_as_it_was(run, tmp_path):
    (tmp_path / "out.csv").write_text("earlier")
    run("wait TMP/md1.toml --load 2 --output TMP/out.csv", status=2)
    assert (tmp_path / "out.csv").read_text() == "earlier"


def test_a_warning_is_one_plain_line(run, tmp_path):
    Path(tmp_path, "two.toml").write_text('[stations.a]\nservice = "uniform(1, 2)"\nservers = 2')
    _, (warning,) = run("paths TMP/two.toml")
    assert warning.startswith('maxplus: warning: station "a"')


def test_allocate_prints_and_saves_its_plan(run, rows, tmp_path):
    command = f"allocate {ROOT / 'tests/data/three_stages.toml'}"
    chosen = rows(f"{command} --buffers 18 --save TMP/plan.toml --plot TMP/plan.png")[0]
    assert (chosen["s1->s2"], chosen["s2->s3"]) == (11, 7)
    assert [link.buffer for link in networks.load(tmp_path / "plan.toml").links] == [11, 7]
    assert (tmp_path / "plan.png").stat().st_size
    assert rows(f"{command} --throughput 5776/1000 --fixed 's1->s2=11'")[0]["s2->s3"] == 7
    assert "s1->s2" not in rows(f"{command} --buffers 1 --fixed s2")[0]
    assert "either --buffers" in run(command, status=2)[1][0]
    assert ".toml or .graphml" in run(f"{command} --buffers 1 --save TMP/a.txt", status=2)[1][0]


def test_the_report_of_the_example_plant(run, rows, tmp_path):
    plant = ROOT / "examples/plant.toml"
    out, err = run(f"report {plant} --seed 1 --plot TMP/a.png --draw TMP/b.svg --gantt TMP/c.pdf")
    assert 'Most critical: "test"' in out and "material always at hand" in out and not err
    assert all((tmp_path / name).stat().st_size > 5000 for name in ("a.png", "b.svg", "c.pdf"))
    found = rows("report TMP/md1.toml --rate 1/2 --jobs 1e5 --seed 1")
    (backlog,) = (row for row in found if row["quantity"] == "backlog")
    assert abs(backlog["value"] - 0.25) <= 2 * backlog["value_error"] < 0.05
    assert run("report TMP/md1.toml --format latex")[0].count(r"\begin{table}") == 2
    assert "grows without bound" in run(f"report {ASSEMBLY}", status=2)[1][0]
    assert "one value" in run("report TMP/md1.toml --load 0.5,0.6", status=2)[1][0]
    assert (
        "another result" in run("report TMP/md1.toml --plot TMP/a.png --gantt TMP/a.png", 2)[1][0]
    )


def test_a_sweep_of_the_throughput_against_breakdowns(rows):
    found = rows("sweep TMP/md1.toml --quantity throughput --mtbf 9,inf --mttr s1=1,3")
    assert [row["value"] for row in found] == pytest.approx([0.9, 0.75, 1, 1])


def test_info_ranks_by_criticality(rows, tmp_path):
    line = networks.tandem(
        ["exponential(mean=1.05)", "exponential(mean=1)", "exponential(mean=1)"], buffers=0
    )
    line.save(tmp_path / "line.toml")
    (summary,) = rows("info TMP/line.toml")
    assert summary["bottleneck"].startswith('stations "s2", "s1", "s3" together (3')
