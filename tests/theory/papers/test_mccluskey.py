import numpy as np
import pytest

STANDARD = "100*x*y/(x + y)"


@pytest.mark.parametrize(
    ("incidence", "first", "second"),
    [
        ("x*y", "proved", "refuted"),
        ("x*y/(1 + c*y)", "proved", "proved"),
        ("100*(1 - exp(-a*x))*log(1 + c*y)/c", "proved", "proved"),
        (STANDARD, "refuted", "proved"),
        ("x*y/(1 + a*x + c*y)", "proved", "proved"),
        ("10*x^p*tanh(y)", "proved", "proved"),
        ("x*y*(1 - p*y/(1 + y))", "proved", "proved"),
        ("x/(c + 1/y)", "proved", "proved"),
    ],
)
def test_the_four_examples_and_others_are_proved(with_incidence, read, incidence, first, second):
    model = with_incidence(incidence)
    above, below = read(model, "mccluskey"), read(model, "mccluskey", beta=0.001)
    found = {name: row.verdict for name, row in above.hypotheses.items() if name.startswith("H")}
    assert found == {f"H{n}": "proved" for n in range(1, 8)} | {"H7.1": first, "H7.2": second}
    for conclusion, verdict in above.verdicts.items():
        assert verdict == ("fails" if conclusion.startswith("disease_free") else "applies")
        assert below.verdicts[conclusion] == ("fails" if conclusion.startswith("endemic") else "applies")


@pytest.mark.parametrize("c", [0.1, 1e-12])
def test_a_falling_incidence_breaks_h3_at_its_witness(with_incidence, read, c):
    reading = read(with_incidence("x*y/(1 + c*y^2)"), "mccluskey", c=c)
    y, star = reading.hypotheses["H3"].witness_infectious, reading.constants["I*"]
    ratio = y / (1 + c * y**2) / (star / (1 + c * star**2))
    assert not min(1, y / star) <= ratio <= max(1, y / star)
    assert reading.verdicts["endemic_global"] == "fails"
    assert "(H3)" in reading.detail("Theorem 6.1")


def test_an_exponent_decides_the_verdict(with_incidence, read):
    model = with_incidence("x*y/(1 + c*y^p)")
    verdicts = [read(model, "mccluskey", p=p).verdicts["endemic_global"] for p in (0.5, 1, 1.5)]
    assert verdicts == ["applies", "applies", "fails"]


def test_h3_can_hold_at_one_equilibrium_of_an_incidence_that_is_not_monotone(with_incidence, read):
    """y (1 + y/2)/(1 + y + y^2) passes 1/2 at y = 1, peaks, and falls back to 1/2. So (H3) holds if I* <= 1."""
    model = with_incidence("x*y*(1 + y/2)/(1 + y + y^2)")
    low, high = read(model, "mccluskey", beta=0.0025), read(model, "mccluskey", beta=0.02)
    assert high.constants["I*"] > 1 > low.constants["I*"]
    assert (low.verdicts["endemic_global"], high.verdicts["endemic_global"]) == ("applies", "fails")


@pytest.mark.parametrize(
    ("incidence", "hypothesis", "beta"),
    [
        ("x*y*(1 + c*y)", "H6", 0.001),
        ("x*y^2/(1 + y^2)", "H6", 0.001),
        ("x*y/(1 + (a*x)^4)", "H5", 0.001),
        ("x*y/(1 + (a*x)^4)", "H2", 0.01),
        ("x*y^p", "H1", 0.01),
        ("x*y*(1 - y/1000)", "H1", 0.01),
    ],
)
def test_hypotheses_that_are_false_are_refuted(with_incidence, read, incidence, hypothesis, beta):
    reading = read(with_incidence(incidence), "mccluskey", beta=beta)
    row = reading.hypotheses[hypothesis]
    assert row.verdict == "refuted"
    assert np.isfinite([row.witness_susceptible, row.witness_infectious]).all()
    assert reading.verdicts["disease_free_global"] == reading.verdicts["endemic_global"] == "fails"


@pytest.mark.parametrize("incidence", ["x*where(y < 1, y - y^2/2, 1/2)", "x*min(y, 2*y + p)"])
def test_a_switch_that_is_smooth_or_never_reached_does_not_refute_h1(with_incidence, read, incidence):
    assert read(with_incidence(incidence), "mccluskey").hypotheses["H1"].verdict != "refuted"


def test_the_removed_need_not_die(read):
    assert read("sir_general_incidence", "mccluskey", mu_R=0).verdicts["endemic_global"] == "applies"


def test_sampling_never_proves(with_incidence, read):
    """A dip that is too narrow for the search to hit."""
    model = with_incidence("x*y*(1 - 0.9*exp(-1e8*(y - 3.3)^2))")
    assert read(model, "mccluskey").verdicts["endemic_global"] == "unproved"


@pytest.mark.parametrize("incidence", ["x*y", STANDARD])
def test_r0_of_exactly_one(with_incidence, read, incidence):
    model = with_incidence(incidence)
    at_one = read(model, "mccluskey", beta=0.002)
    assert at_one.verdicts["disease_free_global"] == "applies"
    assert at_one.verdicts["disease_free_local"] == at_one.verdicts["endemic_global"] == "fails"
    assert "globally attracting" in at_one.detail("Theorem 5.1")
    assert read(model, "mccluskey", beta=0.002 * (1 + 1e-14)).verdicts["endemic_global"] == "applies"
    assert "asymptotically stable" in read(model, "mccluskey", beta=0.002 * (1 - 1e-14)).detail("Theorem 5.1")


@pytest.mark.parametrize(
    ("kernel", "verdict", "remarked"),
    [
        ("{family: fixed, value: 3}", "applies", True),
        ("{family: uniform, min: 3, max: 3}", "applies", True),
        ("{family: table, lags: [1, 4], weights: [1, 2]}", "applies", True),
        ("{family: weibull, shape: 2, scale: 3, max: 9}", "applies", False),
        ("{family: custom, density: s*(5 - s), min: 0, max: 5}", "applies", False),
        ("{family: custom, density: cos(s/4), max: 5}", "applies", False),
        ("{family: gamma, shape: 2, scale: 3}", "unproved", False),
    ],
)
def test_kernels(with_incidence, read, kernel, verdict, remarked):
    reading = read(with_incidence("x*y", kernel), "mccluskey")
    assert reading.verdicts["endemic_global"] == verdict
    assert ("fixed delay" in reading.detail("Theorem 6.1")) == remarked


def test_survival_through_the_delay_reweights_the_kernel(with_incidence, read):
    reading = read(with_incidence("x*y", weight="exp(-c*L)"), "mccluskey")
    assert reading.constants["R0"] == pytest.approx(5 * (1 - np.exp(-0.6)) / 0.6, rel=1e-9)
    assert reading.verdicts["endemic_global"] == "applies"


def test_a_weight_that_changes_sign_is_no_kernel(with_incidence, read):
    assert read(with_incidence("x*y", weight="(5 - L)"), "mccluskey").verdicts["endemic_global"] != "applies"


def test_the_standing_assumption_on_exits(read):
    rates = {"mu_I": 0.1, "gamma": 0.2}
    assert read("sir_general_incidence", "mccluskey", mu_S=0.3, **rates).verdicts["endemic_global"] == "applies"
    assert set(read("sir_general_incidence", "mccluskey", mu_S=0.301, **rates).verdicts.values()) == {"fails"}
