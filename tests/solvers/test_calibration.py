from expansions import _waiting
from tests.solvers.calibration import study


def test_stated_errors_cover_the_differences(monkeypatch):
    monkeypatch.setattr(_waiting, "SERIES_TERMS", 20)
    _waiting._resummation.cache_clear()
    results = study(range(24))
    _waiting._resummation.cache_clear()
    hits, misses = (sum(len(seeds[side]) for seeds in results.values()) for side in (0, 1))
    assert len(results) == 9 and hits > 90
    assert hits / (hits + misses) >= 0.93, results
    assert not results["direct, finite chain | direct, constant"][1]
