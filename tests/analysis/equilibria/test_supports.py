import pytest

import epilag
from epilag.analysis.equilibria import supports
from epilag.analysis.equilibria.subproblems import rates_at_rest
from epilag.analysis.steady.parameter_cases import ParameterCase
from epilag.analysis.steady.rows import row_of


def occupied(model):
    case = ParameterCase(model)
    rows = {name: row_of(rate) for name, rate in rates_at_rest(case).items()}
    found, complete = supports.supports_of(case, rows, frozenset(model.compartments), frozenset())
    assert complete
    return sorted(support.occupied for support in found)


@pytest.mark.parametrize("name", ["host_vector", "seir_latent", "sir_density_births", "sirs_fixed_immunity"])
def test_the_method_for_large_models_finds_the_same_supports(name, monkeypatch):
    model = epilag.load_model(name)
    expected = occupied(model)
    monkeypatch.setattr(supports, "MOST_VISITED_SINGLY", 0)
    assert occupied(model) == expected


def test_infection_that_passes_down_a_line_of_groups_occupies_its_end(model_from):
    size = supports.MOST_VISITED_SINGLY + 2
    model = model_from(f"""
indices: {{k: {size}}}
parameters: {{beta: 0.5, gamma: 0.2}}
definitions: {{"F[k]": "beta*(1 - I[k])*(I[k] + I[k - 1])"}}
equations: {{"I[k]": "F[k] - gamma*I[k]"}}
new_infections: {{"I[k]": "F[k]"}}
history: {{"I[k]": 0.1}}
""")
    assert occupied(model) == sorted(tuple(sorted(model.compartments[k:])) for k in range(size + 1))
