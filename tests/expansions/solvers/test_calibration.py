from expansions._solvers import solved_wait
from tests.expansions.solvers.calibration import study


def test_stated_errors_cover_the_differences(monkeypatch):
    monkeypatch.setattr(solved_wait, "SERIES_TERMS", 20)
    solved_wait._resummation.cache_clear()
    results = study(range(24))
    solved_wait._resummation.cache_clear()
    hits, misses = (sum(len(seeds[side]) for seeds in results.values()) for side in (0, 1))
    assert len(results) == 9 and hits > 90
    assert hits / (hits + misses) >= 0.93, results
    assert not results["direct, finite chain | direct, constant"][1]
