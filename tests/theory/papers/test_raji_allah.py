import math

import numpy as np
import pytest

MODEL = "sir_fixed_period"


def test_the_closed_forms(read):
    constants, kept = read(MODEL, "raji_allah").constants, 1 - math.exp(-0.6)
    divisor = 0.35 * kept - 0.04
    flow = (0.3 * kept - 0.06) / divisor
    expected = [0.3 * kept / 0.06, (0.2 + 0.5 * kept) / divisor, flow * kept / 0.2, flow * (1 - kept) / 0.1]
    assert [constants[name] for name in ("R0", "S*", "I*", "R*")] == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("parameters", "conclusion", "verdict"),
    [
        ({"alpha1": 3}, "endemic_global", "applies"),
        ({"alpha1": 2.999}, "endemic_global", "fails"),
        ({"alpha1": 2.999}, "endemic_local", "applies"),
        ({"beta": 0.13}, "disease_free_global", "applies"),
        ({"beta": 0.14}, "disease_free_global", "fails"),
        ({"mu3": 0.099}, "permanent", "fails"),
        ({"mu2": 0.099}, "permanent", "fails"),
        ({"mu3": 0}, "permanent", "fails"),
        ({"mu2": 0}, "endemic_local", "fails"),
    ],
)
def test_verdicts_on_both_sides_of_each_condition(read, parameters, conclusion, verdict):
    assert read(MODEL, "raji_allah", **parameters).verdicts[conclusion] == verdict


def test_the_gap_in_the_proof_of_theorem_5_2_is_named(read):
    assert "stalls" in read(MODEL, "raji_allah", alpha1=3, alpha2=0).detail("Theorem 5.2")
    assert "stalls" not in read(MODEL, "raji_allah", alpha1=3).detail("Theorem 5.2")


def y2_step_by_step(level, alpha1, beta):
    """(6) and (13) to (15) as they are printed, at the catalogue's other values."""

    def f(s, i):
        return beta * s * i / (1 + alpha1 * i + 0.2 * s)

    survival, y1 = math.exp(-0.6), (1 + alpha1 * 10) / (0.1 + (0.1 * alpha1 + beta) * 10)
    p = beta * (1 - survival) / (0.2 * (0.3 + level * (beta + 0.1 * alpha1)))
    if p <= 1:
        return 0
    wait = max(3, -math.log(1 - 1 / p) / (0.1 + beta * level / (1 + alpha1 * level))) * (1 + 1e-13)
    eta = min(3, level / 2 / (0.2 * level + survival * f(10, 10)))
    levels = [min(level / 2, f(y1, level / 2) * survival * eta)]
    for _ in range(2 * (math.ceil(wait / 3) + 1) - 2):
        levels.append(f(y1, levels[-1]) * survival * 1.5)
    return min(levels)


@pytest.mark.parametrize(("alpha1", "beta"), [(0.5, 0.3), (0, 0.3), (0.5, 0.14), (40, 3)])
def test_y2_is_the_best_that_the_proof_gives(read, alpha1, beta):
    reading = read(MODEL, "raji_allah", alpha1=alpha1, beta=beta)
    s, i, r = (reading.bounds[name].lower for name in "SIR")
    assert s == pytest.approx((1 + alpha1 * 10) / (0.1 + (0.1 * alpha1 + beta) * 10))
    assert i == pytest.approx(y2_step_by_step(reading.constants["level"], alpha1, beta), rel=1e-9)
    assert i >= max(y2_step_by_step(level, alpha1, beta) for level in np.geomspace(1e-4, 10, 2000))
    assert r == pytest.approx(beta * math.exp(-0.6) * s * i / (0.1 * (1 + alpha1 * i + 0.2 * s)))


BY_HAND = """
    parameters: {{beta: 0.3, mu: 0.2, tau: 3, start: 1}}
    definitions:
      F: beta*S*I/(1 + 4*I)
    equations:
      S: 1 - 0.1*S - F
      I: F - {survival}*F(t - tau) - mu*I
      R: {survival}*F(t - tau) - 0.1*R
    new_infections: {{I: F}}
    history: {{S: {past}, I: 0.5, R: 0}}
    initial: {{I: start}}
    """


@pytest.mark.parametrize(
    ("past", "least"), [("8", 0.4 * (1 - math.exp(-0.6)) / 0.2), ("8*exp(t)", 0.4 * (1 - math.exp(-3.6)) / 1.2)]
)
def test_a_stage_written_by_hand_must_start_with_what_its_history_left(model_from, read, past, least):
    model = model_from(BY_HAND.format(survival="exp(-mu*tau)", past=past))
    enough, short = (read(model, "raji_allah", start=least * share).verdicts for share in (1.02, 0.98))
    assert (enough["endemic_global"], short["endemic_global"]) == ("applies", "fails")
    assert short["endemic_local"] == "applies"
    assert set(read(model, "raji_allah").bounds) == {"S", "I", "R"}


def test_another_share_of_survivors_is_no_stage(model_from, read):
    assert read(model_from(BY_HAND.format(survival="0.5", past="8")), "raji_allah").verdicts == {}


def test_parameters_may_be_defined_from_r0(model_from, read):
    model = model_from("""
        parameters: {R0: 2, share: 1, m: 0.1, mu: 0.2, a: 0.3, beta: R0*mu*(1 + a)/(1 - exp(-mu)), c: share*beta/m}
        equations: {S: m - m*S - F, R: outflow(I) - m*R}
        definitions: {F: beta*S*I/(1 + c*I + a*S)}
        stages:
          I: {inflow: F, duration: 1, loss: mu}
        new_infections: {I: F}
        history: {S: 0.9, I: 0.01, R: 0}
        """)
    assert read(model, "raji_allah").verdicts["endemic_global"] == "applies"
    assert read(model, "raji_allah", share=0.99).verdicts["endemic_global"] == "fails"
    assert set(read(model, "raji_allah").bounds) == {"S", "I", "R"}
    assert read(model, "raji_allah", R0=1).verdicts["endemic_exists"] == "fails"
