"""A share close to 1, or a count close to its capacity, keeps its accuracy on the way back."""

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp
from scipy.special import expit

import epilag
from epilag.model.points import resolve_points
from epilag.solver.driver.batch import solve_runs
from epilag.solver.driver.observers import sampler
from epilag.solver.lowering.program import program_of
from epilag.solver.stepper.block import ATTEMPTS

pytestmark = pytest.mark.filterwarnings("ignore:.*nothing uses")  # the models share their first lines

TURN = "definitions: {s: 'where(t < T, 1, -1)'}\n"

# Each gives the logistic equation for x/K, run forward until T and then backward.
SPELLINGS = {
    "share": "equations: {x: s*x*(1 - x/K)}",
    "count": "equations: {x: s*x*(K - x)/K}",
    "expanded": "equations: {x: s*x - s*x^2/K}",
    "branches": "equations: {x: 'where(t < T, x - x^2/K, x^2/K - x)'}",
    "clamped": "equations: {x: 's*x*max(0, 1 - x/K)'}",
    "infected": "equations: {x: s*x*(K - x)/K}\nnew_infections: {x: s*x*(K - x)/K}",
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_the_way_back_is_accurate_from_any_distance(model_from, spelling):
    model = model_from(f"parameters: {{K: 1, T: 1}}\n{TURN}{SPELLINGS[spelling]}\nhistory: {{x: K/2}}")
    for capacity, turn in ((1, 20), (1.37e7, 46), (0.3, 1000)):
        table = epilag.simulate(model, 2 * turn + np.array([-3, 0, 60]), {"K": capacity, "T": turn}, rtol=1e-8)
        np.testing.assert_allclose(table["x"], capacity * expit([3, 0, -60]), rtol=2e-8 * turn)


@pytest.mark.parametrize(
    "start", ["history: {p: 1 - 1e-20}", "history: {p: 1 - eps}", "history: {p: p0}", "history: {p: 1/(1 + eps)}"]
)
def test_a_start_closer_than_a_double_can_hold(model_from, start):
    model = model_from(f"parameters: {{r: -1, eps: 1e-20, p0: 1 - eps}}\nequations: {{p: r*p*(1 - p)}}\n{start}")
    assert epilag.simulate(model, [np.log(1e20)])["p"][0] == pytest.approx(0.5, rel=1e-4)


def test_a_capacity_in_a_square(model_from):
    model = model_from(f"parameters: {{T: 30}}\n{TURN}equations: {{N: s*N*(1 - (N/1000)^2)}}\nhistory: {{N: 400}}")
    assert epilag.simulate(model, [60])["N"][0] == pytest.approx(400, rel=1e-4)


@pytest.mark.parametrize("growth", ["b*N - (d + c*N)*N", "3*b*N/(1 + c*N) - 3*d*N"])
def test_a_capacity_where_births_balance_deaths(model_from, growth):
    head = f"parameters: {{T: 40, b: 1.5, d: 0.5, c: 0.001}}\n{TURN}"
    model = model_from(f"{head}equations: {{N: s*({growth})}}\nhistory: {{N: 400}}")
    assert epilag.simulate(model, [80])["N"][0] == pytest.approx(400, rel=1e-4)


def test_a_start_at_the_capacity_stays_there(model_from):
    model = model_from("{parameters: {K: 49, N0: 49}, equations: {N: -N*(1 - N/K)}, history: {N: N0}}")
    assert epilag.simulate(model, [500])["N"][0] == 49


def test_a_smooth_season(model_from):
    model = model_from("{equations: {p: 6*cos(t/10)*p*(1 - p)}, history: {p: 0.5}}")
    times = 10 * np.pi * np.array([1, 2, 3])
    np.testing.assert_allclose(epilag.simulate(model, times, rtol=1e-9)["p"], 0.5, rtol=1e-6)


def test_a_capacity_that_is_a_compartment(model_from):
    model = model_from(f"""
        parameters: {{T: 50}}
        {TURN}
        equations: {{N: N/100, I: s*I*(N - I)/N + I/100}}
        history: {{N: 1e7, I: 2e6}}
    """)
    assert epilag.simulate(model, [100])["I"][0] == pytest.approx(2e6 * np.e, rel=1e-4)


def test_coupled_groups(model_from):
    """Both groups stay alike, so migration has no effect unless its terms fail to cancel."""
    model = model_from(f"""
        parameters: {{T: 50, m: 3}}
        {TURN}
        equations: {{p: s*p*(1 - p) + m*(q - p), q: s*q*(1 - q) + m*(p - q)}}
        history: {{p: 0.3, q: 0.3}}
    """)
    np.testing.assert_allclose(epilag.simulate(model, [100])[["p", "q"]], 0.3, rtol=1e-4)


def test_selection_with_a_mean_fitness(model_from):
    model = model_from("""
        definitions: {w: "where(t < 80, 2, 1/2)"}
        equations: {p: p*w/(p*w + 1 - p) - p}
        history: {p: 0.5}
    """)

    def rate(t, logit):
        w, p = (2 if t < 80 else 0.5), expit(logit)
        return (w - 1) / (p * w + 1 - p)

    exact = expit(solve_ivp(rate, (0, 122), [0], rtol=1e-12, atol=1e-12).y[0, -1])
    assert 0.1 < exact < 0.9
    assert epilag.simulate(model, [122])["p"][0] == pytest.approx(exact, rel=1e-4)


# Models with I left out as 1 - S - ..., and their twins in which I is a compartment and needs no care.
LEFT_OUT = {
    "SIR": "equations: {S: mu*(1 - S) - F, R: I/7 - mu*R, @I: F - I/7 - mu*I@}\nhistory: {S: 0.999, R: 0, @I: 0.001@}",
    "SEIR": "equations: {S: mu*(1 - S) - F, E: F - E/5 - mu*E, R: I/7 - mu*R, @I: E/5 - I/7 - mu*I@}\n"
    "history: {S: 0.999, E: 0, R: 0, @I: 0.001@}",
    "stage": "equations: {S: mu*(1 - S) - F, R: I/7 - mu*R, @I: outflow(E) - I/7 - mu*I@}\n"
    "stages: {E: {inflow: F, duration: 4, loss: mu}}\nhistory: {S: 0.85, R: 0, E: 0.1, @I: 0.05@}\ninitial: {E: 0.1}",
}


@pytest.mark.parametrize(
    ("kind", "force"), [("SIR", "I"), ("SIR", "I(t - 3)"), ("SIR", "mean(I(t - L))"), ("SEIR", "I"), ("stage", "I/10")]
)
def test_an_infection_that_is_the_rest_of_the_population(model_from, kind, force):
    """It falls below 1e-20 between two epidemics."""
    text = "parameters: {mu: 1/20000}\ndelays: {L: {family: gamma, shape: 2, scale: 1, max: 6}}\n"
    text += f"definitions: {{F: 2*S*{force}, $}}\n{LEFT_OUT[kind]}"
    if kind == "stage":
        text = text.replace("mu: 1/20000", "mu: 1/2000").replace("2*S", "5*S").replace("I/7", "I/3.5")
    rest = "I: 1 - S - R" + (" - E" if kind != "SIR" else "")
    times = np.linspace(0, 6000, 301)
    twin = epilag.simulate(model_from(text.replace("@", "").replace("$", "")), times, rtol=1e-10)
    table = epilag.simulate(model_from("".join(text.split("@")[::2]).replace("$", rest)), times, rtol=1e-8)
    assert twin["I"].min() < 1e-17
    assert twin["I"][twin["I"].argmin() :].max() > 1e-5
    np.testing.assert_allclose(table["S"], twin["S"], rtol=2e-4)


@pytest.mark.parametrize(
    ("rate", "turn", "end"),
    [("s*p(t - 1)*(Q)", 40, 80), ("s*p*(Q)(t - 0.2)", 40, 100), ("s*p*(Q)(t - 0.8)", 60, 150)],
)
def test_delays(model_from, rate, turn, end):
    """The twin has q = 1 - p as a compartment. With the longest delay, p swings about 1 on its way there."""
    head = f"parameters: {{T: {turn}}}\ndefinitions: {{s: 'where(t < T, 1, -1)', u: 1 - p}}\n"
    model = model_from(f"{head}equations: {{p: {rate.replace('(Q)', 'u')}}}\nhistory: {{p: 0.5}}")
    times = np.linspace(turn, end, 41)
    table = epilag.simulate(model, times, rtol=1e-9)
    lag = {40: 0.2, 60: 0.8}[turn] if "Q)(" in rate else 1
    exact = 1 - distance_by_steps("Q)(" in rate, lag, turn, times)
    assert np.abs(1 - exact[0]) < 1e-15
    assert np.abs(1 - exact).max() > 0.1
    np.testing.assert_allclose(table["p"], exact, rtol=1e-4, atol=1e-6)


def distance_by_steps(delayed, lag, turn, times):
    """q = 1 - p by the method of steps."""
    pieces = [lambda t: np.array([0.5])]
    for number in range(int(np.ceil(times[-1] / lag))):
        past, sign = pieces[-1], 1 if (number + 0.5) * lag < turn else -1

        def rate(t, q, past=past, sign=sign):
            return -sign * ((1 - q) * past(t - lag) if delayed else (1 - past(t - lag)) * q)

        start, span = past(number * lag), (number * lag, (number + 1) * lag)
        pieces.append(solve_ivp(rate, span, start, "DOP853", dense_output=True, rtol=1e-11, atol=1e-100).sol)
    return np.array([pieces[min(int(t / lag) + 1, len(pieces) - 1)](t)[0] for t in times])


def test_a_vaccination_game_against_its_log_odds(model_from):
    text = """
        equations: {S: 0.01*(1 - %s) - 2*S*I - 0.01*S, I: (2*S - 0.21)*I, x: %s*3*(200*I(t - 5) - 1)}
        new_infections: {%s}
        history: {S: 0.2, I: 0.001, x: %s}
    """
    times = np.arange(0, 300, 10)
    table = epilag.simulate(model_from(text % ("x", "x*(1 - x)", "I: 2*S*I", 0.5)), times, rtol=1e-9)
    twin = model_from((text % ("1/(1 + exp(-x))", 1, "", 0)).replace("new_infections: {}", ""))
    logits = epilag.simulate(twin, times, rtol=1e-12)["x"]
    assert logits.max() > 50
    np.testing.assert_allclose(table["x"], expit(logits), rtol=1e-4, atol=1e-250)


def test_a_tiny_leak_sets_the_distance(model_from):
    """q = 1 - p settles at mu, and then q' = q(1 - q) + mu(1 - q)."""
    model = model_from(
        f"parameters: {{T: 80, mu: 1e-18}}\n{TURN}equations: {{p: s*p*(1 - p) - mu*p}}\nhistory: {{p: 0.5}}"
    )
    assert epilag.simulate(model, [80 - np.log(2e-18)])["p"][0] == pytest.approx(0.5, rel=1e-4)


@pytest.mark.parametrize("rate", ["s*x*log(7/x)", "s*x*(1 - (x/2)^1.5)", "s*x*(1 - (x/K)^a)", "s*x*(1 - exp(x - 1))"])
def test_a_curved_approach_is_right_or_says_that_it_is_not(model_from, rate):
    model = model_from(f"parameters: {{T: 1, K: 3, a: 1.3}}\n{TURN}equations: {{x: {rate}}}\nhistory: {{x: 0.5}}")
    assert epilag.simulate(model, [24], {"T": 12})["x"][0] == pytest.approx(0.5, rel=1e-4)
    for rtol in (1e-3, 1e-6):
        far = epilag.simulate(model, [100], {"T": 50}, rtol=rtol)
        assert far["status"][0].startswith("precision") or far["x"][0] == pytest.approx(0.5, rel=100 * rtol)


def test_values_depend_neither_on_the_batch_nor_on_the_end_of_the_run(model_from):
    model = model_from(f"parameters: {{T: 20}}\n{TURN}equations: {{p: s*p*(1 - p)}}\nhistory: {{p: 0.5}}")
    many = epilag.simulate(model, [1.5, 30, 40], pd.DataFrame({"T": [1, 20, np.nan, 100]}))
    assert [epilag.simulate(model, [time])["p"][0] for time in (1.5, 30, 40)] == many["p"][3:6].tolist()
    assert epilag.classify_outcomes(model, 40)["p_final"][0] == pytest.approx(many["p"][5], rel=1e-12)


@pytest.mark.parametrize("rate", ["N*(1 - N/K)", "N*(1 - N(t - 0.3)/K)", "(1 + sin(t/50)/2)*N*(1 - N/K)"])
def test_settling_at_a_capacity_is_cheap(model_from, rate):
    """Following the distance down would take three steps for each unit of time."""
    model = model_from(f"{{parameters: {{K: 1e7}}, equations: {{N: {rate}}}, history: {{N: 100}}}}")
    solution = solve_runs(resolve_points(model, None), 1e4, 1e-6, sampler(np.array([1e4]), 1), 1)
    assert solution.results[0, 0] == pytest.approx(1e7, rel=1e-5)
    assert solution.endings[0, ATTEMPTS] < 2e4


def test_births_that_balance_deaths_need_no_alarm(model_from, edited):
    assert program_of(model_from(edited("mu - mu*S", "mu*(1 - S)"))).layout["accuracy_tests"] == 0
