"""Summary rows are found by a table's structure, and honest rows are left alone."""

import os
import random
import statistics
import warnings
from collections import Counter

import pandas as pd
import pytest

from maxplus import MaxPlusWarning, ModelError
from networks import samples

FILES = int(os.environ.get("FUZZ_ROUNDS", 120))
TIMES = [21, 25, 23, 27, 19, 23]
NAMES = ["Ann", "Bob", "Cy", "Dee", "Eva", "Max", "Gus", "Hal", "Ida", "Jo", "Kim", "Lou"]
NUMBERED = "".join(f"{n},{time}\n" for n, time in enumerate(TIMES, 1))
NAMED = "".join(f"{name},{time}\n" for name, time in zip(NAMES, TIMES, strict=False))

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def read(tmp_path):
    def times(text, header="label,t\n", **options):
        (tmp_path / "t.csv").write_text(header + text, "utf-8")
        return samples(tmp_path / "t.csv", "t", **options)

    return times


@pytest.mark.parametrize(
    ("text", "line"),
    [
        (NUMBERED + "Total handling time,138\nAverage handling time,23\n", 8),
        (NUMBERED + "Keskiarvo,23\n", 8),
        (NUMBERED + "Σ,138\n", 8),
        (NUMBERED + "p50,23\np95,26.5\n", 8),
        (NUMBERED + "Mean of shift 1,22\nMean of shift 2,24\n", 8),
        (NUMBERED + ",138\n", 8),
        (NUMBERED + "Hajonta,2.83\n", 8),
        (NUMBERED + "\nResults\nPieces an hour,156.5\n", 10),
        (NUMBERED + ",\nLängste,27\nKürzeste,19\n", 9),
        ("Yhteensä,138\n" + NUMBERED, 2),
        (NAMED + "Yhteensä,138\n", 8),
        (NAMED + "Mean (s),23\n", 8),
        (NAMED + "\nKeskiarvo,23\nYhteensä,138\n", 9),
        ("".join(f"part {n},{t}\n" for n, t in enumerate(TIMES)) + "Keskiarvo,23\n", 8),
        ("".join(f"09:0{n}:00,{t}\n" for n, t in enumerate(TIMES)) + "Keskiarvo,23\n", 8),
        ("1,4\n2,6\n3,5\nma,15\n4,7\n5,9\n6,4\nti,20\n7,5\n8,6\n", 5),
        (NUMBERED + "Average,23\n7,20\n8,22\n9,26\n", 8),
    ],
    ids=lambda value: repr(value)[-30:],
)
def test_a_summary_is_refused_with_its_line(read, text, line):
    with pytest.raises(ModelError, match=f"line {line} looks like a summary"):
        read(text)


def test_summaries_of_clock_times_of_selected_rows_and_of_frames(read):
    with pytest.raises(ModelError, match="line 5 looks like a summary"):
        read("1,0:00:50\n2,0:01:10\n3,0:00:45\nYhteensä,0:02:45\n", unit="min")
    log = "mix,1,4\ncut,1,30\nmix,2,6\ncut,2,33\nmix,3,7\nmix,kaikki,17\n"
    with pytest.raises(ModelError, match="line 7 looks like a summary"):
        read(log, "step,lot,t\n", where={"step": "mix"})
    assert read(log, "step,lot,t\n", where={"step": "cut"}) == samples([30, 33])
    series = pd.Series([*TIMES, 138], [*range(6), "All"])
    with pytest.raises(ModelError, match="summary"):
        samples(series)
    with pytest.warns(MaxPlusWarning, match="row 6 .* the sum of the others"):
        samples(series.reset_index(drop=True))


@pytest.mark.parametrize(
    ("text", "last"),
    [
        (NUMBERED + "7,23\n", 23),
        (NUMBERED + "\n7,27\n", 27),
        (NUMBERED + "6b,27\n", 27),
        (NUMBERED + "rework,24\n", 24),
        (NAMED + "Gus,23\n", 23),
        (NAMED + "Gus,27\n", 27),
        (NAMED + "Total Fasteners Ltd,24\n", 24),
        (NAMED + "Gus,500\n", 500),
    ],
    ids=lambda value: repr(value)[-25:],
)
def test_honest_rows_are_read(read, text, last):
    assert read(text) == samples([*TIMES, last])


