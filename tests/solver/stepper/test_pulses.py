"""Pulses, and the jumps of mod, floor and ceil. Steps land on each, and on its returns through the delays."""

import numpy as np
import pandas as pd
import pytest
from numpy.polynomial import Polynomial

import epilag


def by_steps(width, count, lag, jump, rate):
    """The exact polynomial on each interval of a grid, for x' = rate(k, x(t - lag*width)) with the history 1."""
    pieces, value = [], 1.0
    for k in range(count):
        delayed = pieces[k - lag] if k >= lag else Polynomial([1.0])
        pieces.append(rate(k, delayed).integ(k=jump(k, value)).cutdeg(30))
        value = pieces[-1](width)
    return lambda times: np.array([pieces[int(time / width)](time % width) for time in times])


def assert_follows_rtol(model, times, exact):
    tolerances = np.logspace(-4, -10, 7)
    errors = np.array([np.abs(epilag.simulate(model, times, rtol=rtol)["x"] / exact - 1).max() for rtol in tolerances])
    assert np.polyfit(np.log(tolerances), np.log(errors), 1)[0] == pytest.approx(1, abs=0.15)
    assert (errors < 15 * tolerances).all()


def test_the_error_follows_rtol_with_pulses(model_from):
    """y = x exp(t) is a polynomial on each day, and x is none."""
    model = model_from("""
        equations: {x: -x + 0.5*exp(-3)*x(t - 3)}
        pulses: {p: {every: 7, first: 2, set: {x: 400*x}}}
        history: {x: exp(-t)}
    """)
    times = np.linspace(0.05, 40, 160)
    y = by_steps(1, 41, 3, lambda k, y: 400 * y if k % 7 == 2 else y, lambda k, delayed: 0.5 * delayed)
    assert_follows_rtol(model, times, y(times) * np.exp(-times))


def test_the_error_follows_rtol_with_a_weekly_switch(model_from):
    model = model_from("""
        equations: {x: '-x + where(mod(t, 7) < 5, 1, 0.3)*exp(-3)*x(t - 3)'}
        history: {x: exp(-t)}
    """)
    times = np.linspace(0.05, 12.9, 160)
    y = by_steps(1, 13, 3, lambda k, y: y, lambda k, delayed: (1 if k % 7 < 5 else 0.3) * delayed)
    assert_follows_rtol(model, times, y(times) * np.exp(-times))


def test_thousands_of_pulses_return_through_a_long_delay(model_from):
    """x counts the pulses, of which 3,000 are on their way at once, and y integrates it."""
    model = model_from("""
        equations: {x: 0, y: x(t - 300.05)}
        pulses: {p: {every: 0.1, set: {x: x + 1}}}
        history: {x: 0, y: 0}
    """)
    counts = np.arange(0, 10001)
    table = epilag.simulate(model, counts / 10, rtol=1e-3)
    np.testing.assert_array_equal(table["x"], counts)
    exact = np.maximum(1000 - 300.05 - counts[1:] / 10, 0).sum()
    assert table["y"].iloc[-1] == pytest.approx(exact, rel=1e-11)


def test_pulses_read_the_values_before_them_and_act_in_the_order_of_the_file(model_from):
    model = model_from("""
        parameters: {day: 2}
        equations: {x: 0, y: 0, z: 1}
        pulses:
          swap: {at: [0, day], set: {x: y, y: x}}
          add: {at: [2], set: {x: "x + z(t - 0.5) + integral(z, 1)"}}
        history: {x: 1, y: 5, z: 0}
    """)
    table = epilag.simulate(model, [-1, 0, 2, 3], pd.DataFrame({"day": [2, 3]}))
    np.testing.assert_allclose(table["x"], [1, 5, 4, 4, 1, 5, 8, 1])
    np.testing.assert_allclose(table["y"], [5, 1, 5, 5, 5, 1, 1, 8])


def test_a_pulse_passes_through_a_stage_and_a_mean(model_from):
    model = model_from("""
        delays: {L: {family: gamma, shape: 1, scale: 2}}
        equations: {x: 0, y: mean(x(t - L))}
        stages: {E: {inflow: x, duration: 1.5, loss: 0.2}}
        pulses: {p: {every: 4, set: {x: x + 1}}}
        history: {x: 0, y: 0}
    """)
    times = np.linspace(4.1, 30, 50)
    ages = np.maximum(times[:, None] - np.arange(4, 32, 4), 0)
    table = epilag.simulate(model, times, rtol=1e-8)
    np.testing.assert_allclose(table["y"], (ages + 2 * np.expm1(-ages / 2)).sum(axis=1), rtol=3e-7)
    np.testing.assert_allclose(table["E"], -5 * np.expm1(-0.2 * np.minimum(ages, 1.5)).sum(axis=1), rtol=3e-7)


