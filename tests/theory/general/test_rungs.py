"""The checkers, apart from the searches."""

import numpy as np
import pytest

import epilag
from epilag.model.points import resolve_points
from epilag.theory.general.normal_form import cases_of
from epilag.theory.general.rungs.boundedness import Round, check_rounds, find_rounds
from epilag.theory.general.rungs.cooperative import Cooperative, decays, grows

VIRUS = """
    parameters: {k: 50}
    equations:
      x: 10 - 0.02*x - 0.0004*x*v
      y: 0.0002*x(t - 1)*v(t - 1) - 0.5*y
      v: k*y - 3*v
    new_infections: {y: 0.0002*x(t - 1)*v(t - 1), v: 0}
    history: {x: 500, y: 0, v: 1}
"""


def case_of(model):
    return next(cases_of(resolve_points(model, None)))


@pytest.fixture(scope="module")
def systems():
    generator = np.random.default_rng(0)
    gains = generator.uniform(size=(500, 4, 4)) * (generator.uniform(size=(500, 4, 4)) < 0.5)
    system = Cooperative(gains, generator.uniform(0.5, 2, (500, 4)))
    return system, np.linalg.eigvals(gains - system.loss[:, :, None] * np.eye(4)).real.max(axis=1)


def test_certificates_agree_with_the_eigenvalues(systems):
    system, growth = systems
    vector = system.suggest()
    assert 100 < (growth < 0).sum() < 400
    assert (decays(system, vector) == (growth < 0)).all()
    assert (grows(system, np.maximum(-vector, 0)) == (growth > 0)).all()


def test_no_vector_certifies_what_is_false(systems):
    system, growth = systems
    for vector in np.random.default_rng(1).uniform(-0.2, 1, (200, 500, 4)):
        assert not (decays(system, vector) & (growth > 0)).any()
        assert not (grows(system, vector) & (growth < 0)).any()


@pytest.mark.parametrize("spoilt", [[1, 3], [-1, -1], [0, 0], [np.nan, 1], [np.inf, np.inf]])
def test_a_spoilt_vector_is_rejected(spoilt):
    gains = np.array([[[0, 1.0], [1.0, 0]]])
    for check, loss in ((decays, 1.5), (grows, 0.5)):
        system = Cooperative(gains, np.full((1, 2), loss))
        assert check(system, np.ones((1, 2)))[0]
        with np.errstate(invalid="ignore"):
            assert not check(system, np.array([spoilt], float))[0]


def test_a_tie_is_neither():
    system = Cooperative(np.array([[[0.1 + 0.2]]]), np.array([[0.3]]))
    assert not (decays(system, np.ones((1, 1))) | grows(system, np.ones((1, 1))))[0]


def test_rounds_bound_the_cells_and_then_the_virus(model_from):
    case = case_of(model_from(VIRUS))
    upper = check_rounds(case, find_rounds(case.form)).upper
    assert [upper[name][0] for name in "xyv"] == pytest.approx([500, 250, 250 * 50 / 3])


@pytest.mark.parametrize("spoilt", [[("y",), ("v",)], [("x", "y", "v")], [("x",), ("v",)]])
def test_spoilt_rounds_do_not_bound_the_virus(model_from, spoilt):
    upper = check_rounds(case_of(model_from(VIRUS)), tuple(map(Round, spoilt))).upper
    assert upper["v"][0] == np.inf


def test_the_normal_form_sets_aside_and_restores():
    seir, vector = (case_of(epilag.load_model(name)).form for name in ("seir_latent", "host_vector"))
    assert (seir.core, set(seir.aside)) == (("S", "I"), {"E", "R"})
    assert sorted(map(str, vector.restored.values())) == ["-E_H(t) - H(t) + 1", "-E_V(t) - V(t) + 1"]
