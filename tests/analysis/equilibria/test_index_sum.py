import numpy as np
import pandas as pd
import pytest

import epilag
from epilag.analysis.equilibria.index_sum import check_index_sum
from epilag.analysis.equilibria.roots import Roots
from epilag.analysis.equilibria.states import ENDEMIC, find_states
from epilag.analysis.steady.columns import Columns
from epilag.analysis.steady.parameter_cases import cases_of
from epilag.model.points import resolve_points


@pytest.mark.parametrize("name", ["sir_saturated_treatment", "host_vector", "seir_latent", "sirs_fixed_immunity"])
def test_a_proved_list_passes_and_fails_without_its_highest_state(name):
    model, random = epilag.load_model(name), np.random.default_rng(0)
    table = pd.DataFrame({key: value * 2 ** random.uniform(-1, 1, 60) for key, value in model.parameters.items()})
    points = resolve_points(model, table)
    states, ((case, index),) = find_states(points), cases_of(points)
    roots = Roots(states.owner, states.values, states.residual, states.isolated, states.residual)
    columns = Columns.of(model, points.values)
    highest = (states.kind == ENDEMIC) & (np.diff(states.owner, append=-1) != 0)
    assert states.complete[index].all()
    assert highest.any()
    assert not check_index_sum(case, columns, index, roots).suspect.any()
    failed = check_index_sum(case, columns, index, roots.take(~highest)).failed
    np.testing.assert_array_equal(index[failed], states.owner[highest])
