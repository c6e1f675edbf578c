"""Hopf points and folds of several groups in head counts, against a linearisation by hand."""

import numpy as np
import pytest
from scipy.optimize import fsolve, minimize_scalar

import epilag

SIZES, RECOVERY = np.array([1e7, 3.7e5, 6e7]), np.array([0.2, 0.13, 0.31])
CONTACTS = np.array([[1, 0.3, 0.4], [0.7, 1.4, 0.1], [0.2, 0.05, 0.9]])
MU, GROUPS = 4e-5, range(3)


def model_text(births, recovered, treatment="0"):
    """SIRS groups. Immunity lasts omega, or else wanes at the rate 1/omega."""
    lines = {key: [] for key in ("definitions", "equations", "stages", "new_infections", "history")}
    for a in GROUPS:
        force = " + ".join(f"{CONTACTS[a, b]}*I{b}/{SIZES[b]}" for b in GROUPS)
        waning = f"outflow(R{a})" if recovered == "stage" else f"R{a}/omega"
        born = f"S{a} + I{a} + R{a}" if births == "conserving" else SIZES[a]
        cured = f"{RECOVERY[a]}*I{a} + {treatment.format(I=f'I{a}', N=SIZES[a])}"
        lines["definitions"] += [f"F{a}: beta*S{a}*({force})", f"G{a}: {cured}"]
        lines["equations"] += [f"S{a}: mu*({born}) - mu*S{a} - F{a} + {waning}", f"I{a}: F{a} - G{a} - mu*I{a}"]
        lines["new_infections"] += [f"I{a}: F{a}"]
        lines["history"] += [f"S{a}: {SIZES[a]}", f"I{a}: 0"]
        if recovered == "stage":
            lines["stages"] += [f"R{a}: {{inflow: G{a}, duration: omega, loss: mu}}"]
        else:
            lines["equations"] += [f"R{a}: G{a} - mu*R{a} - {waning}"]
            lines["history"] += [f"R{a}: 0"]
    sections = ("\n  ".join([f"{key}:", *entries]) for key, entries in lines.items() if entries)
    return "\n".join([f"parameters: {{beta: 0.3, mu: {MU}, omega: 200}}", *sections])


@pytest.mark.parametrize("births", ["constant", "conserving"])
def test_the_hopf_point_of_groups_with_a_fixed_time_of_immunity(model_from, births):
    def determinant(unknowns):
        omega, frequency = unknowns
        kept, leaving = np.exp(-MU * omega), RECOVERY + MU
        absent = 1 + RECOVERY * (1 - kept) / MU  # infected and immune, for each infected
        shares = fsolve(lambda i: 0.3 * (1 - absent * i) * (CONTACTS @ i) / i - leaving, 0.6 / absent, xtol=1e-12)
        by_s, by_i = np.diag(0.3 * CONTACTS @ shares), 0.3 * (1 - absent * shares)[:, None] * CONTACTS
        now = np.block([[-by_s - MU * np.eye(3), -by_i], [by_s, by_i - np.diag(leaving)]])
        past = np.kron([[0, 1], [0, 0]], np.diag(kept * RECOVERY))
        value = np.linalg.det(1j * frequency * np.eye(6) - now - past * np.exp(-1j * frequency * omega))
        return value.real, value.imag

    table = epilag.find_boundaries(model_from(model_text(births, "stage")), {"omega": (5, 120)})
    assert set(table["status"]) == {"ok"}
    first = table.query("changes_stability")
    assert list(first["kind"]) == ["hopf"]
    np.testing.assert_allclose(first[["omega", "frequency"]], [fsolve(determinant, [35, 0.12], xtol=1e-12)], rtol=1e-8)


def test_the_fold_of_conserved_groups_with_limited_treatment(model_from):
    def beta_at(level):
        """The beta at which the groups' infected shares have this geometric mean, from the steady-state equations."""

        def balance(logs):
            shares = np.exp(logs[1:])
            cure = RECOVERY + 0.2 / (1 + 3000 * shares)
            susceptible = 1 - shares * (1 + cure / (MU + 1 / 200))
            return [
                logs[1:].mean() - level,
                *(np.exp(logs[0]) * susceptible * (CONTACTS @ shares) / shares - cure - MU),
            ]

        return np.exp(fsolve(balance, [-1.5, level, level, level], xtol=1e-12)[0])

    model = model_from(model_text("conserving", "waning", "0.2*{I}/(1 + 3000*{I}/{N})"))
    table = epilag.find_boundaries(model, {"beta": (0.05, 0.3)})
    fold = minimize_scalar(beta_at, bounds=(-9, -5), options={"xatol": 1e-7}).fun
    threshold = 1 / np.linalg.eigvals(CONTACTS / (RECOVERY + 0.2 + MU)).real.max()
    assert set(table["status"]) == {"ok"}
    np.testing.assert_allclose(table.query("kind == 'fold'")["beta"].min(), fold, rtol=1e-8)
    np.testing.assert_allclose(table.query("kind == 'threshold'")["beta"].min(), threshold, rtol=1e-8)
