"""Verdicts on epidemic models: stages, conserved totals, kinks, and the equations of the papers."""

import numpy as np
import pandas as pd
import pytest
import yaml
from scipy.optimize import brentq
from scipy.special import gammainc
from scipy.stats import gamma as gamma_law

import epilag

pytestmark = pytest.mark.filterwarnings("ignore:.*nothing uses the parameter")  # one text serves several models

RANGES = {
    "sirs_waning": {"mu": (0.01, 0.1), "gamma": (0.01, 0.3), "beta": (0.02, 1), "delta": (1e-3, 0.2), "tau": (0.1, 20)},
    "sir_density_births": {"beta": (0.01, 0.5), "beta1": (0.05, 0.9), "lambda": (0.05, 0.5), "h": (0.1, 20)},
    "sir_vertical": {"beta": (0.05, 2), "alpha": (0.1, 2), "delta": (0.1, 1), "tau": (0.1, 20)},
    "sir_general_incidence": {"beta": (0.05, 1), "gamma": (0.05, 0.4), "h": (1, 20)},
    "sir_fixed_period": {"beta": (0.03, 1), "mu2": (0.02, 0.4), "alpha1": (0.05, 2), "tau": (0.5, 10)},
}


def waning(z, p):
    """Enatsu et al. print no characteristic equation, so this is the determinant of their system (5.1)."""
    by_s = p.beta * p.I / ((1 + p.alpha_S * p.S) ** 2 * (1 + p.alpha_I * p.I))
    by_i = p.beta * p.S / ((1 + p.alpha_S * p.S) * (1 + p.alpha_I * p.I) ** 2) * np.exp(-z * p.tau)
    loss, waned = z + p.mu + p.gamma, z + p.mu + p.delta
    return (z + p.mu + by_s) * loss * waned, -(z + p.mu) * by_i * waned, -by_s * p.gamma * p.delta


def density_births(z, p):
    """The determinant of system (1.1) of Song, Ma and Takeuchi."""
    crowding, force, loss = p.b * p.beta1 / (1 + p.S + p.I + p.R) ** 2, p.beta * p.I, z + p.mu2 + p["lambda"]
    delayed = p.beta * p.S * np.exp(-z * p.h) * (z + p.mu1 + crowding) * (z + p.mu3)
    present = ((z + p.mu1 + crowding + force) * loss + force * crowding) * (z + p.mu3)
    return present, force * crowding * p["lambda"], -delayed


def vertical(z, p):
    """Equations (5) and (6) of Liu and Zhang."""
    by_s, by_i = p.beta * p.I / (1 + p.alpha * p.S) ** 2, p.beta * p.S / (1 + p.alpha * p.S)
    loss = p.mu * p.delta + p.gamma
    constant = (p.mu + by_s) * loss + by_s * p.mu * (1 - p.delta)
    return z**2, (p.mu + by_s + loss) * z, constant, -by_i * (z + p.mu) * np.exp(-z * p.tau)


def general_incidence(z, p):
    """Equations (5) and (10) of McCluskey, times the factor of the decoupled R."""
    nodes, weights = np.polynomial.legendre.leggauss(60)
    lags, mass = np.outer(p.h, nodes + 1) / 2, gammainc(3, p.h / 2)
    kernel = (gamma_law(3, scale=2).pdf(lags) * np.exp(-z[:, None] * lags)) @ weights * p.h / 2 / mass
    by_s, by_i = p.beta * (p.I / (p.S + p.I)) ** 2, p.beta * (p.S / (p.S + p.I)) ** 2
    present, delayed = (z + p.mu_S + by_s) * (z + p.mu_I + p.gamma), (z + p.mu_S) * by_i * kernel
    return present * (z + p.mu_R), -delayed * (z + p.mu_R)


def fixed_period(z, p):
    """Equations (19) and (24) of Raji-allah and Talibi Alaoui, without their false root at -mu2."""
    crowd = (1 + p.alpha1 * p.I + p.alpha2 * p.S) ** 2
    by_s, by_i = p.beta * p.I * (1 + p.alpha1 * p.I) / crowd, p.beta * p.S * (1 + p.alpha2 * p.S) / crowd
    stay = (1 - np.exp(-(z + p.mu2) * p.tau)) / (z + p.mu2)
    return (z + p.mu1 + by_s) * (z + p.mu3), -(z + p.mu1) * by_i * stay * (z + p.mu3)


