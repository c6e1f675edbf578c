import numpy as np
import pytest

from epilag.theory.claims.checks import above, below, digits, equal, has_roots, holds


@pytest.mark.parametrize(("computed", "reproduced"), [(0.5449, True), (0.544, True), (0.5439, False), (0.5451, False)])
def test_printed_digits_are_cut_and_not_rounded(computed, reproduced):
    assert digits("", "0.544", computed).reproduced == reproduced


def test_of_many_values_the_worst_decides_and_is_shown():
    claim = equal("", [1, 2, 3], [1, 2.001, 3])
    assert (claim.printed, claim.computed, claim.reproduced) == (2, 2.001, False)
    assert (below("", 1, [3, 0.5, 2]).computed, above("", 1, [0, 1.5, 0.5]).computed) == (0.5, 1.5)


def test_bounds_fail_on_the_wrong_side_and_strict_ones_at_equality():
    assert [below("", 1, value).reproduced for value in (0.9, 1, 1.1)] == [False, True, True]
    assert [above("", 1, value, strict=True).reproduced for value in (0.9, 1, 1.1)] == [True, False, False]
    assert not holds("", False).reproduced


def test_roots_are_held_against_an_equation():
    assert has_roots("", lambda z: z**2 + 4, [2j, -2j]).reproduced
    assert not has_roots("", lambda z: z**2 + 4.00001, [2j, -2j]).reproduced


def test_a_computation_that_failed_is_not_blamed_on_the_paper():
    with pytest.raises(ArithmeticError):
        equal("", [1, 2], [1, np.nan])
