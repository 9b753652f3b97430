import json
import shlex

import pytest

from expansions.cli import main


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("poisson --rate 2 --t 1.5 --k 0", {"mean": 3, "pmf(0)": 0.049787068368}),
        (
            "mm1 --arrival-rate 1 --service-rate 2 --k 0:2 --quantile 0.75 --moment 2",
            {"pmf(2)": 0.125, "wait.ppf(0.75)": 0.69314718056, "response.moment(2)": 2},
        ),
        (
            "mm1 --arrival-rate 3 --service-rate 2 --t 5 --start 4 --k 9",
            {"transient_pmf(9, t=5)": 0.0813918535554, "transient_mean(t=5)": 9.19668311024},
        ),
        (
            "mmc --arrival-rate 2 --service-rate 1 --servers 3 --tail 0 --k 0",
            {"mean_wait": 4 / 9, "wait.sf(0)": 4 / 9, "wait_probability": 4 / 9, "pmf(0)": 1 / 9},
        ),
        (
            "mmc --arrival-rate 2 --service-rate 1 --servers 3 --capacity 3",
            {"blocking_probability": 4 / 19, "mean_wait": 0, "mean_response": 1},
        ),
        (
            "mg1 --arrival-rate 0.8 --service 'erlang(3, rate=3)' --left 3 --level 6 --theta 2",
            {"mean_wait": 8 / 3, "remaining_service(3, 6).laplace(2)": 0.459932939944},
        ),
        (
            "gim1k --interarrival 1 --service-rate 2 --capacity 40 --found 3",
            {
                "idle_period.mean()": 0.627500487458,
                "remaining_interarrival(3, 0).mean()": 0.37187439262,
            },
        ),
        (
            "restricted-mm2 --arrival-rates 0.5,0.3 --service-rates 1,1 --z 1",
            {"mean_waits[class 2]": 0.801739296134, "generating_function(1.0, 1.0)": 1},
        ),
        (
            "fork-join --arrival-rate 1 --service-rates 2,1.5,3 --capacities 6,3 --tail 2",
            {"mean_response": 1.8646105326, "wait.sf(2)": 1 - 0.804343077903},
        ),
        ("fork-join --arrival-rate 1 --service-rates 2,2", {"mean_response": 1.4375}),
    ],
)
def test_results(line, expected, capsys):
    assert main(["queue", *shlex.split(line), "--format", "json"]) == 0
    rows = {row["measure"]: row["value"] for row in json.loads(capsys.readouterr().out)["rows"]}
    assert {name: rows[name] for name in expected} == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("mm1 --arrival-rate 2 --service-rate 2", "unstable"),
        ("mm1 --arrival-rate 1 --service-rate 2 --start 3", "--t"),
        ("mmc --arrival-rate 0.3 --service-rate 0.1 --servers 3", "unstable"),
        ("mmc --arrival-rate 1 --service-rate 1 --servers 3 --capacity 2", "--capacity counts"),
        ("mg1 --arrival-rate 1 --service 'unifrm(0, 1)'", "uniform"),
        ("restricted-mm2 --arrival-rates 1 --service-rates 1,1", "2 rates"),
        ("fork-join --arrival-rate 1 --service-rates 2,2,2,2,2,2 --capacities 99", "limit"),
    ],
)
def test_mistakes(line, message, capsys):
    assert main(["queue", *shlex.split(line)]) == 2
    printed = capsys.readouterr()
    assert message in printed.err
    assert not printed.out
