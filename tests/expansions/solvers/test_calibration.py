from tests.expansions.solvers.calibration import study


def test_stated_errors_cover_the_differences():
    results = study(range(24))
    hits, misses = (sum(len(seeds[side]) for seeds in results.values()) for side in (0, 1))
    assert len(results) == 7 and hits > 70
    assert hits / (hits + misses) >= 0.93, results
    assert not results["direct, finite chain | direct, constant"][1]
