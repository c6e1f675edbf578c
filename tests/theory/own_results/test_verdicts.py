"""Theorems A to D on both sides of each condition."""

import pandas as pd
import pytest

import epilag

FIXED_PERIOD = """
    parameters: {{Lambda: 1, mu1: 0.1, mu2: 0.05, beta: 0.3, tau: 3}}
    definitions:
      F: {}
    equations:
      S: Lambda - mu1*S - F
    stages:
      I: {{inflow: F, duration: tau, loss: mu2}}
    new_infections: {{I: F}}
    history: {{S: 8, I: 0.5}}
    """


def test_theorem_a_needs_neither_saturation_nor_an_order_of_the_death_rates(read):
    point = {"alpha1": 0, "mu2": 0.05}
    assert read("sir_fixed_period", "raji_allah", **point).verdicts["permanent"] == "fails"
    assert read("sir_fixed_period", "epilag", **point).verdicts == {"permanent": "applies", "endemic_global": "applies"}
    assert set(read("sir_fixed_period", "epilag", beta=0.1).verdicts.values()) == {"fails"}  # R0 is 0.75


@pytest.mark.parametrize(
    ("incidence", "verdict"),
    [
        ("beta*S*I/((1 + S/10)*(1 + I))", "applies"),
        ("beta*S*I/(1 + I^2)", "fails"),
        ("beta*S*I*(1 + I)", "fails"),
        ("beta*S*I(t - tau)", None),
    ],
)
def test_theorem_a_takes_any_incidence_that_saturates_and_is_not_delayed(model_from, read, incidence, verdict):
    assert read(model_from(FIXED_PERIOD.format(incidence)), "epilag").verdicts.get("endemic_global") == verdict


@pytest.mark.parametrize(("share", "verdict"), [(0.999, "applies"), (1.001, "fails")])
def test_theorem_b_ends_at_its_limit(read, share, verdict):
    mu, gamma, delta, rest = 0.02, 0.3, 0.5, 0.4  # rest is S*
    limit = 2 * (mu + delta) * (mu + gamma) / (delta * gamma)
    alpha, beta = (share * limit - 1) / rest, (mu + gamma) * share * limit / rest
    waning = read("sirs_waning", "epilag", mu=mu, gamma=gamma, delta=delta, alpha_S=alpha, alpha_I=0, beta=beta)
    # The same system in the letters of Liu and Zhang.
    vertical = read(
        "sir_vertical", "epilag", mu=mu + delta, delta=mu / (mu + delta), gamma=gamma, alpha=alpha, beta=beta
    )
    for reading in (waning, vertical):
        assert reading.verdicts == {"endemic_global": verdict, "endemic_local": "applies"}
        condition = reading.hypotheses["weak saturation"]
        assert (condition.value, condition.limit) == pytest.approx((share * limit, limit))
    assert "S + I <= S0" in vertical.rows(epilag.check_theorems)["histories"].iloc[0]


def test_theorem_b_needs_a_product_and_a_bounded_kernel_and_theorem_c_neither(with_incidence, read):
    def verdicts(*arguments):
        return read(with_incidence(*arguments), "epilag", delta=1).verdicts

    assert verdicts("x*(1 - exp(-y))") == {"endemic_global": "applies", "endemic_local": "applies"}
    assert verdicts("x*y/(1 + a*x + c*y)") == {"endemic_local": "applies"}
    unbounded = "{family: gamma, shape: 2, scale: 1.5}"
    assert verdicts("x*y", unbounded) == {"endemic_global": "unproved", "endemic_local": "applies"}
    assert set(verdicts("x*y/(1 + y^2)").values()) == {"fails"}


def test_theorem_c_needs_a_slope_at_the_equilibrium(with_incidence, read):
    """The incidence rises strictly with S, and yet its slope is 0 at S* = 1."""
    reading = read(with_incidence("((x - 1)^3 + 1)*y"), "epilag", beta=0.2, delta=1)
    assert reading.verdicts["endemic_local"] != "applies"
    assert read(reading.model, "epilag", beta=0.1, delta=1).verdicts["endemic_local"] == "applies"


def test_theorem_d_is_global_only_with_one_death_rate(read):
    def verdicts(**point):
        found = read("sir_density_births", "epilag", **point).verdicts
        return found["endemic_local"], found["endemic_global"]

    assert verdicts(mu2=0.1, mu3=0.1) == ("applies", "applies")
    assert verdicts(mu2=0.1) == verdicts(mu3=0.1) == ("applies", "fails")
    assert verdicts(mu2=0.05) == verdicts(mu2=0.1, mu3=0.1, beta=0.01) == ("fails", "fails")


def test_each_conclusion_says_that_it_is_not_refereed():
    for name in ("sirs_waning", "sir_vertical", "sir_density_births", "sir_fixed_period"):
        rows = epilag.check_theorems(epilag.load_model(name)).query("source == 'epilag' and verdict == 'applies'")
        assert len(rows)
        assert rows["detail"].str.endswith("which no journal has refereed.").all()


def test_only_the_results_that_the_errata_mend_are_marked_as_corrected():
    def corrected(name, **columns):
        rows = epilag.check_theorems(epilag.load_model(name), pd.DataFrame(columns)).query("corrected")
        return set(zip(rows["point"], rows["result"], strict=True))

    assert corrected("sirs_waning", delta=[0]) == {(0, "Theorem 4.1"), (0, "Theorem 1.2"), (0, "Corollary 5.1")}
    assert corrected("sir_density_births", h=[1]) == set()
    always = {(point, result) for point in (0, 1) for result in ("Bound (4)", "Theorem 3.1")}
    assert corrected("sir_fixed_period", alpha1=[3, 4], alpha2=0) == always | {(0, "Theorem 5.2")}
