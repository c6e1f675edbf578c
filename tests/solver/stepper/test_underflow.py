"""What falls below the smallest double comes back right, or with the status `underflow`. Mere decay is no failure."""

import numpy as np
import pytest

import epilag

pytestmark = pytest.mark.filterwarnings("ignore:.*nothing uses")  # the models share their first lines

TURN = "definitions: {s: 'where(t < 1000, -1, 1)'}\nparameters: {zero: 0}\n"
INFECTION = "new_infections: {I: I*(1 - I)}\n"


@pytest.mark.parametrize(
    "text",
    [
        "equations: {x: s*x, I: I*(1 - I)}\nhistory: {x: 1, I: 0.5}\n" + INFECTION,
        "equations: {x: zero + s*x}\nhistory: {x: 1}",
        "equations: {x: s*x + zero*y, y: -y/2}\nhistory: {x: 1, y: 1}",
        "equations: {x: s*x + y - x, y: s*y + x - y, I: I*(1 - I)}\nhistory: {x: 1, y: 1, I: 0.5}\n" + INFECTION,
        "equations: {x: s*x*y/(x + y) + s*x/2, y: s*y}\nhistory: {x: 1, y: 1}",
    ],
)
def test_any_compartment_comes_back_right(model_from, text):
    table = epilag.simulate(model_from(TURN + text), [1000, 1500, 2000], rtol=1e-9)
    np.testing.assert_allclose(table["x"], np.exp([-1000, -500, 0]), rtol=1e-5)


def test_hosts_that_their_phage_drive_below_the_smallest_number(model_from):
    """The value is from deSolve on the logarithms."""
    model = model_from("""
        parameters: {r: 0.7, K: 1e9, a: 1e-8, B: 100, m: 0.5, lat: 0.5}
        definitions: {burst: B*a*N(t - lat)*P(t - lat)}
        equations: {N: r*N*(1 - N/K) - a*N*P, P: burst - a*N*P - m*P}
        new_infections: {P: burst}
        history: {N: 1e9, P: 100}
    """)
    np.testing.assert_allclose(epilag.simulate(model, [1100, 2950], rtol=1e-9)["N"], [0, 0.37319323], rtol=1e-3)


@pytest.mark.parametrize(
    "text",
    [
        # Its group stays large.
        "equations: {x: s*x + zero*I, I: I*(1 - I) + zero*x}\nnew_infections: {x: s*x, I: I}\nhistory: {x: 1, I: 0.5}",
        # Its rate is not linear in it.
        "equations: {x: s*x*(1 - log(x)/5000)}\nhistory: {x: 1}",
        # It follows another compartment down.
        "equations: {x: 'where(t < 1000, -3, 1)*x + y', y: -y}\nhistory: {x: 1, y: 1}",
    ],
)
def test_a_return_that_cannot_be_followed_is_right_or_a_failure(model_from, text):
    model = model_from(TURN + text)
    assert epilag.simulate(model, [990])[["x", "status"]].to_numpy().tolist() == [[0, "ok"]]
    back = epilag.simulate(model, [2000], rtol=1e-9)
    assert back["status"][0].startswith("underflow") or back["x"][0] == pytest.approx(1, rel=1e-5)


@pytest.mark.parametrize(
    "text",
    [
        "equations: {y: -2000*y + y^2, x: y(t - 1) - x}\nhistory: {x: 1, y: 1}",
        "equations: {x: -3*x + x(t - 1), y: x - y + y(t - 1)/9}\nhistory: {x: 1, y: 1}",
        "definitions: {F: 3*x*y/(x + y)}\nequations: {x: x/2 - F, y: F - 2*y}\nnew_infections: {y: F}\n"
        "history: {x: 1, y: 1}",
        "equations: {x: -x*(1 + sqrt(y)), y: x - 2*y}\nhistory: {x: 1, y: 1}",
    ],
)
def test_decay_to_nothing_is_no_failure(model_from, text):
    table = epilag.simulate(model_from(text), [1500])
    assert table[["x", "y", "status"]].to_numpy().tolist() == [[0, 0, "ok"]]


def test_a_source_that_starts_late_needs_nothing_of_what_was_lost(model_from):
    model = model_from("""
        equations: {x: "where(t < 1000, -x, 1 - x) + I*x/9", I: -I/1000}
        new_infections: {x: I*x/9, I: 0}
        history: {x: 1, I: 1e-20}
    """)
    assert epilag.simulate(model, [1001])["x"][0] == pytest.approx(1 - np.exp(-1), rel=1e-5)


def test_the_logarithm_of_a_lost_value_is_a_failure(model_from):
    model = model_from("{equations: {x: -x, z: log(x)}, history: {x: 1, z: 0}}")
    assert epilag.simulate(model, [1000])["status"][0].startswith("underflow")


@pytest.mark.parametrize("turn", [60, 1000])
def test_an_oscillation_about_zero_comes_back(model_from, turn):
    model = model_from(f"""
        definitions: {{s: "where(t < {turn}, -1, 1)"}}
        equations: {{x: s*x + y, y: s*y - x}}
        history: {{x: 1, y: 0}}
    """)
    table = epilag.simulate(model, [2 * turn], rtol=1e-9)
    np.testing.assert_allclose(table[["x", "y"]], [[np.cos(2 * turn), -np.sin(2 * turn)]], rtol=1e-4)


def test_a_delayed_oscillation_comes_back(model_from):
    """x = exp(g) cos(πt/2) with g = |t - 1000| - 1000. The delayed term is scaled to make that exact."""
    model = model_from("""
        equations: {x: "where(t < 1000, -1, 1)*x - pi/2*exp(abs(t - 1000) - abs(t - 1001))*x(t - 1)"}
        history: {x: exp(-t)*cos(pi*t/2)}
    """)
    assert epilag.simulate(model, [2000], rtol=1e-9)["x"][0] == pytest.approx(1, rel=1e-4)


def test_an_empty_compartment_that_is_seeded_by_a_lost_one_is_a_failure(model_from):
    model = model_from("{equations: {x: -x, y: 'where(t < 2000, 0, x) + y'}, history: {x: 1, y: 0}}")
    assert epilag.simulate(model, [2700])["status"][0].startswith("underflow")