def test_a_pulse_keeps_the_distance_to_a_capacity(model_from):
    model = model_from("""
        equations: {p: 'where(t < 60, 1, -1)*p*(1 - p)'}
        pulses: {half: {at: [50], set: {p: p + (1 - p)/2}}}
        history: {p: 0.5}
    """)
    assert epilag.simulate(model, [120], rtol=1e-9)["p"][0] == pytest.approx(2 / 3, rel=1e-6)


def test_a_result_depends_neither_on_its_neighbours_nor_on_the_times(model_from):
    model = model_from("""
        parameters: {T: 30, p: 0.3, tau: 2}
        data: {c: {times: [0, 3, 10], values: [1, 0.5, 1], outside: repeat}}
        definitions: {F: "0.5*c*where(mod(t, 7) < 5, 1, 0.6)*S*I(t - tau)"}
        equations: {S: 0.02*(1 - S) - F, I: F - 0.12*I, V: -0.02*V}
        new_infections: {I: F}
        pulses: {campaign: {every: T, set: {S: (1 - p)*S, V: V + p*S}}}
        outputs: {cases: "integral(F, 7)"}
        history: {S: 0.99, I: 0.01, V: 0}
    """)
    points = pd.DataFrame({"T": np.linspace(5, 50, 40), "tau": np.linspace(3, 0, 40)})
    together = epilag.simulate(model, np.arange(201), points).query("t == 150").drop(columns="point")
    for point in (0, 17, 39):
        alone = epilag.simulate(model, [150], points.iloc[[point]]).drop(columns="point")
        assert alone.iloc[0].tolist() == together.iloc[point].tolist()


def test_more_pulses_than_steps_are_refused(model_from):
    model = model_from("{equations: {x: -x}, pulses: {p: {every: 1e-6, set: {x: 1}}}, history: {x: 1}}")
    with pytest.raises(epilag.InputError, match="the pulse 'p' comes more than"):
        epilag.simulate(model, [100])


@pytest.mark.parametrize(
    ("rate", "end", "exact"),
    [
        ("floor(t)", 3000.5, 3000 * 2999 / 2 + 1500),
        ("ceil(t/0.1)", 10, 505),
        ("floor(-t)", 3, -6),
        ("mod(t, 0.7)", 700, 245),
        ("floor(mod(t, 100))", 300, 3 * 4950),
        ("where(mod(t, 365) < 0.01, 1, 0)", 3600, 0.1),
        ("exp(-(mod(t, 365) - 100)^2)", 3650, 10 * np.sqrt(np.pi)),
        ("floor(1.001*sin(t))", 20 * np.pi, -10 * np.pi),
        ("floor(x + 1)", 1 + 1 / 2 + 1 / 3 + 0.1, 3.4),
    ],
)
def test_steps_land_on_every_jump(model_from, rate, end, exact):
    model = model_from(f"{{equations: {{x: '{rate}'}}, history: {{x: 0}}}}")
    assert epilag.simulate(model, [end], rtol=1e-9)["x"][0] == pytest.approx(exact, rel=1e-7)


def test_floors_in_a_history_and_under_a_mean(model_from):
    """Over two whole weeks, a weekly pattern has a constant mean."""
    model = model_from("""
        delays: {L: {family: uniform, min: 0, max: 14}}
        definitions: {open: "where(mod(t, 7) < 5, 1, 0)"}
        equations: {x: mean(open(t - L)), y: z(t - 4), z: 0}
        history: {x: 0, y: 0, z: floor(t)}
    """)
    table = epilag.simulate(model, [3, 100], rtol=1e-5)
    np.testing.assert_allclose(table[["x", "y"]], [[15 / 7, -9], [500 / 7, -10]], rtol=1e-9)


def test_a_stiff_run_takes_pulses_data_and_floors(model_from):
    """y follows x within 1e-7 of a day."""
    model = model_from("""
        data: {d: {times: [0, 2, 4], values: [0, 2, 0], outside: repeat}}
        equations: {x: d + floor(t), y: 1e7*(x - y), z: y(t - 1)}
        pulses: {p: {every: 3, set: {x: x + 5}}}
        outputs: {last: "integral(y, 0.5)"}
        history: {x: 1, y: 1, z: 0}
    """)
    table = epilag.simulate(model, [20])
    final = 1 + 20 + 190 + 30
    assert table.loc[0, ["x", "y", "last"]].tolist() == pytest.approx([final, final, final / 2 - 19 / 8 - 1 / 48], 1e-5)
