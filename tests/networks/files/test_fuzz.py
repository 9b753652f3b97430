"""Damaged input gives a model or one of our errors. FUZZ_ROUNDS=100000 makes a long run."""

import csv
import math
import os
import random
import re
import zipfile
from datetime import timedelta

import pytest

from maxplus import MaxPlusError
from networks import law, load, samples
from networks._laws.bounding.cells import bounding_law
from tests.networks.files.test_graph_editors import CYTOSCAPE, EVERYTHING, yed_live
from tests.networks.files.test_model_files import TOML, YED
from tests.networks.measured.test_workbooks import write_workbook

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", 500))

pytestmark = pytest.mark.filterwarnings("error", "ignore::maxplus.MaxPlusWarning")

LAWS = [
    *("3.5", "uniform(2, 4)", "triangular(1, 2, 5)", "pert(1, 2, 6)", "bounded(1, 2, 3)"),
    *("discrete({3: 1/2, 5: 0.5})", "hyperexponential({1: 0.5, 2: 0.5})", "weibull(2, 3)"),
    *("exponential(rate=2)", "erlang(2, mean=3)", "gamma(0.5, rate=1)", "lognormal(mean=1, sd=2)"),
    *("gamma(mean=2, cv=0.5)", "weibull(mean=3, sd=1)", "weibull(2, mean=3)", "gamma(2, scale=3)"),
    *("truncated_normal(0.7, 0.3)", "2 + lognormal(mean=1, cv=2)", "erlang(2, rate=1) + 1"),
    'samples("t.csv", column="cut")',
    '1 + samples("t.csv", "cut", where={"n": [1, "2"]})',
]
TABLES = [
    'Title\nn,cut\n1,2.5\n2,"3"\n',
    "n;cut\n1,5;2,5\n2;1.234,5\n",
    "# n cut\n1 2\n",
    "cut\n1\n2\n",
]
LOGS = [
    "step,cut,start,end\nmix,00:45.5,23:59:30,00:00:10\nmix,1:02:30,9:00 AM,1:15 PM\nsaw,,,\n",
    "step;cut;start;end\nmix;1m 30s;13.1.2024 23:00;14.1.2024 1:00\nmix;PT4S;1-Mar-24;2-Mar-24\n",
    "step,cut,start,end\nmix,0 days 00:00:45,2024-03-01T09:00Z,2024-03-01T11:00:00.5+01:00\n",
    "step,cut,start,end\nmix,1,0.5,2\nmix,2,1,3\nTotal,3,,\n",
]
NUMBERS = ["0", "-1", "1e50", "1e-50", "1e-320", "1e400", "1/3", "1/0", "0.03", "1e9", "9" * 5000]
PIECES = [
    *NUMBERS,
    *"()[]{}<>,;:=.\"'\\/#& \t\n\r\0\x1a\xa0\ufeff²٣é절",
    *("nan", "inf", "true", "[]", "{}", "[[1]]", "{a=1}", "1979-05-27", "sep=", "&#0;", "from"),
]


def damaged(text, generator):
    for _ in range(generator.randint(1, 3)):
        pattern, pieces = generator.choice(
            [
                (r"[0-9.]+", NUMBERS),
                (r'"[^"]*"|\w+', PIECES),
                (r"(?s).", [*PIECES, ""]),
                (r".+", [""]),
            ]
        )
        if found := list(re.finditer(pattern, text)):
            start, end = generator.choice(found).span()
            kept = text[start:end] * generator.choice([0, 0, 0, 1, 2])
            text = text[:start] + kept + generator.choice(pieces) + text[end:]
    return text


def damaged_bytes(text, generator):
    encoding = generator.choice(["utf-8"] * 4 + ["utf-16", "cp1252"])
    data = bytearray(damaged(text, generator).encode(encoding, "replace"))
    if data and generator.random() < 0.1:
        data[generator.randrange(len(data))] = generator.randrange(256)
    return data


def accepted(read, inputs):
    """What `read` makes of each input that it does not refuse."""
    count = 0
    for given in inputs:
        try:
            result = read(given)
        except MaxPlusError:
            continue
        except Exception as error:
            error.add_note(f"input: {given!r}")
            raise
        count += 1
        yield result
    assert 0 < count < ROUNDS


