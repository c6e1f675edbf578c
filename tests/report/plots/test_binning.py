import tracemalloc

import numpy as np
import pytest

from epilag.report.plots.binning import Scale, Scatter
from epilag.report.plots.style import Category, single_panel

KINDS = [Category("common", "#0072B2"), Category("rare", "#D55E00")]


def test_a_few_points_are_drawn_where_they_are():
    scatter = Scatter.of(lambda: [([1, 2, np.nan, 4, 5], [3, 4, 5, np.inf, 6], [0, 0, 0, 0, -1])], KINDS)
    scatter.draw(axes := single_panel()[1])
    assert axes.collections[0].get_offsets().tolist() == [[1, 3], [2, 4]]
    assert [handle.get_label() for handle in scatter.handles] == ["common"]


def test_a_million_points_are_binned_and_one_exception_still_shows():
    def stream():
        random = np.random.default_rng(1)
        yield [0.25], [0.75], [1]
        for _ in range(100):
            yield *random.random((2, 10_000)), 0

    tracemalloc.start()
    scatter = Scatter.of(stream, KINDS, *[lambda low, high: Scale(0, 1)] * 2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8_000_000  # one column of the stream
    assert scatter.histogram.totals.tolist() == [1_000_000, 1]
    scatter.draw(axes := single_panel()[1])
    (image,), (marks,) = axes.images, axes.collections
    np.testing.assert_allclose(marks.get_offsets(), [[0.25, 0.75]], atol=0.005)
    assert marks.zorder > image.zorder


def test_nothing_finite_is_no_cloud():
    assert Scatter.of(lambda: [([np.nan], [1], [0]), ([], [], [])], KINDS) is None


@pytest.mark.parametrize(("low", "high"), [(0, 0), (5, 5), (-1, 1), (1e-300, 1), (1, 1 + 1e-15), (0.5, 1e300)])
def test_a_scale_holds_its_range(low, high):
    fractions = Scale.around(low, high).fraction([low, high])
    assert 0 < fractions[0] <= fractions[1] < 1
