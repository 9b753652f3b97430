"""Files written by a released version open whole. Never regenerate them."""

import json
import shutil

import pytest
from scipy import stats

import expansions
import networks
from tests import DATA

LINE = {
    "stations": {
        "cut": "uniform(2, 4)",
        "mill": "discrete({3: 1/2, 5: 1/2})",
        "pack": {"service": 4, "servers": 2},
    },
    "links": [("cut", "mill", 1), ("mill", "pack", 1, "before", 0.5)],
    "limits": [("cut", "pack", 4)],
}
STUDIES = {
    "mean": {
        "at": "pack",
        "loads": [0.5, 0.7],
        "buffers": [0, 2],
        "services": {"cut": ["exponential(mean=2)", 3]},
    },
    "quantile": {"rates": [0.1, 0.4], "cards": [2, 3], "quantile": 0.9, "method": "simulation"},
    "bounds": {"loads": [0.5], "lateness": 15, "bounds": True, "cells": 2},
}


@pytest.mark.parametrize("suffix", ["toml", "graphml"])
def test_a_model_of_format_1_opens(suffix):
    assert networks.load(DATA / f"model_format_1.{suffix}") == networks.Network(**LINE)


@pytest.mark.parametrize("study", STUDIES)
def test_a_journal_of_format_1_resumes(study, tmp_path):
    released = DATA / f"journal_format_1_{study}.jsonl"
    journal = shutil.copy(released, tmp_path / "journal.jsonl")
    rows = expansions.sweep(networks.Network(**LINE), journal=journal, **STUDIES[study])
    stored = [json.loads(line) for line in released.read_text().splitlines()[1:]]
    assert len(rows) == len(stored)
    assert {row.value and row.value.value for row in rows} == {
        entry["value"] and entry["value"]["value"] for entry in stored
    }
    assert journal.read_bytes() == released.read_bytes(), "no point was computed again"


def test_a_journal_knows_laws_that_have_no_text(tmp_path):
    released = DATA / "journal_format_1_laws.jsonl"
    journal = shutil.copy(released, tmp_path / "journal.jsonl")
    line = networks.tandem([stats.pareto(4.5), [1, 2, 2, 3]], buffers=1)
    services = {"s2": [stats.poisson(1), stats.expon(0.3, 1), [0.5, 1, 1, 2]]}
    expansions.sweep(
        line, loads=[0.5], services=services, method="simulation", tolerance=0.05, journal=journal
    )
    assert journal.read_bytes() == released.read_bytes(), "no point was computed again"