EQUATIONS = dict(zip(RANGES, (waning, density_births, vertical, general_incidence, fixed_period), strict=True))


def drawn(name, count):
    model, random = epilag.load_model(name), np.random.default_rng(4)
    varied = {key: np.exp(random.uniform(*np.log(ends), count)) for key, ends in RANGES[name].items()}
    return model, pd.DataFrame({**model.parameters, **varied})


@pytest.mark.parametrize("name", RANGES)
def test_the_roots_satisfy_the_characteristic_equations_of_the_papers(name):
    model, points = drawn(name, 40)
    rows = epilag.find_roots(model, points, 5).merge(epilag.find_equilibria(model, points), on=["point", "equilibrium"])
    rows = rows.join(points, on="point")
    roots = (rows["real"] + 1j * rows["imag"]).to_numpy()

    def value(z):
        return sum(EQUATIONS[name](z, rows))

    step = 1e-6 * abs(roots)
    assert len(rows) > 5 * 50
    assert (abs(value(roots)) < 1e-3 * abs(value(roots + step))).all()  # so Newton's step is below 1e-9 of the root


@pytest.mark.parametrize("name", RANGES)
def test_the_disease_free_state_is_unstable_exactly_when_r0_exceeds_one(name):
    model, points = drawn(name, 500)
    thresholds = epilag.find_thresholds(model, points)
    free = epilag.find_equilibria(model, points).query("kind == 'disease_free'")
    above = np.sign(thresholds["r0"].to_numpy() - 1)
    assert set(above) == {-1, 1}
    assert np.array_equal(np.sign(free["abscissa"]), above)
    assert np.array_equal(np.sign(thresholds["growth_rate"]), above)
    assert np.array_equal(free["stability"] == "stable", above < 0)


