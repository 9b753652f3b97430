from networks import Estimate
from networks._engine import noted


def test_each_caveat_is_told_once_whatever_its_words():
    plain = Estimate(1, 0, "exact")
    found = noted(plain, "far too short", "", "too short")
    assert found.note == "far too short; too short"
    assert noted(found, "too short") == found
    assert noted(plain, "too short", found.note).note == "too short; far too short"
