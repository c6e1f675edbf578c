import itertools

import numpy as np
import pandas as pd
import pytest
from scipy.stats import qmc

from epilag.study.designs import Grid, LatinHypercube, Range, Sobol, Steps, Table

BOX = {"b": Range(1, 100, log=True), "a": Range(0, 1)}
DESIGNS = {
    "grid": Grid({"b": Steps(BOX["b"], 20), "a": np.arange(5.0)}),
    "sobol": Sobol(BOX, 100, 1),
    "lhs": LatinHypercube(BOX, 100, 1),
    "table": Table({"a": np.arange(100.0)}),
}


def test_a_grid_has_every_combination_and_exact_ends():
    grid = Grid({"b": Steps(Range(0.003, 0.3, log=True), 3), "a": Steps(Range(0.1, 0.7), 2)})
    rows = grid.points()[["a", "b"]].to_numpy()
    assert rows == pytest.approx(np.array(list(itertools.product([0.1, 0.7], [0.003, 0.03, 0.3]))), rel=1e-14)
    assert rows[[0, -1]].tolist() == [[0.1, 0.003], [0.7, 0.3]]


def test_sobol_points_are_those_of_scipy():
    shares, points = qmc.Sobol(2, rng=1).random(64), Sobol(BOX, 64, 1).points()
    assert points["a"].tolist() == shares[:, 0].tolist()
    assert points["b"].to_numpy() == pytest.approx(100 ** shares[:, 1], rel=1e-14)


@pytest.mark.parametrize("count", [1, 2, 5, 64, 1000])
def test_a_latin_hypercube_has_one_point_in_each_stratum(count):
    points = LatinHypercube(BOX, count, 3).points()
    for shares in (points["a"], np.log10(points["b"]) / 2):
        assert sorted((shares * count).astype(int)) == list(range(count))


def test_the_parameters_of_a_latin_hypercube_are_uncorrelated():
    count = 10_000
    correlations = LatinHypercube(dict.fromkeys("abcde", Range(0, 1)), count, 0).points().corr().to_numpy()
    assert abs(correlations - np.eye(6)).max() < 4 / np.sqrt(count)


@pytest.mark.parametrize("design", DESIGNS.values(), ids=DESIGNS)
def test_a_point_does_not_depend_on_how_the_design_is_cut(design):
    whole = design.points()
    assert pd.concat([design.points(start, start + 7) for start in range(0, 100, 7)], ignore_index=True).equals(whole)
    assert design.at([99, 3, 4, 3]).equals(whole.iloc[[99, 3, 4, 3]].reset_index(drop=True))
    assert list(design.at([])) == list(whole)


def test_the_last_of_a_billion_points_needs_none_of_the_others():
    grid = Grid(dict.fromkeys("abc", Steps(Range(0, 1), 1000)))
    assert grid.points(10**9 - 1).to_numpy().tolist() == [[10**9 - 1, 1, 1, 1]]
    assert 0 <= LatinHypercube(BOX, 10**9, 0).points(10**9 - 1)["a"].item() <= 1


def test_the_fingerprint_follows_the_points_and_not_the_order_of_keys():
    assert Sobol(dict(reversed(BOX.items())), 100, 1).fingerprint == DESIGNS["sobol"].fingerprint
    others = [Sobol(BOX, 100, 2), Sobol(BOX, 99, 1), Sobol(BOX | {"b": Range(1, 100)}, 100, 1)]
    designs = [*DESIGNS.values(), *others, Table({"a": np.arange(100.0)[::-1]})]
    assert len({design.fingerprint for design in designs}) == len(designs)
