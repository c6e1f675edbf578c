import pytest

import epilag
from epilag.theory.tables.constants import list_constants


@pytest.mark.parametrize(
    "name", ["sirs_waning", "sir_density_births", "sir_vertical", "sir_general_incidence", "sir_fixed_period"]
)
def test_r0_and_the_endemic_state_agree_with_the_general_analysis(name, scatter):
    """The two share no mathematics: one reads the structure, the other solves the model's equations."""
    model = epilag.load_model(name)
    points = scatter(model, 30, decades=0.2)
    constants = list_constants(model, points).pivot_table("value", ["source", "point"], "constant", observed=True)
    equilibria = epilag.find_equilibria(model, points)
    endemic = equilibria[equilibria["kind"] == "endemic"].set_index("point")
    assert len(endemic) > 15
    for _, own in constants.groupby("source", observed=True):
        own = own.droplevel("source")
        assert own["R0"].to_numpy() == pytest.approx(epilag.find_thresholds(model, points)["r0"], rel=1e-9)
        for compartment in model.compartments:
            assert own[f"{compartment}*"].dropna().to_dict() == pytest.approx(endemic[compartment].to_dict(), rel=1e-8)
