"""Stopwatch readings, start and end columns, long logs and data frames."""

import datetime
import io
import pickle
import random

import pandas as pd
import pytest

from maxplus import MaxPlusWarning, ModelError
from networks import law, load, samples, tandem

LOG = "lot,step,line,minutes\n1,wash,1,8\n1,dry,1,50\n2, Wash ,2.0,12\n2,dry,2,70\n3,wash,2,\n"

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def read(tmp_path):
    def times(text, *column, **options):
        (tmp_path / "t.csv").write_text(text, "utf-8")
        return samples(tmp_path / "t.csv", *column, **options)

    return times


@pytest.fixture
def between(read):
    def times(*pairs, **options):
        text = "".join(f"{n};{pair}\n" for n, pair in enumerate(pairs))
        return read("n;in;out\n" + text, start="in", end="out", **{"unit": "min"} | options)

    return times


@pytest.mark.parametrize(
    ("cells", "seconds"),
    [
        (["00:40.5", "1:02:30", "02:10"], [40.5, 3750, 130]),
        (["0:00:40,5", "26:00:00"], [40.5, 93600]),
        (["0 days 00:00:40.500000", "1 day, 2:00:00", "2 days"], [40.5, 93600, 172800]),
        (["40,5 s", "1m 30s", "1H2MIN", "PT1M5S", "250 ms"], [40.5, 90, 3720, 65, 0.25]),
        (["００：４０．５"], [40.5]),
    ],
)
def test_durations(read, cells, seconds):
    column = "\n".join(cells)
    assert read("n;t\n" + "".join(f"7;{c}\n" for c in cells), "t", unit="s") == samples(seconds)
    assert read(f"lap time\n{column}", unit="seconds") == samples(seconds)
    assert read(f"t\n{column}", "t", unit="min") == samples([time / 60 for time in seconds])


def test_two_numbers_with_a_colon_need_an_option_or_a_heading(read):
    with pytest.raises(ModelError, match=r'line 3: "01:30" could be .* clock="m:ss"'):
        read("t\n0:00:10\n01:30", unit="s")
    assert read("t\n01:30", unit="s", clock="m:ss") == law(90)
    assert read("t\n01:30", unit="min", clock="hh:mm") == law(90)
    assert read("t (MM:SS)\n01:30", unit="s") == law(90)
    assert read("n,t\n,mm:ss\n1,01:30", "t", unit="s", clock="m:ss") == law(90)


def test_a_unit_does_not_seem_to_convert_plain_numbers(read):
    assert read("n,wait_ms\n1,5", "wait_ms", unit="ms") == law(5)
    with pytest.raises(ModelError, match="does not convert"):
        read(LOG, "minutes", unit="s")
    with pytest.warns(MaxPlusWarning, match="plain numbers"):
        assert read("t\n5", unit="s") == law(5)


@pytest.mark.parametrize(
    ("pair", "minutes"),
    [
        ("08:00:00;08:00:45", 0.75),
        ("23:50:00;00:20:00", 30),
        ("23:50:00;24:00:00", 10),
        ("11:50 AM;12:20 pm", 30),
        ("11:50:00 PM;12:20:00 a.m.", 30),
        ("오전 11:50;오후 1:20", 90),
        ("00:30.0;01:15.0", 0.75),
        ("2024-02-28 23:00;2024-03-01 01:00", 26 * 60),
        ("2024-03-31T01:30:00+01:00;2024-03-31T03:30:00+02:00", 60),
        ("2024-03-01T09:00:00.000Z;2024-03-01T08:00:00-0130", 30),
        ("2024/03/01 23:00;2024/03/02", 60),
        ("01.02.2024 23:00;02.02.2024 00:10", 70),
        ("01/02/2024 09:00;01/02/2024 09:40", 40),
        ("1/31/24 11:00 PM;2/1/24 1:00 AM", 120),
        ("31-Jan-2024 23:00;Thu, Feb 1, 2024 1:00", 120),
    ],
)
def test_start_and_end(between, pair, minutes):
    assert between(pair) == law(minutes)


