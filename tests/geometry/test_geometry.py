import numpy as np
import pytest
from oracles import SQUARE
from scipy.stats import poisson

import multigibbs as mg
from multigibbs.geometry.interaction import make_interaction


def test_automatic_caps_follow_the_type_that_is_counted():
    densities = np.array([1e-6, 0.02, 0.7])
    caps = make_interaction((2, 5), "auto", ("a", "b", "c"), densities).caps
    expected = np.maximum(poisson.ppf(0.99, np.outer(densities, np.pi * np.array([4, 21]))), 1)
    np.testing.assert_array_equal(caps, np.broadcast_to(expected, (3, 3, 2)))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1], [1, 2], ["a"]), "one of each"),
        (([np.nan], [1], ["a"]), "missing"),
        (([1], [1], [None]), "no type"),
        (([101], [1], ["a"]), "outside"),
    ],
)
def test_bad_points_are_refused(arguments, message):
    with pytest.raises(mg.InputError, match=message):
        mg.Pattern(*arguments, window=SQUARE)
