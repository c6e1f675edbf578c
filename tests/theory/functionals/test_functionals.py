import numpy as np
import pandas as pd
import pytest

import epilag
from epilag.theory.functionals.table import evaluate_functionals

TIMES = 300 * np.linspace(0, 1, 25) ** 2
HISTORIES = {"count": 2, "seed": 5}

# A user's own names, order of terms and incidence, which is not separable.
HERD = """
    parameters: {{inflow: 1.5, death: 0.1, cull: 0.3, contact: 0.4, boost: 0}}
    {delays}
    definitions:
      force(a, b): contact*a*b*(1 + boost*b)/(1 + 0.3*a + 0.6*b)
      cases: {cases}
    equations:
      sick: -(death + cull)*sick + cases
      well: -cases - death*well + inflow
    new_infections: {{sick: cases}}
    history: {{well: 9, sick: {history}}}
    {initial}
"""


def herd(model_from, kernel=None, cases="force(well, sick(t - 3))", history="0.5 + 0.3*sin(t)", initial=""):
    delays = f"delays: {{wait: {kernel}}}" if kernel else ""
    cases = "mean(force(well, sick(t - wait)))" if kernel else cases
    return model_from(HERD.format(delays=delays, cases=cases, history=history, initial=initial))


def runs_of(table):
    """Each functional along each run, with the size of its derivative."""
    assert (table["status"] == "ok").all()
    assert table["value"].notna().all()
    for _, run in table.groupby(["point", "history", "source", "functional"], observed=True):
        yield run, run["formula"].abs().max()


def mismatch(table):
    return max((run["measured"] - run["formula"]).abs().max() / size for run, size in runs_of(table))


def rise(table):
    """The greatest measured growth where a theorem forbids it."""
    return np.nanmax([run.loc[run["must_fall"], "measured"].max() / size for run, size in runs_of(table)])


def sample(seed, count, **ranges):
    rng = np.random.default_rng(seed)
    return pd.DataFrame({name: np.exp(rng.uniform(*np.log(ends), count)) for name, ends in ranges.items()})


def proved_to_fall(table):
    return set(table.loc[table["must_fall"], ["source", "functional"]].itertuples(index=False, name=None))


def test_enatsu_s_functionals_fall_where_the_theorems_apply():
    points = sample(1, 10, beta=(0.01, 0.15), delta=(1e-4, 1e-2), alpha_I=(0.3, 3), tau=(0.5, 40))
    table = evaluate_functionals(epilag.load_model("sirs_waning"), TIMES, points, histories=HISTORIES)
    assert proved_to_fall(table) == {("enatsu", "V0"), ("enatsu", "V*")}
    assert mismatch(table) < 1e-5
    assert rise(table) < 1e-7


def test_liu_and_zhang_s_functional_falls_in_the_two_quadrants_and_can_rise_outside_them():
    points = sample(2, 8, beta=(1, 4), mu=(0.05, 0.5), delta=(0.02, 0.9), tau=(0.05, 10))
    table = evaluate_functionals(epilag.load_model("sir_vertical"), TIMES, points, histories=HISTORIES)
    assert mismatch(table) < 1e-5
    assert rise(table) < 1e-7
    own = table[table["source"] == "liu_zhang"]
    assert 0 < own["must_fall"].mean() < 1

    spiral = {"beta": 3, "mu": 0.2, "gamma": 0.05, "delta": 0.01, "alpha": 5, "tau": 0.01}
    table = evaluate_functionals(epilag.load_model("sir_vertical"), np.linspace(0, 40, 81), spiral)
    rising = table[(table["source"] == "liu_zhang") & (table["measured"] > 1e-6)]
    assert len(rising)
    assert not rising["must_fall"].any()


def test_mccluskey_s_functionals_fall_in_a_user_s_model(model_from):
    points = sample(3, 10, contact=(0.03, 1), cull=(0.1, 1), inflow=(0.5, 3))
    table = evaluate_functionals(herd(model_from), TIMES, points, histories=HISTORIES)
    assert {("mccluskey", "U"), ("mccluskey", "V")} <= proved_to_fall(table)
    assert mismatch(table) < 1e-5
    assert rise(table) < 1e-7
    for run, size in runs_of(table[table["source"] == "mccluskey"]):
        assert run["value"].diff().max() < 1e-9 * size


@pytest.mark.parametrize(("contact", "boost", "name"), [(0.1, 6, "U"), (0.15, 1, "V")])
def test_they_rise_for_an_incidence_outside_the_hypotheses(model_from, contact, boost, name):
    """With a boost, f/I rises with I, against (H3) and (H6). The formulas are identities and still hold."""
    point = {"contact": contact, "boost": boost}
    table = evaluate_functionals(herd(model_from), np.linspace(0, 20, 81), point, histories=HISTORIES)
    own = table[table["source"] == "mccluskey"]
    assert set(own["functional"]) == {name}
    assert not table["must_fall"].any()
    assert mismatch(table) < 1e-5
    assert rise(own.assign(must_fall=True)) > 1e-2


