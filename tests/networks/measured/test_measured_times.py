"""CSV files of measured times as people save them."""

import numpy as np
import pytest

from maxplus import LimitError, MaxPlusWarning, ModelError
from networks import law, load, samples

EXPECTED = samples([2.5, 3, 1234.75])


@pytest.fixture
def read(tmp_path):
    def times(content, column="cut"):
        path = tmp_path / "times.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return samples(path, column=column)

    return times


@pytest.mark.parametrize(
    "text",
    [
        "mill,cut\n1,2.5\n1,3\n1,1234.75",
        "mill;cut\r\n1,5;2,5\r\n1,5;3\r\n1,5;1234,75\r\n",
        "mill\tcut\n1\t2,5\n1\t3\n1\t1 234,75\n",
        "mill|cut\n1|2.5\n1|3\n1|1'234.75\n",
        "sep=;\nmill;cut\n1;2.5\n1;3\n1;1234.75\n",
        'mill,cut\n1,"2,5"\n1,"3"\n1,"1.234,75"\n',
        'mill , " Cut " \n1 , "2.5" \n1 , 3\n1, "1,234.75"\n',
        "Line 3, week 12\n\ncut\nmill,cut,note\n,,\n1,2.5,a;b\n\n1,3,c;d\n1,1234.75,e;f\n,,\n",
        "Times;2024\n;\nmill;cut\ns;[s]\n1;2,5\n1;3\n1;1234,75\n",
        "cut,mill\n2.5,1\n3\n1234.75\n",
        "cut,mill,\n2.5,1,\n3,1,\n1234.75,1,\n,1,\n",
        'note,cut\n"two\nlines",2.5\n"say ""x""",3\n#7,1234.75\n# 8,99\n',
        "# mill cut\n1.0e0 2.5e0\n1.0e0   3.0e0\n1.0e0 1.23475e3\n",
        "n;cut\n1;1.234,75\n2;2,5\n3;3\n",
        "n;cut\n1;1 234,75\n2;2,5\n3;3\n",
        "kind,cut\nmean,2.5\nmean,3\nmean,1234.75\n",
        "cut\n２．５\n3\n1234.75\n",
    ],
)
def test_tables(read, text):
    assert read(text) == EXPECTED


@pytest.mark.parametrize(
    ("text", "column"),
    [
        ("2.5\n3\n1234.75\n", None),
        ("cut\n2,5\n3\n1234,75\n", None),
        ("cut\n2,5\n3\n1234,75\n", "cut"),
        ("Week 12, line 3\n\ncut time\n2.5\n3\n1234.75\n", None),
        ("cut, s\n2,5\n3\n1234,75\n", "cut, s"),
        (";cut;\n;2,5;\n;3;\n;1234,75;\n", None),
        ("7,8\n1,2.5\n1,3\n1,1234.75\n", "8"),
        ('a,"cut\n(s)"\n1,2.5\n1,3\n1,1234.75\n', "cut (s)"),
    ],
)
def test_headings(read, text, column):
    assert read(text, column) == EXPECTED


@pytest.mark.parametrize(
    ("heading", "encoding"),
    [
        ("Fräse", "utf-8-sig"),
        ("Fräse", "utf-16"),
        ("Fräse", "cp1252"),
        ("cięcie", "cp1250"),
        ("резка", "cp1251"),
        ("절단", "cp949"),
        ("切断", "cp932"),
    ],
)
def test_code_pages(read, heading, encoding):
    assert read(f"n;{heading}\n1;2,5\n2;3\n3;1234,75\n".encode(encoding), heading) == EXPECTED


def test_three_decimals(read):
    expected = samples([2.125, 3.375])
    for text in ("n,cut\n1,2.125\n2,3.375", "n;cut\n1;2,125\n2;3,375", "n;cut\n.5;2.125\n1;3.375"):
        assert read(text) == expected
    with pytest.warns(MaxPlusWarning, match="read as decimal"):
        assert read("n;cut\n1;2.125\n2;3.375") == expected


