import numpy as np
import pandas as pd
import pytest
from scipy.special import lambertw

import epilag


def test_the_published_runs():
    table = epilag.find_thresholds(epilag.load_model("sirs_waning"), pd.DataFrame({"beta": [0.02, 0.06]}))
    assert list(table.columns) == ["point", "r0", "growth_rate", "status"]
    assert list(table["r0"].round(3)) == [0.606, 1.818]


def test_the_growth_rate_is_lamberts_root():
    points = pd.DataFrame({"beta": [0.01, 0.033, 0.3], "tau": [20, 3, 8]})
    expected = lambertw(points.beta / 1.1 * points.tau * np.exp(0.03 * points.tau)).to_numpy().real / points.tau - 0.03
    table = epilag.find_thresholds(epilag.load_model("sirs_waning"), points)
    np.testing.assert_allclose(table["growth_rate"], expected, rtol=1e-9, atol=1e-14)


def test_a_failed_point_has_nulls_and_leaves_its_neighbours_alone():
    points = pd.DataFrame({"point": [7, 3, 5], "tau": [1, -1, 1], "beta": [0.06, 0.06, np.nan]})
    table = epilag.find_thresholds(epilag.load_model("sirs_waning"), points)
    assert list(table["point"]) == [3, 5, 7]
    assert list(table["status"]) == ["invalid: the delay tau is negative", "invalid: beta is not a finite number", "ok"]
    assert table[["r0", "growth_rate"]].isna().sum(axis=1).tolist() == [2, 2, 0]


@pytest.mark.parametrize(("more", "cause"), [("", "no new_infections"), ("new_infections: {x: x*cos(t)^2}", "on t")])
def test_a_model_without_an_r0_has_an_empty_table_that_says_why(model_from, more, cause):
    rate = "x*cos(t)^2 - x" if more else "-x"
    table = epilag.find_thresholds(model_from(f"equations: {{x: {rate}}}\nhistory: {{x: 1}}\n{more}"))
    assert table.empty
    assert list(table.columns) == ["point", "r0", "growth_rate", "status"]
    assert cause in table.attrs["note"]


@pytest.mark.parametrize(("survival", "rate"), [("exp(-0.01*L)", -0.01), ("1", np.nan)])
def test_a_heavy_tail_fades_as_fast_as_those_in_it_die(model_from, survival, rate):
    model = model_from(f"""
        delays: {{L: {{family: lognormal, meanlog: 1.6, sdlog: 0.4}}}}
        definitions: {{F: mean({survival}*0.1*S(t - L)*I(t - L))}}
        equations: {{S: 1 - S - 0.1*S*I, I: F - 0.2*I}}
        new_infections: {{I: F}}
        history: {{S: 1, I: 0.01}}
    """)
    threshold = epilag.find_thresholds(model).iloc[0]
    np.testing.assert_allclose(threshold["growth_rate"], rate)
    assert threshold["r0"] < 1
    assert threshold["status"].startswith("no growth rate: infection declines" if np.isnan(rate) else "ok")
    table = epilag.find_equilibria(model)
    np.testing.assert_allclose(table["abscissa"], [rate])
    assert list(table["stability"]) == ["stable"]


@pytest.mark.parametrize(
    ("density", "transform"),
    [
        ("s*exp(-s/5)", lambda z: (1 + 5 * z) ** -2),
        ("exp(-s/5)*where(s < 5, 1, 0)", lambda z: np.expm1(-1 - 5 * z) / np.expm1(-1) / (1 + 5 * z)),
    ],
)
def test_a_gamma_density_that_is_typed_out_has_its_root_however_near_the_pole(model_from, density, transform):
    model = model_from(f"""
        delays: {{L: {{family: custom, density: "{density}"}}}}
        equations: {{S: 1 - S, I: 0.02*S*mean(I(t - L)) - 1.5*I}}
        new_infections: {{I: 0.02*S*mean(I(t - L))}}
        history: {{S: 1, I: 0.01}}
    """)
    rate = epilag.find_thresholds(model)["growth_rate"][0]
    assert rate + 1.5 == pytest.approx(0.02 * transform(rate), rel=1e-9)
