"""Slopes that are 0/0 or 0·∞ at an empty compartment, against linearisations by hand."""

import numpy as np
import pandas as pd
import pytest

import epilag
from epilag.analysis.spectrum.stability import find_stability
from epilag.model.points import resolve_points

pytestmark = pytest.mark.filterwarnings("ignore:.*nothing uses the parameter")  # one text serves several models

SIR = """
    parameters: {{beta: 0.5, c: 0.1, k: 2}}
    definitions: {{F: '{incidence}', W: '{waning}'}}
    equations: {{S: 0.01 - 0.01*S - F + W, I: F - 0.2*I, R: 0.19*I - 0.01*R - W}}
    new_infections: {{I: F}}
    history: {{S: 0.99, I: 0.01, R: 0}}
"""


def without_infection(model, **columns):
    points = resolve_points(model, pd.DataFrame(columns))
    states = np.tile([[1.0], [0], [0]], len(points))
    return find_stability(points, states), epilag.find_thresholds(model, pd.DataFrame(columns))


@pytest.mark.parametrize(
    "incidence",
    [
        "beta*S*I/(1 + (R(t - 10)/c)^k)",
        "beta*S*I*c^k/(c^k + I(t - 10)^k)",
        "beta*S*I*exp(-(R(t - 10) + I)^k)",
        "beta*S*I + S*I^(0.5 + k)*R^0.5",
    ],
)
def test_a_power_of_an_empty_compartment_that_multiplies_the_infected_drops_out(model_from, incidence):
    model = model_from(SIR.format(incidence=incidence, waning=0))
    exponents, betas = np.tile([0.01, 0.5, 1, 1.01, 2, 40], 2), np.repeat([0.1, 0.5], 6)
    stability, infection = without_infection(model, k=exponents, beta=betas)
    np.testing.assert_allclose(infection["growth_rate"], betas - 0.2, rtol=1e-12)
    np.testing.assert_allclose(stability.abscissa, np.maximum(betas - 0.2, -0.01), rtol=1e-12)
    assert set(stability.status) == {"ok"}


def test_a_power_that_stands_alone_has_a_slope_only_from_exponent_one_on(model_from):
    model = model_from(SIR.format(incidence="beta*S*c*(I/c)^k", waning=0))
    stability, infection = without_infection(model, k=[2.5, 1, 0.99])
    np.testing.assert_allclose(infection["growth_rate"], [-0.2, 0.3, np.inf], rtol=1e-12)
    assert list(stability.stability) == ["stable", "unstable", "undetermined"]
    assert list(stability.status == "ok") == [True, True, False]


@pytest.mark.parametrize("waning", ["0.01*(R/c)^k", "min(0.005*S - 0.005, 0)"])
def test_the_infected_have_a_growth_rate_though_the_others_have_no_slope(model_from, waning):
    model = model_from(SIR.format(incidence="beta*S*I", waning=waning))
    stability, infection = without_infection(model, k=[0.5, 0.5], beta=[0.1, 0.5])
    np.testing.assert_allclose(infection["growth_rate"], [-0.1, 0.3])
    assert list(stability.stability) == ["undetermined", "unstable"]
    assert [status.partition(":")[0] for status in stability.status] == ["undetermined", "no rightmost root"]


def test_slopes_that_depend_on_the_direction_are_no_linearisation(model_from):
    model = model_from(SIR.format(incidence="beta*S*I + S*sqrt(I*R)", waning=0))
    stability, infection = without_infection(model, beta=[0.1])
    assert stability.stability[0] == "undetermined"
    assert np.isnan(infection["growth_rate"][0])


@pytest.mark.parametrize("incidence", ["2*S*I/(S + I + R)", "where(S + I + R > 0, 2*S*I/(S + I + R), 0)"])
def test_an_empty_population_is_unstable_if_it_grows_without_infection(model_from, incidence):
    model = model_from(f"""
        parameters: {{p: 3}}
        definitions: {{F: '{incidence}', N: S + I + R}}
        equations: {{S: p*N(t - 1)*exp(-N(t - 1)) - S - F, I: F - 1.5*I, R: 0.5*I - R}}
        new_infections: {{I: F}}
        history: {{S: 1, I: 0.1, R: 0}}
    """)
    stability = find_stability(resolve_points(model, pd.DataFrame({"p": [3, 0.5]})), np.zeros((3, 2)))
    assert list(stability.stability) == ["unstable", "undetermined"]
    assert "0/0" in stability.status[1]
