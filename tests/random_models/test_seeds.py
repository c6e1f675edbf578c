"""A few random models show no contradiction, and each check notices a result that was spoilt on purpose."""

import pytest

from . import checks, proofs

ONE_GROUP = 11  # an SEIRS model in head counts


@pytest.mark.parametrize("seed", [ONE_GROUP, 19, 31, 35, 36, 37, 41, 44, 131, 148])
def test_the_results_on_a_random_model_agree(seed):
    contradictions, counts = checks.cross_check(seed)
    assert contradictions == []
    assert [counts[what, "undecided"] for what in ("R0", "list of equilibria", "stability")] == [0, 0, 0]


def without_endemic_states(table):
    return table[table["kind"] != "endemic"]


def with_stability_reversed(table):
    return table.assign(stability=table["stability"].astype(str).map({"stable": "unstable", "unstable": "stable"}))


@pytest.mark.parametrize(
    ("check", "name", "spoil"),
    [
        (checks.r0_against_growth, "thresholds", lambda table: table.assign(growth_rate=-table["growth_rate"])),
        (checks.equilibria_against_newton, "equilibria", without_endemic_states),
        (checks.equilibria_against_newton, "equilibria", lambda table: table.assign(I1=1.001 * table["I1"])),
        (checks.equilibria_against_long_runs, "equilibria", without_endemic_states),
        (checks.stability_against_perturbation, "equilibria", with_stability_reversed),
        (checks.fates_against_long_runs, "long_runs", lambda table: table.assign(fate="oscillating")),
        (checks.fates_against_r0, "long_runs", lambda table: table.assign(fate="extinct")),
        (checks.boundaries_against_equilibria, "equilibria", lambda table: table.drop(index=table.index[-1])),
        (checks.against_itself_renamed_and_rescaled, "equilibria", with_stability_reversed),
    ],
)
def test_a_check_notices_a_spoilt_table(check, name, spoil):
    trial = checks.Trial(ONE_GROUP)
    setattr(trial, name, spoil(getattr(trial, name)))
    assert list(check(trial))


@pytest.fixture(scope="module")
def with_a_functional():
    return checks.Trial(34)  # a closed SIS model


@pytest.mark.parametrize(
    ("check", "name", "spoil"),
    [
        (proofs.theorems_against_the_rest, "theorems", lambda table: table.assign(verdict="applies")),
        (proofs.theorems_against_the_rest, "hostile_runs", lambda table: table.assign(fate="oscillating")),
        (proofs.bounds_against_the_rest, "bounds", lambda table: table.assign(lower=1.01 * table["upper"])),
        (proofs.functionals_against_runs, "functionals", lambda table: table.assign(value=-table["value"])),
    ],
)
def test_a_check_of_the_proofs_notices_a_spoilt_table(check, name, spoil, with_a_functional, monkeypatch):
    assert not list(check(with_a_functional))
    monkeypatch.setattr(with_a_functional, name, spoil(getattr(with_a_functional, name)))
    assert list(check(with_a_functional))