@pytest.mark.parametrize(
    "kernel",
    [
        "{family: gamma, shape: 0.6, scale: 3, max: 9}",
        "{family: lognormal, meanlog: 0.5, sdlog: 0.4}",
        "{family: table, lags: [0, 1.5, 6], weights: [1, 2, 1]}",
    ],
)
def test_the_derivatives_agree_for_any_kernel(model_from, kernel):
    table = evaluate_functionals(herd(model_from, kernel), TIMES[:12])
    assert mismatch(table) < 1e-4
    general = table["source"] == "general"
    assert table["must_fall"][~general].any() == ("lognormal" not in kernel)
    assert table["must_fall"][general].sum() == 12


@pytest.mark.parametrize(
    ("name", "source", "ranges"),
    [
        ("sir_density_births", "song", {"beta": (0.1, 1), "h": (0.5, 20)}),
        ("sir_fixed_period", "raji_allah", {"beta": (0.3, 2), "tau": (2, 10)}),
    ],
)
def test_the_functionals_of_the_permanence_proofs_have_their_printed_derivatives(name, source, ranges):
    table = evaluate_functionals(epilag.load_model(name), TIMES, sample(4, 4, **ranges))
    table = table[table["source"] != "general"]
    assert set(table["source"]) == {source}
    assert mismatch(table) < 1e-5
    assert not table["must_fall"].any()


def test_values_at_the_start_match_closed_forms():
    """For mass action and a constant history, V = S* g(S/S*) + (I* + βS*I*τ) g(I/I*) and U = S0 g(S/S0) + I + βS0τI."""
    model, S, I, tau = epilag.load_model("sir_vertical"), 0.95, 0.01, 4
    table = evaluate_functionals(model, [0], pd.DataFrame({"beta": [1, 0.2], "alpha": 0, "delta": 1}))
    value = table[table["source"] == "mccluskey"].set_index("functional")["value"]

    def g(x):
        return x - 1 - np.log(x)

    S_star, I_star = 0.25, 0.05 * 0.75 / 0.25
    assert value["V"] == pytest.approx(S_star * g(S / S_star) + I_star * (1 + S_star * tau) * g(I / I_star), rel=1e-9)
    assert value["U"] == pytest.approx(g(S) + I * (1 + 0.2 * tau), rel=1e-9)


def test_off_the_plane_the_formula_holds_but_nothing_is_promised(model_from):
    text = epilag.load_model("sirs_waning").files[0].read_text(encoding="utf-8").replace("R: 0.05", "R: 3")
    table = evaluate_functionals(model_from(text), TIMES)
    assert mismatch(table) < 1e-5
    assert not table["must_fall"].any()


def test_a_functional_is_null_until_its_window_holds_no_zero(model_from):
    table = evaluate_functionals(herd(model_from, history="0", initial="initial: {sick: 0.1}"), [0, 2, 4, 8])
    own = table[table["source"] == "mccluskey"]
    assert own["value"].isna().tolist() == [True, True, False, False]
    assert own["must_fall"].tolist() == [False, False, True, True]


def test_a_failed_run_has_a_status_and_leaves_its_neighbours_alone(model_from):
    model = herd(model_from, history="0.5 - boost")
    table = evaluate_functionals(model, TIMES[:5], pd.DataFrame({"boost": [0.55, 0]}))
    failed = table[table["point"] == 0]
    assert failed["status"].str.startswith("negative").all()
    assert failed["value"].isna().all()
    alone = evaluate_functionals(model, TIMES[:5], {"boost": 0})
    assert table.loc[table["point"] == 1, "value"].tolist() == alone["value"].tolist()


def test_a_model_of_no_family_has_an_empty_table_that_says_why():
    table = evaluate_functionals(epilag.load_model("sirs_fixed_immunity"), TIMES)
    assert table.empty
    assert {"value", "measured", "formula"} <= set(table.columns)
    assert "No functional" in table.attrs["note"]


def test_a_heavy_tail_leaves_out_only_the_functionals_that_read_the_future(model_from):
    table = evaluate_functionals(herd(model_from, "{family: lognormal, meanlog: 1, sdlog: 1.5}", history=1), [5, 20])
    assert set(table["source"]) == {"mccluskey", "general"}
    assert mismatch(table) < 1e-4


def test_a_kernel_that_is_no_distribution_is_a_status(model_from):
    model = herd(model_from, "{family: custom, density: 1 - boost*s, min: 0, max: 4}")
    table = evaluate_functionals(model, [1], pd.DataFrame({"boost": [0.4]}))
    assert table["status"].str.startswith("invalid").all()
    assert table["value"].isna().tolist() == [True] * 3
