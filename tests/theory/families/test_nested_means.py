"""A mean inside a mean. The expected values are products of single integrals, from SciPy's quad."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import epilag
from epilag.theory.functionals.table import evaluate_functionals
from epilag.theory.papers.recognition import explain_families

pytestmark = pytest.mark.filterwarnings("ignore:.*nothing uses")

MODEL = """
    parameters: {{mu: 0.02, gamma: 0.1, beta: 0.41, b: 0.2, n: 1e7}}
    delays:
      L: {{family: weibull, shape: 2, scale: 2, max: 12}}
      M: {{family: lognormal, meanlog: 1, sdlog: 0.4, max: 20}}
      K: {{family: triangular, min: 0, mode: 1, max: 3}}
    definitions:
      G: mean(exp(-b*L)*I(t - L))
      H: mean(G(t - K)/(1 + K))
      J: mean(I(t - L))
      F: beta*S/n*({force})
    equations: {{S: mu*n - mu*S - F, I: F - (mu + gamma)*I}}
    new_infections: {{I: F}}
    history: {{S: 0.9*n, I: 0.05*n}}
    """


def averaging(distribution, longest):
    return lambda function: distribution.expect(function, lb=0, ub=longest, conditional=True, epsabs=1e-13)


over_l, over_m = averaging(stats.weibull_min(2, scale=2), 12), averaging(stats.lognorm(0.4, scale=np.e), 20)
over_k = averaging(stats.triang(1 / 3, scale=3), 3)


def survival(lag):
    return np.exp(-0.2 * lag)


# Each force of infection, its total weight, and its longest lag.
FORCES = {
    "mean(exp(-b*M)*G(t - M))": (lambda: over_l(survival) * over_m(survival), 32),
    "mean(exp(-b*M)*H(t - M))": (lambda: over_l(survival) * over_m(survival) * over_k(lambda k: 1 / (1 + k)), 35),
    "mean(L*G(t - L))": (lambda: over_l(survival) * over_l(lambda lag: lag), 24),
    "exp(-3*b)*H(t - 3)": (lambda: survival(3) * over_l(survival) * over_k(lambda k: 1 / (1 + k)), 18),
    "mean(M*G(t - M) + J(t - M)/(1 + M))": (
        lambda: over_l(survival) * over_m(lambda m: m) + over_m(lambda m: 1 / (1 + m)),
        32,
    ),
    "mean(exp(-b*L))*mean(exp(-b*M)*G(t - M)) + G": (
        lambda: over_l(survival) ** 2 * over_m(survival) + over_l(survival),
        32,
    ),
}


@pytest.mark.parametrize("force", FORCES)
def test_verdicts_constants_and_bounds_have_the_total_weight(model_from, read, force):
    model, weight, longest = model_from(MODEL.format(force=force)), FORCES[force][0](), FORCES[force][1]
    below, above = (read(model, "enatsu", beta=r0 * 0.12 / weight) for r0 in (0.99, 2))
    assert below.constants["R0"] == pytest.approx(0.99, rel=1e-8)
    assert {name for name, verdict in below.verdicts.items() if verdict == "applies"} == {
        "bounded",
        "disease_free_global",
    }
    assert above.verdicts["permanent"] == "applies"
    constants, bounds = above.constants, above.bounds
    assert (constants["S*"], constants["I*"]) == pytest.approx((5e6, 5e6 / 6), rel=1e-8)
    # v1 solves mu (n - v) = K(v) n, where K(v) = 0.24 v/n.
    assert 1 - 1e-6 < bounds["S"].lower / (1e7 / 13) <= 1
    v2 = constants["q"] * 5e6 / 6 * np.exp(-0.12 * (constants["rho"] + 1) * longest)
    assert bounds["I"].lower == pytest.approx(v2, rel=1e-7)


def test_the_functionals_of_two_delays_in_a_row_fall_as_their_formulas_say(model_from):
    model = model_from(MODEL.format(force="mean(exp(-b*M)*G(t - M))"))
    table = evaluate_functionals(model, [40, 60], pd.DataFrame({"beta": [0.25, 0.6]}))
    assert set(table.loc[table["point"] == 0, "functional"]) == {"V0", "U"}
    assert table["measured"].to_numpy() == pytest.approx(table["formula"].to_numpy(), rel=1e-3)
    assert (table.loc[table["must_fall"], "measured"] < 0).all()


def test_a_mean_in_a_comparison_is_not_an_average_of_the_incidence(model_from):
    model = model_from(MODEL.format(force="where(J > 1000, 1000, 0)"))
    assert set(epilag.check_theorems(model)["verdict"]) == {"unproved"}
    assert "applied to a mean" in explain_families(model)[0].reason
