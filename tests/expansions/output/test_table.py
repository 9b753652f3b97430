import csv
import io
import json
import math
from fractions import Fraction
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from rich.cells import cell_len

import expansions
import networks
from expansions._output.table import Table
from maxplus import MaxPlusError
from networks import Estimate

SAMPLED = Estimate(23.661321234567, 0.0214, "simulation")
ABSENT = Estimate(math.inf, 0, "no upper bound", "no largest value")


def strict_json(text):
    return json.loads(text, parse_constant=lambda word: pytest.fail(f"bare {word}"))


def test_people_see_the_digits_that_the_error_supports():
    table = Table(["x"], [[SAMPLED]])
    assert "23.661 ± 0.022" in str(table)
    assert "23.661 ± 0.022" in table._repr_html_()
    assert r"$23.661 \pm 0.022$" in table.to_latex()


@settings(derandomize=True, deadline=None, max_examples=300)
@given(st.floats(-1e12, 1e12), st.floats(1e-15, 1e12))
def test_the_error_shown_is_never_smaller_and_the_value_is_rounded_within_it(value, error):
    shown_value, shown_error = map(float, str(Estimate(value, error, "m")).split()[:3:2])
    assert shown_error >= error * (1 - 1e-8)
    assert abs(shown_value - value) <= shown_error * 0.51


def test_programs_get_every_digit_with_error_method_and_note():
    table = Table(["x", "n"], [[SAMPLED, np.int64(3)], [ABSENT, None], [None, math.nan]])
    first, second, third = strict_json(table.to_json())["rows"]
    assert first == {
        "x": SAMPLED.value, "x_error": 0.0214, "x_method": "simulation", "x_note": "", "n": 3
    }  # fmt: skip
    assert (second["x"], second["x_note"], third["n"]) == ("inf", "no largest value", None)
    rows = list(csv.DictReader(io.StringIO(table.to_csv())))
    assert [float(row["x"]) for row in rows[:2]] == [SAMPLED.value, math.inf]
    frame = table.to_pandas()
    assert list(frame.columns) == list(rows[0]) == list(first)
    assert frame["x"][0] == SAMPLED.value


def test_fractions_stay_exact_however_long():
    table = Table(["c"], [[Fraction(-1, 6)], [Fraction(10**5000 + 1, 3)]])
    expected = ["-1/6", "1" + "0" * 4999 + "1/3"]
    assert table.to_csv().split()[1:] == expected
    assert [row["c"] for row in strict_json(table.to_json())["rows"]] == expected
    assert table.to_pandas()["c"][0] == Fraction(-1, 6)


@pytest.mark.parametrize("length", [5, 120])
def test_every_method_and_note_is_shown_whatever_the_room(length):
    other = Estimate(1, 0, "m" * length)
    text = str(Table(["x", "y"], [[SAMPLED, SAMPLED], [ABSENT, None], [other, None]]))
    assert max(map(len, text.splitlines())) <= 100
    for words in ("simulation", "no upper bound", "no largest value", "mmmmm", "Method for y"):
        assert words in text


@pytest.mark.parametrize("name", ["=1+1", "+a", "-a", "@a", "  =a"])
def test_csv_holds_no_formulas(name):
    rows = list(csv.reader(io.StringIO(Table([name, "n"], [[name, -1.5]]).to_csv())))
    assert rows == [[f"'{name}", "n"], [f"'{name}", "-1.5"]]


def test_text_stays_text():
    name = "[bold]R&D_$2$ <b>\x1b[0m\n"
    table = Table([name], [[name]], title=name, notes=[name])
    assert str(table).count(r"[bold]R&D_$2$ <b>\x1b[0m\n") == 4
    page = ElementTree.fromstring(f"<p>{table._repr_html_()}</p>")
    assert not page.findall(".//b")
    assert table.to_latex().count(r"R\&D\_\$2\$") == 4
    assert strict_json(table.to_json())["rows"] == [{name: name}]


def test_a_format_applies_to_finite_floats_and_to_people_only():
    table = Table(["gap"], [[0.12345], [math.inf]], formats={"gap": ".1%"})
    assert str(table).split()[2:] == ["12.3%", "inf"]
    assert "0.12345" in table.to_csv()


def test_wide_scripts_align():
    lines = str(Table(["name", "z"], [["조립 工程", "z"], ["e\u0301", "z"]])).splitlines()
    assert len({cell_len(line) for line in lines}) == 1


def test_a_file_gets_the_same_text_or_a_clear_error(tmp_path):
    table = Table(["名"], [[1]])
    assert table.to_csv(tmp_path / "t.csv") == (tmp_path / "t.csv").read_text("utf-8")
    with pytest.raises(MaxPlusError, match="cannot be written"):
        table.to_csv(tmp_path / "absent" / "t.csv")


def test_a_file_object_is_not_a_path():
    with pytest.raises(MaxPlusError, match="not a file name"):
        Table(["x"], [[1]]).to_csv(io.StringIO())


def test_latex_keeps_words_whole_and_sets_quotes_and_powers():
    text = Table(["x"], [["μύλος"]], 'E[W^2] at "a", γ = 1').to_latex()
    assert "μύλος" in text
    assert r"E{[}W\textasciicircum{}2{]} at ``a'', $\gamma$ = 1" in text, "plain text stays text"
    queue = networks.tandem({"E[W^2]": {1: 0.5, 2: 0.5}})
    text = expansions.coefficients(queue, terms=2, moment=2, at="E[W^2]").to_latex()
    assert r"of $\mathrm{rate}^k$ in $\mathrm{E}[W^{2}]$, where $W$ is" in text
    assert r"``E{[}W\textasciicircum{}2{]}''" in text
    assert r"\frac{\strut 3}{\strut 2}" in text


def test_latex_keeps_to_the_page():
    pages = Table(["k"], [[k] for k in range(80)], "T", ["note"]).to_latex().split(r"\clearpage")
    assert [page.count("$") // 2 for page in pages] == [36, 36, 8]
    assert ["note" in page for page in pages] == [False, False, True]
    assert r"\normalsize" in pages[0]
    assert r"\scriptsize" in Table(list("abcdefg"), [[SAMPLED] * 7]).to_latex()
