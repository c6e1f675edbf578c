import numpy as np
import pandas as pd
import pytest

import epilag
from epilag.analysis.equilibria.states import DISEASE_FREE, find_states
from epilag.analysis.equilibria.system import square_system, total_weights
from epilag.analysis.steady.columns import Columns
from epilag.analysis.steady.conserved import conserved, values_of
from epilag.analysis.steady.parameter_cases import cases_of
from epilag.analysis.steady.rows import unknown
from epilag.model.points import resolve_points

# Closed models in which infection settles. The simulation knows nothing of totals, so it is an independent check.
CLOSED = {
    "a stage with a cohort": """
        equations: {S: outflow(R) - 0.4*S*I, I: 0.4*S*I - 0.2*I}
        stages: {R: {inflow: 0.2*I, duration: 5}}
        history: {S: 0.8, I: 0.01*(2 + sin(t))}
        initial: {R: 0.3}
    """,
    "a stage written by hand that starts too low": """
        equations: {S: 0.2*I(t - 5) - 0.4*S*I, I: 0.4*S*I - 0.2*I, R: 0.2*I - 0.2*I(t - 5)}
        history: {S: 0.95, I: 0.05, R: 0}
    """,
    "no compartment for the immune": """
        delays: {L: {family: uniform, min: 2, max: 6}}
        equations: {S: 0.2*mean(I(t - L)) - 0.4*S*I, I: 0.4*S*I - 0.2*I}
        history: {S: 0.9, I: 0.05*exp(t/3)}
    """,
    "births that replace the dead": """
        equations: {S: 0.1*(I + R) - 0.4*S*I + outflow(R), I: 0.4*S*I - 0.2*I}
        stages: {R: {inflow: 0.1*I, duration: 4, loss: 0.1}}
        history: {S: 0.9, I: 0.05}
    """,
}
BIRTHS = """
    parameters: {b: 0.03, mu: 0.01, d: 0.02, w: 0.1}
    definitions: {F: 0.5*S*I(t - 2)/(S + I + R)}
    equations:
      S: b*(S + I + R) - F - (mu + d)*S + w*R
      I: F - (0.2 + mu + d)*I
      R: 0.2*I - (mu + d + w)*R
    new_infections: {I: F}
    history: {S: 5e7 - 100, I: 100, R: 1e7}
"""


def states_of(model, parameters=None):
    return find_states(resolve_points(model, parameters))


@pytest.mark.parametrize("text", CLOSED.values(), ids=CLOSED)
def test_the_endemic_state_is_the_one_that_the_start_leads_to(model_from, text):
    model = model_from(text + "    new_infections: {I: 0.4*S*I}")
    end = epilag.simulate(model, [600], rtol=1e-10)[list(model.compartments)]
    states = states_of(model)
    np.testing.assert_allclose(states.values[:, 1:].T, end, rtol=1e-7)
    assert states.complete[0]


def test_a_stage_that_starts_too_low_does_not_inflate_the_disease_free_state(model_from):
    text = CLOSED["a stage written by hand that starts too low"]
    assert list(states_of(model_from(text + "    new_infections: {I: 0.4*S*I}")).values[:, 0]) == [1, 0, 0]


@pytest.mark.parametrize("parameters", [None, {"b": 0.02, "mu": 0}, {"b": 0, "mu": 0, "d": 0}])
def test_a_total_that_only_some_values_conserve_is_found_at_those(model_from, parameters):
    model = model_from(BIRTHS)
    states, death = states_of(model, parameters), (parameters or model.parameters)["b"]
    susceptible = 6e7 * (0.2 + death) / 0.5
    infected = (6e7 - susceptible) / (1 + 0.2 / (death + 0.1))
    np.testing.assert_allclose(states.values[:2].T, [[6e7, 0], [susceptible, infected]], rtol=1e-13)