@pytest.mark.filterwarnings("ignore:The stage I starts")
@pytest.mark.parametrize("name", RANGES)
def test_a_simulated_perturbation_decays_at_the_abscissa(model_from, name):
    """Dynamic mode decomposition fits exponentials to a run that starts near the stable equilibrium."""
    model, points = drawn(name, 4)
    file = yaml.safe_load(model.source)
    starts = {f"start_{x}": 0 for x in model.compartments}
    history = {x: f"start_{x}" for x in model.compartments}
    nudged = model_from(yaml.safe_dump(file | {"parameters": file["parameters"] | starts, "history": history}))
    rows = epilag.find_equilibria(model, points).query("stability == 'stable'")
    assert len(rows) == 4
    for _, row in rows.iterrows():
        state = row[list(model.compartments)].to_numpy(float)
        start = state + 1e-5 * np.where(state > 0, state, state.max()) * np.arange(1, len(state) + 1)
        step = 0.3 / abs(complex(row.abscissa, row.frequency))
        times = np.arange(2, 8, step * -row.abscissa) / -row.abscissa
        run = epilag.simulate(nudged, times, {**points.iloc[row.point], **dict(zip(starts, start, strict=True))}, 1e-12)
        offsets = (run[list(model.compartments)].to_numpy() - state) / abs(start - state)
        windows = np.hstack([offsets[shift : shift - len(times) // 2] for shift in range(len(times) // 2)])
        left, sizes, right = np.linalg.svd(windows[:-1], full_matrices=False)
        kept = sizes > 1e-4 * sizes[0]
        rates = np.log(np.linalg.eigvals(left[:, kept].T @ windows[1:] @ right[kept].T / sizes[kept]) + 0j) / step
        slowest = rates[rates.real.argmax()]
        assert (slowest.real, abs(slowest.imag)) == pytest.approx(
            (row.abscissa, row.frequency), abs=-0.01 * row.abscissa
        )


def test_r0_equal_to_one_is_marginal():
    model = epilag.load_model("sirs_waning")
    points = pd.DataFrame({"beta": 0.03 * 1.1, "tau": [0, 0.1, 30]})
    assert list(epilag.find_equilibria(model, points).query("kind == 'disease_free'")["stability"]) == ["marginal"] * 3


@pytest.mark.parametrize("people", [1, 6e7])
def test_a_closed_population_has_no_zero_root(model_from, people):
    model = model_from(f"""
        parameters: {{beta: 0.3, gamma: 0.2, omega: 50, N: {people}}}
        equations: {{S: outflow(R) - beta*S*I/N, I: beta*S*I/N - gamma*I}}
        stages: {{R: {{inflow: gamma*I, duration: omega}}}}
        new_infections: {{I: beta*S*I/N}}
        history: {{S: 0.99*N, I: 0}}
        initial: {{I: 0.01*N}}
    """)
    roots = epilag.find_roots(model, count=6)
    assert list(roots.query("equilibrium == 0")["real"]) == pytest.approx([0.1])
    z = roots.query("equilibrium == 1").eval("real + 1j*imag").to_numpy()
    force = 0.3 * (1 / 3) / (1 + 0.2 * 50)
    assert len(z) == 6
    np.testing.assert_allclose(z + force, -force * 0.2 * (1 - np.exp(-50 * z)) / z, rtol=1e-10)


def test_births_that_replace_deaths_leave_out_the_root_of_the_total_alone(model_from):
    text = """
        parameters: {mu: 0.02, beta: 0.6, gamma: 0.2, tau: 6}
        equations: {S: BIRTHS - mu*S - beta*S*I, I: outflow(E) - (mu + gamma)*I, R: gamma*I - mu*R}
        stages: {E: {inflow: beta*S*I, duration: tau, loss: mu}}
        new_infections: {E: beta*S*I, I: 0}
        history: {S: 0.99, I: 0, R: 0}
        initial: {I: 0.01}
    """
    closed, open_ = (epilag.find_roots(model_from(text.replace("BIRTHS", b)), count=9) for b in ("mu*(S+E+I+R)", "mu"))
    closed, open_ = (table.query("equilibrium == 1")[["real", "imag"]].to_numpy() for table in (closed, open_))
    np.testing.assert_allclose(closed[:8], open_[abs(open_[:, 0] + 0.02) > 1e-9], rtol=1e-9)


def test_chained_stages_act_as_one_of_their_joint_length(model_from):
    text = """
        parameters: {mu: 0.02, beta: 0.3}
        equations: {S: mu - mu*S - F}
        definitions: {F: beta*S*(%s)}
        stages: {%s}
        new_infections: {%s}
        history: {S: 0.9, %s}
    """
    two = "A: {inflow: F, duration: 3, loss: mu}, B: {inflow: outflow(A), duration: 5, loss: mu}"
    chained = epilag.find_roots(model_from(text % ("A + B", two, "A: F, B: 0", "A: 0.01, B: 0.01")))
    single = epilag.find_roots(model_from(text % ("A", "A: {inflow: F, duration: 8, loss: mu}", "A: F", "A: 0.01")))
    assert len(single) == 20
    np.testing.assert_allclose(chained[["real", "imag"]], single[["real", "imag"]], rtol=1e-9)


def test_a_line_of_disease_free_states_is_marginal_below_the_threshold(model_from):
    model = model_from("""
        parameters: {beta: 0.1}
        equations: {S: -beta*S*I(t - 2), I: beta*S*I(t - 2) - 0.2*I, R: 0.2*I}
        new_infections: {I: beta*S*I(t - 2)}
        history: {S: 0.99, I: 0.01, R: 0}
    """)
    points = pd.DataFrame({"beta": [0.1, 0.4]})
    free = epilag.find_equilibria(model, points).query("kind == 'disease_free'")
    assert list(free["stability"]) == ["marginal", "unstable"]
    rates = epilag.find_thresholds(model, points)["growth_rate"]
    np.testing.assert_allclose(rates + 0.2, points["beta"] * np.exp(-2 * rates), rtol=1e-12)


@pytest.mark.parametrize(
    ("rate", "verdict"),
    [
        ("-x(t - 1) + 0.5*abs(x)", "undetermined"),
        ("-x(t - 1) + 0.5*max(x - x(t - 2), 0)", "undetermined"),
        ("-x(t - 1) - 0.1*abs(x)^0.5", "undetermined"),
        ("-x(t - 1) + 0.5*sqrt(x^2 + x^4)", "undetermined"),
        ("-x(t - 1) - x*abs(x)", "stable"),
        ("-min(x(t - 1), 3)", "stable"),
    ],
)
def test_an_equilibrium_on_a_kink_has_no_verdict(model_from, rate, verdict):
    table = epilag.find_equilibria(model_from(f"equations: {{x: '{rate}'}}\nhistory: {{x: 0.1}}"))
    assert list(table.query("x == 0")["stability"]) == [verdict]


@pytest.mark.parametrize(
    ("treatment", "abscissa"),
    [("0.1*max(I, 0)", 0.1), ("min(0.1*I, 0.01)", 0.1), ("I^p", 0.2), ("where(I > 0, 0.001, 0)", np.nan)],
)
def test_only_the_side_of_a_kink_that_infections_can_reach_counts(model_from, treatment, abscissa):
    model = model_from(f"""
        parameters: {{p: 2.5}}
        equations: {{S: 0.1 - 0.1*S - 0.5*S*I, I: '0.5*S*I - 0.3*I - {treatment}'}}
        new_infections: {{I: 0.5*S*I}}
        history: {{S: 0.9, I: 0.1}}
    """)
    free = epilag.find_equilibria(model).query("kind == 'disease_free'")
    np.testing.assert_allclose(free["abscissa"], [abscissa])


def test_delayed_terms_that_cancel_in_the_determinant_do_not_hide_the_rightmost_root():
    """Hosts and vectors are nearly all infected, and the root lies where exp(-λ tau_V) is about a million."""
    point = {"m": 1, "a": 1, "b": 2.4, "c": 5.6, "r": 0.0006, "g": 0.008, "tau_H": 2.3, "tau_V": 55}
    p = epilag.find_equilibria(epilag.load_model("host_vector"), point).assign(**point).iloc[1]

    def value(z):
        hosts, vectors, ripe = p.m * p.a * p.b, p.a * p.c, np.exp(-z * p.tau_H)
        own = (z + p.r + hosts * p.V * (1 + p.r * (1 - ripe) / z)) * (z + p.g + vectors * p.H)
        loop = hosts * (1 - p.H - p.E_H) * vectors * (1 - p.V - p.E_V) * ripe * np.exp(-(z + p.g) * p.tau_V)
        return own - loop

    assert (p.stability, p.frequency) == ("stable", 0)
    assert p.abscissa == pytest.approx(brentq(value, -0.5, -0.01), rel=1e-8)


def test_an_explosive_outbreak_with_a_long_delay_has_its_growth_rate():
    rate = epilag.find_thresholds(epilag.load_model("sir_vertical"), {"beta": 1.5e5, "tau": 200})["growth_rate"][0]
    assert rate + 0.23 == pytest.approx(1e5 * np.exp(-200 * rate), rel=1e-10)


def test_growth_far_faster_than_a_stage_is_long_is_found():
    rate = epilag.find_thresholds(epilag.load_model("sir_fixed_period"), {"beta": 600, "tau": 90})["growth_rate"][0]
    assert rate == pytest.approx(600 * 10 / 3 - 0.2, rel=1e-12)


@pytest.mark.filterwarnings("ignore:.*looks like a stage")
def test_an_infectious_period_written_by_hand_adds_no_zero_to_the_growth_rate(model_from):
    model = model_from("""
        parameters: {beta: 0.1}
        definitions: {F: beta*S*I}
        equations: {S: F(t - 4) - F, I: F - F(t - 4)}
        new_infections: {I: F}
        history: {S: 1, I: 0}
    """)
    betas = np.array([0.1, 0.5])
    rates = epilag.find_thresholds(model, pd.DataFrame({"beta": betas}))["growth_rate"]
    assert list(np.sign(rates)) == [-1, 1]
    np.testing.assert_allclose(betas * -np.expm1(-4 * rates) / rates, 1, rtol=1e-10)
