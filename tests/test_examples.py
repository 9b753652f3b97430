"""Every example runs from another folder, and writes only where it is told to."""

import subprocess
import sys

import pytest

from tests import ROOT

EXAMPLES = sorted((ROOT / "examples").glob("*.py"))

CONCLUSIONS = {
    "plant_report": ["The most critical station is test"],
    "buffer_placement": ["The largest buffer belongs between lathe and mill"],
    "paper_tables": ["142178635/196608", "4.618138", "13.7925      13.7576  below even the lower"],
    "coefficient_study": ["9308.5", "noise"],
    "guaranteed_lead_time": ["range and mean     12.6 to 3", "95% of the orders take at most 4"],
    "conwip_cards": ["unstable", "At rate 0.16, a promise of 45 needs 3 cards"],
}


@pytest.mark.parametrize("script", EXAMPLES, ids=lambda script: script.stem)
def test_example(script, tmp_path):
    here, plots = tmp_path / "here", tmp_path / "plots"
    here.mkdir()
    draws = "savefig" in script.read_text(encoding="utf-8")
    command = [sys.executable, "-X", "utf8", script, *[plots] * draws]
    done = subprocess.run(command, cwd=here, capture_output=True, encoding="utf-8", check=False)
    assert done.returncode == 0, done.stderr
    assert "Warning" not in done.stderr
    assert done.stdout.strip()
    for conclusion in CONCLUSIONS.get(script.stem, []):
        assert conclusion in done.stdout
    assert not list(here.iterdir())
    assert not draws or list(plots.iterdir())
