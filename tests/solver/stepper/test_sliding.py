"""A rate that empties a compartment holds it at 0, and passes on what flows in."""

import numpy as np
import pandas as pd
import pytest

import epilag


@pytest.mark.parametrize("doses", ["where(S > 0, nu, 0)", "where(S <= 0, 0, nu)", "where(S >= 0, nu, 0)"])
def test_a_compartment_slides_until_its_inflow_lifts_it(model_from, doses):
    """The inflow is t/10. With nu = 1, S is empty from t = 2 to 10. With nu = 0.1 it never is."""
    model = model_from(f"""
        parameters: {{nu: 1}}
        definitions: {{doses: "{doses}"}}
        equations: {{S: t/10 - doses, V: doses}}
        outputs: {{given: doses, week: "integral(doses, 7)"}}
        history: {{S: 1.8, V: 0}}
    """)
    table = epilag.simulate(model, [1, 6, 9, 14], pd.DataFrame({"nu": [1, 0.1]}))
    np.testing.assert_allclose(table["S"], [0.85, 0, 0, 0.8, 1.75, 3, 4.95, 10.2], rtol=1e-6)
    np.testing.assert_allclose(table["S"] + table["V"], 1.8 + table["t"] ** 2 / 20, rtol=1e-7)
    np.testing.assert_allclose(table["given"][:4], [1, 0.6, 0.9, 1])
    np.testing.assert_allclose(table["week"][:4], [7, 4.6, 3.85, 6.55], rtol=1e-6)


def test_the_doses_that_were_given_arrive_after_a_delay(model_from):
    model = model_from("""
        delays: {L: {family: uniform, min: 1, max: 3}}
        definitions: {doses: "where(S > 0, 1, 0)"}
        equations: {S: 0.2 - doses, V: outflow(W), U: mean(doses(t - L))}
        stages: {W: {inflow: doses, duration: 3}}
        history: {S: 4, V: 0, U: 0}
    """)
    table = epilag.simulate(model, [6, 20], rtol=1e-8)
    np.testing.assert_allclose(table[["S", "W", "V", "U"]], [[0, 2.2, 6, 6], [0, 0.6, 10.4, 9.6]], rtol=1e-7)


def test_doses_that_are_left_over_go_to_the_next_group(model_from):
    model = model_from("""
        definitions: {old: "where(A > 0, 1, 0)", young: "where(A > 0, 0, where(B > 0, 1, 0))"}
        equations: {B: 0.1 - young, A: 0.2 - old, V: old + young}
        pulses: {arrival: {at: [30], set: {A: A + 0.8}}}
        history: {A: 4, B: 3, V: 0}
    """)
    table = epilag.simulate(model, [7, 20, 30.5, 40])
    np.testing.assert_allclose(table[["A", "B", "V"]], [[0, 2.1, 7], [0, 0, 13], [0.4, 0.05, 16.5], [0, 0, 19.8]], 1e-6)


def test_a_value_passes_zero_if_both_sides_lead_down(model_from):
    model = model_from("{equations: {x: 'where(x > 0, -1, -2)'}, history: {x: 1}}")
    assert epilag.simulate(model, [3])["x"][0] == pytest.approx(-4)