def test_statistics_beside_the_data_and_a_shorter_column_are_no_summary(read):
    beside = "1,21,,Mean,23\n2,25,,Total,138\n3,23,,,\n4,27,,,\n5,19,,,\n6,23,,,\n"
    assert read(beside, "n,t,,what,value\n") == samples(TIMES)
    assert read("3,21\n2,25\n5,23\n4,27\n3,19\n,23\n", "other,t\n") == samples(TIMES)


def test_columns_without_labels_confirm_each_other(read):
    rows = "10,3.1\n12,2.2\n11,4.5\n9,3.9\n14,3.3\n"
    for summary in ("56,17\n", "11.2,3.4\n1.72,0.77\n"):
        with pytest.raises(ModelError, match="line 7 looks like a summary"):
            read(rows + summary, "t,other\n")
    # The same times in another unit are no second witness, and P95 is a part if P94 is one.
    times = [10.3, 12.1, 11.4, 9.2, 14.5, 11.5]
    twice = "".join(f"P{90 + n},{time},{1000 * time:.0f}\n" for n, time in enumerate(times))
    assert read(twice, "part,t,ms\n") == samples(times)


def test_times_of_two_very_different_sizes_are_no_summary(read):
    times = [1, 938_178, 2_298_494, 59_363, 2_674_247, 1, 8, 7]  # The last is also their count.
    assert read("\n".join(map(str, times)), "t\n") == samples(times)


def test_an_odd_row_that_may_be_either_gives_a_warning(read):
    with pytest.warns(MaxPlusWarning, match='line 8 .* "rework" and it is the maximum'):
        assert read(NUMBERED + "rework,27\n") == samples([*TIMES, 27])


def random_table(generator):
    """Rows of a label, a time and a note, as a time study or a log would have them."""
    size = generator.choice([4, 6, 10, 20, 50, 200])
    digits, spread = generator.choice([0, 0, 1, 2, 6]), generator.choice([0.1, 0.3, 1])
    scale = generator.choice([3, 12, 80])
    label = generator.choice(
        [
            lambda n: n + 1,
            lambda n: f"lot {n}",
            lambda n: f"{8 + n // 60:02}:{n % 60:02}:00",
            lambda n: generator.choice(NAMES[:3]),
            lambda n: "".join(generator.choices("abcdefghijklmnop", k=6)),
            lambda n: generator.choice(["rework", f"{n}a"]) if generator.random() < 0.03 else n,
        ]
    )
    notes = ["tool change", "jam", "late", *[""] * generator.choice([3, 30, 300])]
    times = [round(scale * generator.lognormvariate(0, spread), digits) for _ in range(size)]
    return [[label(n), time, generator.choice(notes)] for n, time in enumerate(times)], digits


def outcome(read, rows):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            read("".join(",".join(map(str, row)) + "\n" for row in rows), "label,t,note\n")
        except ModelError:
            return "refused"
    return "warned" if caught else "read"


def test_false_alarms_are_rare(read):
    generator, counts = random.Random(1), Counter()
    for _ in range(FILES):
        rows, _ = random_table(generator)
        if generator.random() < 0.2:
            rows.insert(generator.randrange(len(rows)), [])
        counts[outcome(read, rows)] += 1
    assert counts["refused"] <= 0.004 * FILES
    assert counts["warned"] <= 0.02 * FILES


def test_summaries_in_an_unknown_language_are_found(read):
    generator, counts = random.Random(2), Counter()
    functions = {"kaikki": sum, "keskiarvo": statistics.mean, "pienin": min, "suurin": max}
    functions["hajonta"] = statistics.stdev
    for _ in range(FILES):
        rows, digits = random_table(generator)
        times, digits = [row[1] for row in rows], digits + generator.choice([0, 2, 9])
        names = {generator.choice(["kaikki", "keskiarvo"])}
        names |= set(generator.sample(list(functions), generator.choice([0, 1, 3])))
        rows += [[]] * generator.randint(0, 1)
        rows += [[name, round(functions[name](times), digits), ""] for name in sorted(names)]
        counts[outcome(read, rows)] += 1
    assert counts["read"] <= 0.06 * FILES
