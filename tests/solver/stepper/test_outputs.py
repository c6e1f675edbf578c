"""Outputs, as columns of a series and of an outcome."""

import numpy as np
import pytest

import epilag


def test_outputs_read_the_present_the_past_and_integrals(model_from):
    """The integral is accurate relative to itself, though it falls to 1e-87 of its running total."""
    model = model_from("""
        delays: {L: {family: gamma, shape: 2, scale: 0.25}}
        equations: {x: -x}
        outputs: {ratio: x(t - 2)/x, week: "integral(x, 7)", seen: mean(x(t - L)), day: "mod(t, 7)"}
        history: {x: exp(-t)}
    """)
    times = np.array([0, 1, 7, 49, 200])
    table = epilag.simulate(model, [-1, *times], rtol=1e-9)
    assert list(table) == ["point", "history", "t", "x", "ratio", "week", "seen", "day", "status"]
    assert table.loc[0, "ratio":"day"].isna().all()
    exact = [np.exp(2) + 0 * times, np.exp(-times) * np.expm1(7), np.exp(-times) / 0.75**2, times % 7]
    np.testing.assert_allclose(table.loc[1:, "ratio":"day"].T, exact, rtol=1e-6)


def test_an_integral_counts_a_cohort_while_it_is_in_the_window(model_from):
    model = model_from("""
        equations: {I: outflow(E)}
        stages: {E: {inflow: 1, duration: 5}}
        outputs: {onsets: "0.5*integral(outflow(E), 7)"}
        history: {I: 0}
        initial: {E: 15}
    """)
    np.testing.assert_allclose(epilag.simulate(model, [4, 5, 11, 12])["onsets"], [3.5, 8.5, 8.5, 3.5])


def test_an_integral_finds_a_brief_event(model_from):
    model = model_from("""
        equations: {x: 0}
        outputs: {y: "integral(where(mod(t, 10) < 0.001, x, 0), 25)"}
        history: {x: 1}
    """)
    np.testing.assert_allclose(epilag.simulate(model, [1, 107, 1003])["y"], [0.003, 0.002, 0.003], rtol=1e-6)


def test_an_outcome_has_the_range_of_each_output(model_from):
    """x is constant, so its steps are far longer than the waves."""
    model = model_from("""
        equations: {x: 0}
        pulses: {p: {at: [90, 100], set: {x: 2*x}}}
        outputs: {wave: 2 + sin(5*t), week: "integral(cos(t), 2)", twice: 2*x, none: log(-x)}
        history: {x: 1}
    """)
    row = epilag.classify_outcomes(model, 100).iloc[0]
    ranges = row[[f"{name}_{what}" for name in ("wave", "week", "twice") for what in ("final", "min", "max")]]
    exact = [2 + np.sin(500), 1, 3, np.sin(100) - np.sin(98), -2 * np.sin(1), 2 * np.sin(1), 8, 2, 8]
    np.testing.assert_allclose(ranges.astype(float), exact, rtol=1e-6)
    assert row[["none_final", "none_min", "none_max"]].isna().all()


def test_outputs_leave_the_compartments_and_the_fate_as_they_are(model_from, sir):
    plain, counted = model_from(sir), model_from(sir + 'outputs: {cases: "integral(F, 70)"}')
    outcome, with_cases = (epilag.classify_outcomes(m, 3000, histories={"count": 2}) for m in (plain, counted))
    assert with_cases[outcome.columns].equals(outcome)
    assert with_cases["cases_final"].tolist() == pytest.approx([70 * 0.01 * (1 - 0.11 / 0.5)] * 3, rel=1e-5)


def test_an_output_does_not_show_the_rescaling_of_a_tiny_value(model_from):
    model = model_from("""
        equations: {I: exp(-1)*I(t - 1) - 2*I}
        new_infections: {I: exp(-1)*I(t - 1)}
        outputs: {now: I, before: I(t - 1), week: "integral(I, 7)", long: "integral(I, 700)"}
        history: {I: exp(-t)}
    """)
    row = epilag.simulate(model, [1000], rtol=1e-9).loc[0, "I":"long"].astype(float)
    np.testing.assert_allclose(row, [0, 0, 0, 0, np.exp(-300)], rtol=1e-5)
