import pytest

from epilag.report.plots.rendering import log_ticks


@pytest.mark.parametrize(("low", "high"), [(1, 1.5), (0.015, 0.3), (3, 400), (1e-130, 1)])
def test_a_logarithmic_axis_has_a_few_ticks(low, high):
    assert 2 <= sum(low <= tick <= high for tick in log_ticks(low, high)) <= 7
