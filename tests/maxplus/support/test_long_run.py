from fractions import Fraction

import numpy as np
import pytest
from scipy import sparse

from maxplus._support import mean_reward


@pytest.mark.parametrize("up", [1 / 60, 1 / 30, 0.07])
@pytest.mark.parametrize("down", [0.03, 1 / 70, 0.05])
def test_the_error_covers_chances_that_add_up_to_1_only_roughly(up, down):
    chances = sparse.csr_array([[1 - up, up], [down, 1 - down]])
    value, error = mean_reward(chances, np.array([1.0, 3.0]))
    truth = (Fraction(down) + 3 * Fraction(up)) / (Fraction(up) + Fraction(down))
    assert abs(Fraction(value) - truth) <= error < 1e-11