def test_start_and_end_as_numbers(between):
    assert between("0,1;0,3", "1709283600;1709283600,5", unit=None) == samples([0.2, 0.5])
    with pytest.warns(MaxPlusWarning, match='"0955" was read as a number'):
        between("0955;1005", unit=None)
    with pytest.warns(MaxPlusWarning, match="every cell could be a time of day"):
        between("9.41;9.55", "9.56;10.05", "10.07;10.22", "10.23;10.38", unit=None)


def test_what_could_mean_two_things_names_its_option(between):
    night = "01/02/2024 23:00;02/02/2024 00:10"
    with pytest.raises(ModelError, match=r'line 2.* dates="dmy" or dates="mdy"'):
        between(night)
    assert between(night, dates="dmy") == law(70)
    assert between(night, dates="mdy") == law(70 + 30 * 24 * 60)
    assert between(night, "13/02/2024 9:00;13/02/2024 10:10") == law(70)
    with pytest.warns(MaxPlusWarning, match=r'time of day.* clock="m:ss"'):
        assert between("09:00;09:45") == between("09:00;09:45", clock="h:mm") == law(45)
    assert between("09:00;09:45", clock="m:ss") == law(0.75)


def test_an_unfinished_job_is_left_out_with_a_warning(between):
    with pytest.warns(MaxPlusWarning, match="line 3 lacks its start or its end"):
        assert between("8:00:00;8:03:00", "8:02:00;") == law(3)


@pytest.mark.parametrize(
    ("pair", "options", "message"),
    [
        ("09:00:45;09:00:00", {}, "before its start"),
        ("12:55:00;1:05:00", {}, "AM and PM"),
        ("59:30.5;00:10.2", {}, "before its start"),
        ("2024-03-02 09:00;2024-03-01 10:00", {}, "before its start"),
        ("5;3", {"unit": None}, "before its start"),
        ("2024-03-01 09:00;10:00:00", {}, "both have a date"),
        ("09:00:00Z;10:00:00", {}, "time zone"),
        ("2023-02-29 09:00;2023-02-29 10:00", {}, "not a date"),
        ("13/01/2024;14/01/2024", {"dates": "mdy"}, "month first"),
        ("45352,375;45352,5", {}, "spreadsheet"),
        ("35:10;36:00", {}, "clock="),
        ("09:00:00;09:61:00", {}, "not a time"),
        ("09:00:00;09:01:00", {"unit": None}, "unit="),
        ("09:00:00;09:01:00", {"unit": "fortnight"}, 'choose from "s"'),
        ("09:00:00;09:01:00", {"sheet": "a"}, "workbook"),
    ],
)
def test_refusals(between, pair, options, message):
    with pytest.raises(ModelError, match=message):
        between(pair, **options)


def test_random_moments_agree_with_the_calendar(between):
    generator = random.Random(1)
    for form in ("%Y-%m-%d %H:%M:%S", "%m/%d/%y %I:%M:%S %p", "%d %B %Y, %H:%M:%S", "%H:%M:%S"):
        seconds = [generator.randrange(40_000) for _ in range(200)]
        starts = [
            datetime.datetime(2023, 12, 1) + datetime.timedelta(0, 40_001 * n) for n in range(200)
        ]
        ends = [start + datetime.timedelta(0, s) for start, s in zip(starts, seconds, strict=True)]
        pairs = [f"{a:{form}};{b:{form}}" for a, b in zip(starts, ends, strict=True)]
        assert between(*pairs, unit="s") == samples(seconds), form


def test_where(read):
    assert read(LOG, "minutes", where={"step": "wash"}) == samples([8, 12])
    assert read(LOG, "minutes", where={"Step": ["wash", "dry"], "line": 2}) == samples([12, 70])
    for where, message in [
        ({"step": "wahs"}, 'did you mean "wash"'),
        ({"step": ["wash", "drry"]}, 'did you mean "dry"'),
        ({"stpe": "wash"}, 'did you mean "step"'),
        ({"lot": 1, "line": 2}, "no row"),
        ("step == 'wash'", "must map"),
    ]:
        with pytest.raises(ModelError, match=message):
            read(LOG, "minutes", where=where)
    with pytest.warns(MaxPlusWarning, match=r'line 3 has no "step"'):
        read("step,t\nwash,1\n,2\ndry,9\n", "t", where={"step": "wash"})