def test_laws(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "t.csv").write_text(TABLES[0])
    generator = random.Random(1)

    def use(text):
        service = law(text)
        assert law(str(service)) == service
        for side in ("lower", "upper", "rounded down", "rounded up"):
            bounding_law(service, side, 2)
        if service._is_known:
            assert 0 <= service.sf(service.ppf(0.5)) <= 1
            assert 0 <= service.laplace(1) <= 1 + 1e-12
            assert service.moment(2) >= 0
        return service

    for service in accepted(
        use, (damaged(generator.choice(LAWS), generator) for _ in range(ROUNDS))
    ):
        assert 0 <= service.mean < math.inf


def test_model_files(tmp_path):
    generator, path = random.Random(2), tmp_path / "model.graphml"
    EVERYTHING.save(path)
    texts = [TOML, TOML, YED, CYTOSCAPE, yed_live(), path.read_text(encoding="utf-8")]

    def read(data):
        path.write_bytes(data)
        return load(path)

    inputs = (damaged_bytes(generator.choice(texts), generator) for _ in range(ROUNDS))
    for network in accepted(read, inputs):
        copy = tmp_path / generator.choice(["copy.toml", "copy.graphml"])
        network.save(copy)
        assert load(copy).event_graph() == network.event_graph()


def test_measured_times(tmp_path):
    generator, path = random.Random(3), tmp_path / "times.csv"

    def read(data):
        path.write_bytes(data)
        return samples(path, generator.choice(["cut", "cut", None]))

    inputs = (damaged_bytes(generator.choice(TABLES), generator) for _ in range(ROUNDS))
    for service in accepted(read, inputs):
        assert 0 <= service.low <= service.high < math.inf


def test_logs(tmp_path):
    generator, path = random.Random(5), tmp_path / "log.csv"

    def read(data):
        path.write_bytes(data)
        options = generator.choice([{"column": "cut"}, {"start": "start", "end": "end"}])
        return samples(path, unit="s", where=generator.choice([None, {"step": "mix"}]), **options)

    inputs = (damaged_bytes(generator.choice(LOGS), generator) for _ in range(ROUNDS))
    for service in accepted(read, inputs):
        assert 0 <= service.low <= service.high < math.inf


def test_workbooks(tmp_path):
    generator, path = random.Random(6), tmp_path / "times.xlsx"
    write_workbook(
        path, {"a": [["n", "cut"], [1, timedelta(seconds=90)], [2, timedelta(hours=30)]]}
    )
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}

    def read(change):
        with zipfile.ZipFile(path, "w") as archive:
            for name, content in (parts | change).items():
                archive.writestr(name, content)
        return samples(path, "cut", unit="s")

    names = generator.choices([*parts, *["xl/worksheets/sheet1.xml"] * 9], k=ROUNDS // 5)
    for service in accepted(read, ({n: damaged(parts[n], generator)} for n in names)):
        assert 0 <= service.low <= service.high < math.inf


def test_spreadsheet_exports_are_read_right(tmp_path):
    generator, path = random.Random(4), tmp_path / "times.csv"
    for _ in range(ROUNDS // 2):
        delimiter, mark = generator.choice([",.", ";,", ";.", "\t.", "\t,", ",,"])
        digits, size = generator.choice([0, 1, 2, 4]), generator.choice([1, 2, 5, 400])
        times = [round(generator.uniform(0, 2000), digits) for _ in range(size)]
        columns = {
            "n": range(size),
            "date": [f"{1 + day % 28}.3.2024" for day in range(size)],
            "note": generator.choices(["", "ok", "late, again", "a; b", '5" rod', "lot 7"], k=size),
            "mill time": [f"{time + 1:g}".replace(".", mark) for time in times],
        }
        names = generator.sample(list(columns), generator.randint(0, 4))
        names.insert(generator.randint(0, len(names)), "cut")
        columns["cut"] = [f"{time:.{digits}f}".replace(".", mark) for time in times]
        titles = generator.choice(
            [[], [["cut"]], [["Line 3, week 12"], []], [["Year", 2024], [""]]]
        )
        with path.open("w", newline="", encoding=generator.choice(["utf-8-sig", "utf-16"])) as file:
            quoting = generator.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
            writer = csv.writer(file, delimiter=delimiter, quoting=quoting)
            writer.writerows([*titles, names, *zip(*(columns[n] for n in names), strict=True)])
        assert samples(path, "cut") == samples(times), (delimiter, mark, titles, names, size)
