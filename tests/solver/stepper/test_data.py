"""Data in rates, histories and outputs. Their pieces are straight, so steps that land on the corners make no error."""

import numpy as np
import pandas as pd
import pytest

import epilag

TIMES = np.cumsum(np.random.default_rng(1).uniform(0.1, 1, 600)).round(3) - 100
VALUES = np.random.default_rng(2).uniform(1, 2, 600).round(3)


def series(between="linear"):
    return f"data: {{d: {{times: {TIMES.tolist()}, values: {VALUES.tolist()}, between: {between}}}}}"


def area(between, start, end):
    corners = np.r_[start, TIMES[(start < TIMES) & (end > TIMES)], end]
    middles = (corners[1:] + corners[:-1]) / 2
    heights = np.interp(middles, TIMES, VALUES) if between == "linear" else VALUES[np.searchsorted(TIMES, middles) - 1]
    return heights @ np.diff(corners)


@pytest.mark.parametrize("between", ["linear", "step"])
def test_steps_and_cells_end_on_every_corner(model_from, between):
    model = model_from(f"""
        {series(between)}
        parameters: {{tau: 50.5}}
        equations: {{x: d, y: d(t - tau), z: 0, w: z(t - 90)}}
        stages: {{E: {{inflow: d, duration: 3}}}}
        outputs: {{now: d, week: "integral(d, 7)", past: "integral(z, 95)"}}
        history: {{x: 0, y: 0, z: d, w: 0}}
    """)
    times = [2.0, TIMES[250], 80.0]
    table = epilag.simulate(model, times, rtol=1e-3)
    for column, start, end in (("x", 0, 0), ("y", -50.5, -50.5), ("w", -90, -90)):
        np.testing.assert_allclose(table[column], [area(between, start, time + end) for time in times], rtol=1e-10)
    for column, width in (("E", 3), ("week", 7)):
        np.testing.assert_allclose(table[column], [area(between, time - width, time) for time in times], rtol=1e-10)
    np.testing.assert_allclose(table["past"], [area(between, t - 95, 0) + t * table["z"][0] for t in times], rtol=1e-10)
    assert table["now"][1] == VALUES[250]


@pytest.mark.parametrize(("outside", "exact"), [("hold", 1 * 7 + 2 * 3 + 1 * 6990), ("repeat", 1000 * (4 + 2 * 3))])
def test_data_are_held_or_repeated(model_from, outside, exact):
    model = model_from(f"""
        data: {{d: {{times: [1, 5, 8], values: [1, 2, 1], between: step, outside: {outside}}}}}
        equations: {{x: d(t - 2)}}
        history: {{x: 0}}
    """)
    assert epilag.simulate(model, [7000], rtol=1e-3)["x"][0] == pytest.approx(exact, rel=1e-11)


@pytest.mark.parametrize(
    ("text", "first", "last", "side"),
    [
        ("equations: {x: d}, history: {x: 1}", 0, 10, "after their end at t = 10"),
        ("equations: {x: d(t - 1)}, history: {x: 1}", 0, 11, "after their end at t = 10"),
        ("equations: {x: 1}, outputs: {y: d}, history: {x: 1}", 0, 10, "after their end at t = 10"),
        ("equations: {x: 1}, outputs: {y: 'integral(d, 7)'}, history: {x: 1}", 5, 9, "before their start at t = -2"),
        ("equations: {x: x(t - 1)}, history: {x: d}", -2, 50, "before their start at t = -2"),
    ],
)
def test_a_run_may_reach_the_ends_of_its_data_but_not_pass_them(model_from, text, first, last, side):
    model = model_from(f"{{data: {{d: {{times: [-2, 10], values: [1, 2]}}}}, {text}}}")
    assert (epilag.simulate(model, [first, last])["status"] == "ok").all()
    with pytest.raises(epilag.InputError, match=f"the data 'd' {side}"):
        epilag.simulate(model, [first, last + 0.01] if "after" in side else [first - 0.01, last])


def test_a_point_whose_lag_passes_the_data_fails_alone(model_from):
    model = model_from("""
        data: {seen: {times: [-2, 0], values: [1, 2]}}
        parameters: {tau: 1}
        equations: {x: x(t - tau)}
        history: {x: seen}
    """)
    table = epilag.simulate(model, [2], pd.DataFrame({"tau": [2, 3]}))
    assert table["x"][0] == pytest.approx(5)
    assert table["status"][1].startswith("invalid: the run reads the data 'seen' before their start")