@pytest.mark.parametrize("name", ["copy.toml", "copy.graphml"])
def test_a_model_file_keeps_the_options(tmp_path, name):
    log = "schritt,in,out\nwäsche,01:00,01:30\ntrocknen,02:00,04:00\nwäsche,05:00,06:00\n"
    (tmp_path / "log.csv").write_text(log, "cp1252")
    options = 'start="in", end="out", unit="s", where={"schritt": "wäsche"}, clock="m:ss"'
    (tmp_path / "m.toml").write_text(f"[stations]\na = 'samples(\"log.csv\", {options})'", "utf-8")
    network = load(tmp_path / "m.toml")
    assert network == tandem({"a": [30, 60]}) == pickle.loads(pickle.dumps(network))
    network.save(tmp_path / name)
    assert "log.csv" in (tmp_path / name).read_text("utf-8")
    assert load(tmp_path / name) == network


def test_data_frames_are_read_as_their_csv():
    ragged = pd.read_csv(io.StringIO("wash,dry\n1,6\n5,\n3,8\n"))
    for frame in (ragged, ragged.convert_dtypes(), ragged.astype("string")):
        assert tandem(frame) == tandem({"wash": [1, 5, 3], "dry": [6, 8]})
    log = pd.read_csv(io.StringIO(LOG))
    for frame in (log, log.set_index("step")):
        assert samples(frame, "minutes", where={"step": "dry"}) == samples([50, 70])
    moments = pd.to_datetime(["2024-03-01 23:59:30", "2024-03-02 00:00:00"])
    frame = pd.DataFrame({"in": moments[:1], "out": moments[1:]})
    assert samples(frame, start="in", end="out", unit="s") == law(30)
    assert samples(frame.assign(t=frame["out"] - frame["in"]), "t", unit="s") == law(30)
    assert samples(pd.Series(["00:30.0", None]), unit="s") == law(30)
    assert samples(pd.Series([datetime.time(0, 0, 30)]), unit="s") == law(30)  # from read_excel


def test_a_law_from_a_file_survives_pickling(tmp_path):
    (tmp_path / "t.csv").write_text("step,t\nmix,00:45.5\ncut,00:10.0\nmix,01:02.5\n")
    law = samples(tmp_path / "t.csv", "t", unit="s", where={"step": "mix"})
    copied = pickle.loads(pickle.dumps(law))
    assert (copied, str(copied)) == (law, str(law))


def test_a_list_of_clock_times_reads_as_a_column_does():
    assert samples(["00:45.5", None, "01:02,5"], unit="s") == samples([45.5, 62.5])


def test_pm_on_the_end_alone_is_refused(tmp_path):
    (tmp_path / "t.csv").write_text("a,b\n1:05:00,1:10:00 PM\n")
    with pytest.raises(ModelError, match=r"line 2.*both have AM or PM"):
        samples(tmp_path / "t.csv", start="a", end="b", unit="min")


def test_a_label_in_a_frame_is_never_a_comment():
    frame = pd.DataFrame({"lot": ["# 1", "2", "# 1"], "t": [1.5, 2.5, 4.5]})
    assert samples(frame.set_index("lot")["t"]) == samples([1.5, 2.5, 4.5])
    assert samples(frame, "t", where={"lot": "# 1"}) == samples([1.5, 4.5])


@pytest.mark.parametrize("mark", ",;\t|")
def test_the_spaces_in_dated_times_are_no_delimiter(tmp_path, mark):
    text = "start,end\n2024-03-01 09:00:00,2024-03-01 09:00:45\n"
    (tmp_path / "t.csv").write_text(text.replace(",", mark))
    assert samples(tmp_path / "t.csv", start="start", end="end", unit="s") == law(45)


def test_a_note_in_a_frame_may_look_like_rows():
    assert samples(pd.DataFrame({"t": [2], "note": ["lots\n7,8"]}), "t") == law(2)
