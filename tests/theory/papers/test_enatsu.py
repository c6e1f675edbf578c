import numpy as np
import pytest
from scipy.optimize import brentq


def test_the_worked_example(read):
    constants = read("sirs_waning", "enatsu").constants
    assert [constants[name] for name in ("R0", "S*", "I*", "R*")] == pytest.approx(
        [1.818, 0.544, 0.332, 0.123], abs=1e-3
    )
    # mu (1 - v)(1 + alpha_S v) = beta v
    assert constants["v1"] == pytest.approx(np.roots([0.002, 0.078, -0.02]).max(), rel=1e-12)
    assert constants["delta*"] == pytest.approx(0.0090789, abs=5e-8)


@pytest.mark.parametrize(("delta", "verdict"), [(0, "applies"), (0.0090789, "applies"), (0.009079, "fails")])
def test_condition_two_turns_at_the_critical_waning(read, delta, verdict):
    reading = read("sirs_waning", "enatsu", delta=delta)
    assert (reading.verdicts["endemic_global"], reading.verdicts["permanent"]) == (verdict, "applies")


def test_the_disease_free_state_is_stable_up_to_r0_of_one(read):
    verdicts = [read("sirs_waning", "enatsu", beta=beta).verdicts for beta in (0.02, 0.033, 0.0330000001)]
    assert [found["disease_free_global"] for found in verdicts] == ["applies", "applies", "fails"]
    assert [found["permanent"] for found in verdicts] == ["fails", "fails", "applies"]


def test_condition_one_needs_saturation(read):
    reading = read("sirs_waning", "enatsu", alpha_I=0, delta=1e-9)
    assert reading.hypotheses["I"].verdict == "refuted"
    assert reading.verdicts["endemic_global"] == "fails"


def margin_on_a_grid(f, delta):
    """The right side of (II) less the left, from the definitions, for the rates of `with_incidence`."""
    mu, removal = 0.02, 0.2
    slope = (removal - 0.18 * delta / (mu + delta)) / mu
    i_star = brentq(lambda i: f(100 - slope * i, i) / i - removal, 1e-6, 100 / slope - 1e-9)
    s_star = 100 - slope * i_star
    v1 = brentq(lambda v: 2 - f(v, 1e-7) / 1e-7 * 100 - mu * v, 1e-9, 100)
    s, i = np.linspace(v1, 100, 101)[:, None], np.linspace(1e-4, 100, 401)
    c0 = ((s - s_star) * i_star / (f(s, i_star) - f(s_star, i_star))).min()
    c12 = ((f(s, i) - f(s, i_star)) * (i / f(s, i) - i_star / f(s, i_star)) / (i - i_star) ** 2).min()
    return 4 * c0 * c12 * (mu + delta) * removal * f(v1, i_star) / i_star - delta**2


@pytest.mark.parametrize(
    ("incidence", "f"),
    [
        ("x*y/(1 + a*x + c*y)", lambda x, y: 0.01 * x * y / (1 + 0.01 * x + 0.1 * y)),
        ("x*(1 - exp(-c*y))/c", lambda x, y: -0.1 * x * np.expm1(-0.1 * y)),
        ("100*log(1 + a*x*y)", lambda x, y: np.log1p(0.01 * x * y)),
    ],
)
def test_the_critical_waning_of_other_incidences(with_incidence, read, incidence, f):
    model, critical = with_incidence(incidence), brentq(lambda delta: margin_on_a_grid(f, delta), 0, 1)
    assert read(model, "enatsu", delta=0.001).constants["delta*"] == pytest.approx(critical, rel=1e-3)
    verdicts = [read(model, "enatsu", delta=critical * share).verdicts["endemic_global"] for share in (0.995, 1.005)]
    assert verdicts == ["applies", "fails"]


@pytest.mark.parametrize("incidence", ["x*min(y, p)", "x*y*where(y > p, p/y, 1)"])
def test_an_incidence_with_a_corner_is_lipschitz_but_not_differentiable(with_incidence, read, incidence):
    """Each piece is proportional to I or free of it, so one of C1 and C2 is 0."""
    model = with_incidence(incidence)
    reading, corner = read(model, "enatsu"), read(model, "mccluskey").hypotheses["H1"]
    assert (reading.verdicts["permanent"], reading.verdicts["endemic_global"]) == ("applies", "fails")
    assert (corner.verdict, corner.witness_infectious) == ("refuted", 0.5)


@pytest.mark.parametrize(
    ("incidence", "hypothesis"),
    [("min(x, 50)*y", "H1(i)"), ("x*y*where(y < p, 1, c)", "f"), ("x*max(y, p)", "f")],
)
def test_a_plateau_a_jump_and_a_floor_are_refuted(with_incidence, read, incidence, hypothesis):
    assert read(with_incidence(incidence), "enatsu").hypotheses[hypothesis].verdict == "refuted"


@pytest.mark.parametrize(("p", "verdict"), [(0.126, "proved"), (0.1, "refuted")])
def test_a_dip_in_the_slope_that_may_or_may_not_reach_zero(with_incidence, read, p, verdict):
    """The least slope of y/(1 + c y^2) is -1/8."""
    assert read(with_incidence("x*y*(p + 1/(1 + c*y^2))"), "enatsu", p=p).hypotheses["H1(ii)"].verdict == verdict


def test_standard_incidence_has_a_force_that_jumps_at_no_susceptibles(read):
    row = read("sir_general_incidence", "enatsu").hypotheses["H2(ii)"]
    assert (row.verdict, row.witness_susceptible) == ("refuted", 0)


@pytest.mark.parametrize("tau", [0.1, 200, 5000])
def test_v2_is_the_best_that_theorem_4_1_allows(read, tau):
    reading = read("sirs_waning", "enatsu", tau=tau)
    s_star, i_star = reading.constants["S*"], reading.constants["I*"]
    q = np.linspace(0, (1 - s_star) * 0.02 / (0.06 / 1.1 * i_star), 200_001)[1:-1]
    rho = np.maximum(1, -np.log(1 - s_star / (1 - 0.06 / 1.1 * q * i_star / 0.02)) / (0.02 * tau))
    best = np.max(np.log(q * i_star) - 0.03 * (rho + 1) * tau) / np.log(10)
    assert reading.bounds["I"].log10_lower == pytest.approx(best, abs=1e-5)
    assert reading.bounds["R"].log10_lower == pytest.approx(best + np.log10(0.01 / 0.027), abs=1e-5)


def test_a_bound_that_underflows_keeps_its_logarithm(read):
    bound = read("sirs_waning", "enatsu", tau=1e5).bounds["I"]
    assert bound.lower == 0
    assert bound.log10_lower == pytest.approx(-2 * 0.03 * 1e5 / np.log(10), abs=1)