def test_weights_are_given_only_where_a_total_is_conserved(model_from):
    weights = total_weights(resolve_points(model_from(BIRTHS), pd.DataFrame({"b": [0.03, 0.04]})))
    assert weights.tolist() == [[[1, 1, 1]], [[0, 0, 0]]]


def test_the_square_system_is_regular_at_an_equilibrium_of_a_closed_model():
    points = resolve_points(epilag.load_model("sirs_fixed_immunity"), None)
    equilibrium, nearby = np.array([[0.5], [1 / 22], [10 / 22]]), np.array([[1e-6], [-2e-6], [3e-6]])
    ((case, _),), columns = cases_of(points), Columns.of(points.model, points.values)
    columns = columns.with_totals(values_of(conserved(case), columns))
    rows = list(square_system(case, conserved(case)).values())
    slopes = [row.diff(unknown(name)) for row in rows for name in points.model.compartments]
    value = columns.evaluate(rows, equilibrium + nearby)
    jacobian = columns.evaluate(slopes, equilibrium + nearby).reshape(3, 3)
    np.testing.assert_allclose(np.linalg.solve(jacobian, value), nearby, rtol=1e-3)


def test_a_closed_sir_has_a_continuum_and_its_infected_go_back_to_the_most_susceptible(model_from):
    model = model_from("""
        equations: {S: -0.5*S*I, V: -0.1*V*I, E: (0.5*S + 0.1*V)*I - E, I: E - 0.2*I, R: 0.2*I}
        new_infections: {E: (0.5*S + 0.1*V)*I, I: 0}
        history: {S: 500, V: 300, E: 20, I: 30, R: 150}
    """)
    states = states_of(model)
    assert states.values.T.tolist() == [[550, 300, 0, 0, 150]]
    assert (states.kind[0], states.isolated[0], states.complete[0]) == (DISEASE_FREE, False, False)


def test_hosts_and_vectors_each_keep_their_own_total(model_from):
    model = model_from("""
        definitions: {F: 0.3*S*W/(S + I), G: 0.3*U*I(t - 3)/(S + I)}
        equations: {S: 0.05*I - F, I: F - 0.05*I, U: 0.1*W - G, W: G - 0.1*W}
        new_infections: {I: F, W: G}
        history: {S: 999900, I: 100, U: 4999995, W: 5}
    """)
    hosts = 89 / (90 + 3)  # Ross and Macdonald's level, for R0^2 = 90 and a c/g = 3
    vectors = 3 * hosts / (1 + 3 * hosts)
    expected = [[1, 0, 5, 0], [1 - hosts, hosts, 5 - 5 * vectors, 5 * vectors]]
    np.testing.assert_allclose(states_of(model).values.T, 1e6 * np.array(expected), rtol=1e-12)


@pytest.mark.parametrize(("start", "fits"), [(0.15, True), (0.5, False)])
def test_an_infected_stage_written_by_hand_holds_just_those_who_entered(model_from, start, fits):
    model = model_from(f"""
        definitions: {{F: 0.5*S*I}}
        equations: {{S: 0.1 - 0.1*S - F, E: F - F(t - 3), I: F(t - 3) - 0.2*I}}
        new_infections: {{E: F, I: 0}}
        history: {{S: 1, E: {start}, I: 0.1}}
    """)
    states = states_of(model)
    np.testing.assert_allclose(states.values.T, [[1, 0, 0], [0.4, 0.18, 0.3]], rtol=1e-13)
    assert list(states.fitting) == [fits]
    assert states.complete[0] == fits


def test_rates_that_cancel_only_at_rest_conserve_nothing(model_from):
    model = model_from("""
        equations: {S: 0.2*I - 0.5*S*I, I: 0.5*S*I(t - 2) - 0.2*I}
        new_infections: {I: 0.5*S*I(t - 2)}
        history: {S: 0.99, I: 0.01}
    """)
    states = states_of(model)
    assert states.values[0] == pytest.approx([1, 0.4])
    assert not states.isolated.any()
    assert not states.complete[0]
