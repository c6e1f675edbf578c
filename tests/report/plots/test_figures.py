"""Each figure's marks against the closed forms of the models in conftest.py."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_hex

from epilag.report.plots import (
    bounds,
    counterexamples,
    final_states,
    functionals,
    maps,
    sensitivity,
    stability,
    trajectories,
)
from epilag.report.plots.binning import Histogram
from epilag.report.plots.rendering import render
from epilag.report.plots.style import BLUE, ORANGE, Category, figure_style, single_panel
from epilag.study.designs import Range, Sobol


@pytest.fixture(autouse=True)
def styled():
    with figure_style():
        yield


def legend(captioned):
    return [text.get_text() for text in captioned.figure.legends[0].texts]


def marks(axes):
    return np.concatenate([collection.get_offsets() for collection in axes.collections])


def threshold_line(axes):
    """The line R0 = 1, as fractions of the axes."""
    return axes.collections[-1].get_paths()[0].vertices.T


def test_the_time_series_ends_at_the_equilibrium(finished):
    captioned = trajectories.time_series(finished("one"))
    for axes, name, level in zip(captioned.figure.axes, ("$S$", "$I$"), (1 / 2, 1 / 6), strict=True):
        assert axes.get_ylabel() == name
        assert [line.get_ydata()[-1] for line in axes.lines] == pytest.approx([level] * 4, abs=0.003)
    assert captioned.figure.axes[1].get_xlim()[1] < 400
    assert "continue to $t$ = 400" in captioned.caption


def test_a_failed_run_is_not_said_to_go_on(edited):
    results = edited(
        "one",
        trajectories=lambda rows: rows.assign(I=rows["I"].mask((rows["history"] == 1) & (rows["t"] > 300))),
        outcomes=lambda rows: rows.assign(fate=rows["fate"].mask(rows["history"] == 1)),
    )
    caption = trajectories.time_series(results).caption
    assert "1 failed run" in caption
    assert "continue" not in caption


def test_the_phase_plane_marks_each_equilibrium_by_its_stability(finished):
    lines = trajectories.phase_plane(finished("one")).figure.axes[0].lines
    found = {line.get_markerfacecolor(): line.get_xydata()[0] for line in lines if line.get_marker() == "o"}
    assert found.pop("white") == pytest.approx([1, 0])
    assert found.popitem()[1] == pytest.approx([1 / 2, 1 / 6])


def test_final_prevalence_follows_r0(finished):
    r0, prevalence = marks(final_states.prevalence_against_r0(finished("sweep")).figure.axes[0]).T
    expected = [
        (b / (0.1 + g), max(0.1 / (0.1 + g) - 0.1 / b, 0)) for b in (0.1, 0.2, 0.6, 0.9) for g in (0.15, 0.2, 0.25)
    ]
    np.testing.assert_allclose(sorted(zip(r0, prevalence, strict=True)), sorted(expected), atol=1e-5)


def test_nothing_is_drawn_against_an_r0_that_does_not_vary(edited):
    assert (
        final_states.prevalence_against_r0(edited("sweep", summary=lambda row: row.assign(r0_min=2.0, r0_max=2.0)))
        is None
    )


@pytest.mark.parametrize("draw", [maps.fate_map, maps.region_map])
def test_a_map_changes_colour_across_the_threshold(finished, draw):
    axes = draw(finished("sweep")).figure.axes[0]
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("$β$", "$γ$")
    cells = [[to_hex(cell).upper() for cell in row] for row in axes.collections[0].get_array()]
    assert cells == [[BLUE, BLUE, ORANGE, ORANGE]] * 3
    assert axes.lines[0].get_xydata().tolist() == [[b, g] for g in (0.15, 0.2, 0.25) for b in (0.1, 0.2, 0.6, 0.9)]
    x, y = threshold_line(axes)
    np.testing.assert_allclose(0.1 + 0.8 * x, 0.1 + (0.15 + 0.1 * y), rtol=0.03)


@pytest.mark.parametrize("size", [1000, 140_000])
def test_a_sample_is_mapped_in_marks_or_in_cells(edited, size):
    design = Sobol({"beta": Range(0.1, 1, log=True), "gamma": Range(0.1, 0.4)}, size, seed=1)
    points = design.points()
    r0 = points["beta"] / (0.1 + points["gamma"])
    regions = pd.DataFrame({"point": points["point"], "r0": r0, "fate": np.where(r0 > 1, "endemic", "extinct")})
    results = edited("sweep", parameters=points, regions=regions)
    captioned = maps.fate_map(replace(results, study=replace(results.study, design=design)))
    x, y = threshold_line(captioned.figure.axes[0])
    np.testing.assert_allclose(0.1 * 10**x, 0.1 + (0.1 + 0.3 * y), rtol=1 / math.sqrt(size))
    assert legend(captioned) == ["Dies out", "Endemic", "$R_0$ = 1"]
    assert len(render(captioned.figure)["pdf"]) < 200_000


def test_one_exception_in_a_map_is_marked():
    histogram = Histogram(np.array([0, 1, 2]), np.array([0, 4]), 2)
    histogram.add(np.array([0.2, 1.2, 1.4, 1.6]), np.ones(4), np.array([0, 0, 0, 1]))
    axes = single_panel()[1]
    maps.draw_histogram(axes, histogram, [Category("common", BLUE), Category("rare", ORANGE)])
    assert axes.collections[1].get_offsets().tolist() == [[1.5, 2]]


def test_the_spectrum_holds_roots_of_the_characteristic_equation(finished):
    axes = stability.spectrum(finished("plain")).figure.axes[1]
    roots = marks(axes) @ [1, 1j]
    np.testing.assert_allclose(roots + 1.8 * np.exp(-roots), 0, atol=1e-6)
    assert axes.get_title() == "Equilibrium 2: unstable"


def test_a_branch_is_solid_up_to_its_hopf_point_and_dashed_after_it(finished):
    captioned = stability.bifurcation_diagram(finished("plain"))
    lines = [line for line in captioned.figure.axes[0].lines if np.allclose(line.get_ydata(), 1)]
    spans = {line.get_linestyle(): [min(line.get_xdata()), max(line.get_xdata())] for line in lines}
    hopf = math.pi / 2
    assert spans == {"-": pytest.approx([0.5, hopf]), "--": pytest.approx([hopf, 2]), "None": pytest.approx([hopf] * 2)}
    assert "Run: oscillates" in legend(captioned)


@pytest.mark.parametrize("ends", [("stable", "unstable"), ("marginal", "marginal"), ("stable", "undetermined")])
def test_a_segment_with_no_verdict_is_neither_solid_nor_dashed(ends):
    assert stability.segment_stability(ends) == "undetermined"


def test_the_chart_has_its_first_parameter_across(edited):
    r, tau = (grid.ravel() for grid in np.meshgrid([1.0, 2, 3], [0.5, 1], indexing="ij"))
    chart = pd.DataFrame({"first": r, "second": tau, "predicted": np.where(r * tau < 1.57, "endemic", "unknown")})
    curve = {"kind": "hopf", "curve": 0, "r": [1.57, 3], "tau": [1, 0.52], "changes_stability": True}
    results = edited("plain", chart=chart, boundaries=pd.DataFrame(curve))
    results = replace(results, study=replace(results.study, boundaries={"r": (1, 3), "tau": (0.5, 1)}))
    axes = stability.stability_chart(results).figure.axes[0]
    stable = [[to_hex(cell).upper() == ORANGE for cell in row] for row in axes.collections[0].get_array()]
    assert stable == [[True, True, True], [True, False, False]]
    assert axes.lines[-1].get_xydata().tolist() == [[1.57, 1], [3, 0.52]]


def test_a_violated_bound_is_marked(finished, edited):
    def violate(rows):
        return rows.assign(verdict=rows["verdict"].where(rows.index > 0, "violated"))

    assert "Violated" not in legend(bounds.bounds(finished("sweep")))
    assert "Violated" in legend(bounds.bounds(edited("sweep", tightness=violate)))


def test_a_bound_that_underflows_is_written_out(edited):
    captioned = bounds.bounds(edited("one", tightness=lambda rows: rows.head(1).assign(lower=0.0, log10_lower=-5000.0)))
    assert captioned.figure.axes[0].texts[0].get_text() == " down to $10^{-5000}$"
    assert render(captioned.figure)["png"].startswith(b"\x89PNG")


def test_a_functional_that_must_fall_comes_first(finished):
    above = functionals.functionals(finished("one")).figure.axes[0]
    values = above.lines[0].get_ydata()
    assert values[0] > 100 * values[-1]
    assert np.all(np.diff(values) <= 0)


def test_the_brackets_close_on_the_equilibrium(finished):
    # With k = (1 - exp(-mu2 tau))/mu2: k beta S = 1 + alpha1 I + alpha2 S, and I = k (Lambda - mu1 S).
    k = (1 - math.exp(-0.6)) / 0.2
    susceptible = (1 + 6 * k) / (0.3 * k - 0.2 + 0.6 * k)
    upper, lower = (line.get_ydata() for line in bounds.brackets(finished("fixed period")).figure.axes[0].lines)
    assert np.all((lower <= susceptible) & (susceptible <= upper))
    assert upper[-1] - lower[-1] < 0.01 * (upper[0] - lower[0])


def test_the_elasticities_of_r0(finished):
    axes = sensitivity.elasticities(finished("one")).figure.axes[0]
    bars = {name.get_text(): bar.get_width() for name, bar in zip(axes.get_yticklabels(), axes.patches, strict=True)}
    assert bars == pytest.approx({"$β$": 1, "$γ$": -2 / 3, "$μ$": -1 / 3, "$τ$": 0})


def test_the_search_shows_a_counterexample_and_counts_what_it_leaves_out(edited):
    runs = {"point": [0, 1, 2], "damping": [0.5, -0.1, 0.2], "distance": [0, 0.3, np.nan]}
    runs = pd.DataFrame(runs | {"verdict": ["converged", "counterexample", "failed"]})
    steps = pd.DataFrame({"step": ["sample", "optimiser"], "damping": [-0.1, -0.2]})
    captioned = counterexamples.search(edited("sweep", convergence=runs, search=steps))
    assert legend(captioned) == ["Converged", "Counterexample", "Least damping found"]
    assert captioned.figure.axes[0].get_xlim()[0] < -0.2
    assert captioned.caption.endswith("1 run.")


def test_an_indexed_compartment_is_drawn_as_its_total_with_its_label(finished):
    panels = trajectories.time_series(finished("grouped")).figure.axes
    assert [axes.get_ylabel() for axes in panels] == ["Total $S$", "Infectious,\n$I$", r"$\mathrm{Rt}$"]
    assert panels[-1].get_xlabel() == "Time, $t$ (days)"
    ends = [[line.get_ydata()[-1] for line in axes.lines] for axes in panels]
    assert ends[1] == pytest.approx([1 / 6, 1 / 6, 1 / 12, 1 / 12], abs=0.003)
    assert ends[2] == pytest.approx([1], abs=0.01)
