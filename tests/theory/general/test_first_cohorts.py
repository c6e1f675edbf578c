"""A conserved total is that of the model's own run, wherever those who start in a stage go."""

import pytest

import epilag

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

CHAIN = """
definitions: {F: 0.002*S*I}
equations: {S: %s - F}
stages: {E: {inflow: F, duration: 2}, I: {inflow: outflow(E), duration: 5}}
new_infections: {E: F, I: 0}
history: {S: 90, I: 0}
initial: {E: 30}
"""

# In each, the sum of the compartments at t = 0 is not the total that the run keeps.
OTHER_TOTAL = {
    "they are lost after the next stage": CHAIN % "F(t - 7)",
    "they arrive from outside": """
definitions: {F: 0.002*S*I}
equations: {S: 0.2*I - F, I: F - 0.2*I + outflow(Q)}
stages: {Q: {inflow: 0, duration: 2}}
new_infections: {I: F}
history: {S: 90, I: 0}
initial: {Q: 30}
""",
    "their stage has no duration": """
parameters: {tau: 0}
definitions: {F: 0.004*S*I}
equations: {S: 0.2*I - F, I: outflow(E) - 0.2*I}
stages: {E: {inflow: F, duration: tau}}
new_infections: {E: F, I: 0}
history: {S: 90, I: 0}
initial: {E: 30}
""",
    "a stage of no duration has a history": """
parameters: {tau: 0}
definitions: {F: 0.3*S*I/(S + E + I)}
equations: {S: outflow(I) - F}
stages: {E: {inflow: F, duration: tau}, I: {inflow: outflow(E), duration: 5}}
new_infections: {E: F, I: 0}
history: {S: 50, E: 40, I: 10}
""",
}


def proved(model, **parameters):
    table = epilag.check_theorems(model, parameters)
    return set(table["conclusion"][(table["source"] == "general") & (table["verdict"] == "applies")])


@pytest.mark.parametrize("name", OTHER_TOTAL)
def test_nothing_is_proved_for_a_total_that_the_run_does_not_keep(model_from, name):
    assert not proved(model_from(OTHER_TOTAL[name]))


def test_a_cohort_may_return_through_several_stages(model_from):
    assert "permanent" in proved(model_from(CHAIN % "outflow(I)"))


def test_nothing_is_proved_if_a_cohort_is_larger_than_the_population(model_from):
    model = model_from("""
parameters: {first: 0.5}
definitions: {F: 0.5*(1 - E - I)*I}
equations: {I: outflow(E) - 0.2*I}
stages: {E: {inflow: F, duration: 3}}
new_infections: {E: F, I: 0}
history: {I: 0.1, E: 0}
initial: {E: first}
""")
    assert "permanent" in proved(model)
    assert not proved(model, first=1.5)