@pytest.mark.parametrize(
    ("text", "column", "message"),
    [
        ('n,cut\n1,"1,234"\n2,987\n', "cut", 'line 2: "1,234" is ambiguous'),
        ("n;cut\n1;987\n2;1.234\n", "cut", 'line 3: "1.234" is ambiguous'),
        ("n;cut\n1,5;2.125\n2,5;1.234\n", "cut", "ambiguous"),
        ("n;cut\n1;2.5\n2;3,125\n3;4.5\n", "cut", "line 3.*both decimal points and commas"),
        ("cut,mill\n2,5,3,5\n", "cut", "line 2 has more cells"),
        ("cut,mill,\n2,5,3\n", "cut", "line 2 has more cells"),
        ("2,5\n3,5\n", None, "decimal commas"),
        ("cut,mill\n1,2\n", None, 'give column=; choose from "cut", "mill"'),
        ("cut,mill\n1,2\n", "mil", 'did you mean "mill"'),
        ("1\n2\n", "cut", "no header"),
        ("cut,cut\n1,2\n", "cut", "two columns"),
        ("cut\n1\n\n-2\n", "cut", "line 4.*negative"),
        ("cut\n1\n1e999\n", "cut", "line 3.*out of range"),
        ("cut\nNaN\n1\n", None, "line 2"),
        ("cut\n#N/A\n1\n", "cut", "line 2"),
        ("cut\n2.5 s\n1\n", None, "line 2"),
        ("cut\nabout 2.5\n1\n", None, "line 2"),
        ("cut\n1\n0:02:30\n", "cut", "line 3"),
        ("cut\n1\n1_0\n", "cut", "line 3"),
        ("n,cut\n1,2\n2,3\nTotal,5\n", "cut", "line 4.*summary"),
        ('n,cut\n"a,2\nb,3\n', "cut", "line 2.*quote"),
        ('n,cut\n",2\nb,3\n",4\n', "cut", "line 2.*quote"),
        ("a cut b\n1 2 3\n2 3\n", "cut", "line 3 lacks a cell"),
        ("cut\n", "cut", "no times"),
        ("", None, "no times"),
        ("a,b\n1,2\n", 1, "heading"),
    ],
)
def test_refusals(read, text, column, message):
    with pytest.raises(ModelError, match=message):
        read(text, column)


def test_limits(read):
    with pytest.raises(LimitError, match="lines"):
        read("1\n" * 10_100_000)
    with pytest.raises(LimitError, match="characters"):
        read("1," * 1_100_000)


def test_a_long_file_is_read_exactly(read):
    times = np.random.default_rng(3).gamma(2, size=2**16 * 2)
    measured = read("cut\n" + "\n".join(map(repr, times.tolist())))
    assert measured == samples(times)
    assert law(str(measured)) == measured


def test_a_column_for_each_station(tmp_path):
    table = np.random.default_rng(4).integers(1, 99, size=(20, 8))
    names = list("abcdefgh")
    np.savetxt(tmp_path / "t.csv", table, "%d", ",", header=",".join(names))
    entries = [f'{name} = \'samples("t.csv", column="{name}")\'' for name in names]
    (tmp_path / "m.toml").write_text("\n".join(["[stations]", *entries]))
    stations = load(tmp_path / "m.toml").stations.values()
    assert [station.service for station in stations] == [samples(column) for column in table.T]


def times_in(folder, text, column="cut"):
    (folder / "times.csv").write_text(text)
    return samples(folder / "times.csv", column)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("cut\n1,234\n987\n", "ambiguous"),
        ("cut\n1.234\n987\n", "ambiguous"),
        ('cut\n"1,234"\n"2,345"\n', "ambiguous"),
        ("id,cut\n1,2\n2,4\nMax,4\n", "summary"),
        ("id,cut\n1,2\n2,4\nStd. dev.,1.4\n", "summary"),
        ("id,cut\n1,2\n2,4\nTotal time,6\n", "summary"),
        ("id,cut\n1,2\n2,4\nMean (s),3\n", "summary"),
        ("id,cut\nAverage,3\n1,2\n2,4\n", "summary"),
    ],
)
def test_thousands_and_summaries_do_not_pass_for_times(tmp_path, text, words):
    with pytest.raises(ModelError, match=words):
        times_in(tmp_path, text)


@pytest.mark.parametrize(
    "text",
    [
        "who,cut\nEva,1.125\nMax,3\n",
        "cut,unit\n1.125,min\n3,min\n",
        "kind,cut\ntotal,1.125\ntotal,3\n",
        "cut\n1,125\n3\n",
    ],
)
def test_what_only_resembles_them_is_read(tmp_path, text):
    assert times_in(tmp_path, text) == samples([1.125, 3])


@pytest.mark.parametrize(
    ("text", "words"),
    [("t\n1.1\n2.2\n3\n4\n5\n15.3\n", "sum of the others"), ("0\n2.5\n", "pandas")],
)
def test_an_unlabelled_total_or_heading_gives_a_warning(tmp_path, text, words):
    with pytest.warns(MaxPlusWarning, match=words):
        times_in(tmp_path, text, None)


@pytest.mark.parametrize(
    ("cell", "cause"),
    [('"2"x', "text follows a closing quote"), ('"' + "2\n" * 100_000, "a cell is too long")],
    ids=["text after", "never closed"],
)
def test_faults_of_quoting_are_told_apart(tmp_path, cell, cause):
    (tmp_path / "t.csv").write_text(f"t\n1\n{cell}\n3\n")
    with pytest.raises(ModelError, match=f"line 3: a quote is not closed, or {cause}"):
        samples(tmp_path / "t.csv", "t")
