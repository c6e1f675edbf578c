"""An indexed model is the model that one would write out by hand."""

import numpy as np
import pytest

import epilag
from epilag import InputError
from epilag.study.load import load_study

pytestmark = pytest.mark.filterwarnings("ignore:.*nothing uses")

AGES = """\
indices: {a: [young, old], b: a}
parameters:
  q: 0.1
  gamma[a]: [0.25, 0.2]
  C[a, b]: [[8, 4], [1, 7]]
definitions:
  F[a]: q*S[a]*sum(C[a, b]*I[b](t - 3), b)
equations:
  dS[a]/dt: -F[a]
  I[a]': F[a] - gamma[a]*I[a]
new_infections: {I[a]: F[a]}
history: {I[old]: 0.01, S[a]: 0.5, I[a]: 0}
"""
BY_HAND = """\
parameters: {q: 0.1, gamma_young: 0.25, gamma_old: 0.2,
  C_young_young: 8, C_young_old: 4, C_old_young: 1, C_old_old: 7}
definitions:
  Fy: q*S_young*(C_young_young*I_young(t - 3) + C_young_old*I_old(t - 3))
  Fo: q*S_old*(C_old_young*I_young(t - 3) + C_old_old*I_old(t - 3))
equations: {S_young: -Fy, S_old: -Fo, I_young: Fy - gamma_young*I_young, I_old: Fo - gamma_old*I_old}
new_infections: {I_young: Fy, I_old: Fo}
history: {S_young: 0.5, S_old: 0.5, I_young: 0, I_old: 0.01}
"""


def changed(*pieces):
    text = AGES
    for old, new in zip(pieces[::2], pieces[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    return text


def test_ages_are_written_out_and_the_source_keeps_them_as_typed(model_from):
    model = model_from(AGES)
    assert model.digest == model_from(BY_HAND).digest == model_from(model.source).digest
    assert model.groups == {"S": ("S_young", "S_old"), "I": ("I_young", "I_old")}
    assert model.compartments == ("S_young", "S_old", "I_young", "I_old")
    assert "F[a]: q*S[a]*sum(C[a, b]*I[b](t - 3), b)" in model.source


@pytest.mark.parametrize(
    ("indexed", "by_hand"),
    [
        (  # neighbours, a counted index as a number, and a member's own entry
            """
            indices: {k: 3}
            parameters: {w[k]: 2*k}
            equations: {x[1]: -x[1], x[k]: x[k - 1]/w[k - 1] - k*x[k] + x[k + 1](t - w[k + 1])}
            history: {x[k]: [1, 2, w[3]]}
            """,
            """
            parameters: {w_1: 2, w_2: 4, w_3: 6}
            equations: {x_1: -x_1, x_2: x_1/w_1 - 2*x_2 + x_3(t - w_3), x_3: x_2/w_2 - 3*x_3}
            history: {x_1: 1, x_2: 2, x_3: w_3}
            """,
        ),
        (  # stages in a row, and a delay for each
            """
            indices: {k: 2}
            delays: {L[k]: {family: gamma, shape: k, scale: 2, max: .inf}}
            equations: {x: outflow(E[2]) - sum(mean(x(t - L[k])), k)}
            stages: {E[k]: {inflow: outflow(E[k - 1]) + where(k == 1, x, 0), duration: k}}
            history: {x: 1}
            """,
            """
            delays: {L_1: {family: gamma, shape: 1, scale: 2}, L_2: {family: gamma, shape: 2, scale: 2}}
            equations: {x: outflow(E_2) - mean(x(t - L_1)) - mean(x(t - L_2))}
            stages: {E_1: {inflow: x, duration: 1}, E_2: {inflow: outflow(E_1), duration: 2}}
            history: {x: 1}
            """,
        ),
        (  # labels that are no names, comparisons, a diagonal, a function, and part of an index
            """
            indices: {a: [0-4, 5-64, 65+], b: a, grown: [5-64, 65+]}
            parameters: {β[a]: [1, 2, 3]}
            definitions:
              M[a, b]: where(a < b, 1, 0)
              M[a, a]: 5
              f[a](u): beta[a]*u
            equations: {y: sum(M[a, b], a, b)*sum(f[grown - 1](y), grown) - β[65+]*y}
            history: {y: 1}
            """,
            """
            parameters: {β_0_4: 1, β_5_64: 2, β_65plus: 3}
            equations: {y: 18*(β_0_4*y + β_5_64*y) - β_65plus*y}
            history: {y: 1}
            """,
        ),
        (  # a declared name wins over the built-in one
            "{indices: {k: 1}, definitions: {sum(u, v): u - v}, equations: {x[k]: 'sum(x[k], 2)'}, history: {x_1: 1}}",
            "{equations: {x_1: x_1 - 2}, history: {x_1: 1}}",
        ),
        (  # without indices, square brackets are brackets
            "{definitions: {sum(u, v): u + v}, equations: {x: 'sum[x[t - 1], exp[x]]'}, history: {x: 1}}",
            "{equations: {x: x(t - 1) + exp(x)}, history: {x: 1}}",
        ),
    ],
)
def test_each_form_means_what_is_written_by_hand(model_from, indexed, by_hand):
    model = model_from(indexed)
    assert model.digest == model_from(by_hand).digest == model_from(model.source).digest


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("[young, old]", "[young, Young]", 1, "given twice"),
        ("b: a", "b: c", 1, "neither another index nor a count"),
        ("b: a", "b: b", 1, "defined by itself"),
        ("b: a", "b: 501", 1, "limit of 500 labels"),
        ("q: 0.1", "b: 0.1", 3, "also an index"),
        ("q: 0.1", "q: [1, 2]", 3, "expected one value"),
        ("q: 0.1", "gamma: 0.1", 3, "also declared with subscripts"),
        ("q: 0.1", "F_old: 0.1", 3, "'F_old' is also given by definitions.F[a]"),
        ("q: 0.1", "gamma[b]: 0.1", 3, "Keep one of them"),
        ("q: 0.1", "C[young, b]: 1\n  C[a, old]: 2", 3, "Give that member its own entry"),
        ("[0.25, 0.2]", "[0.25, 0.2, 0.1]", 4, "has 3 entries, and the index 'a' has 2"),
        ("[0.25, 0.2]", "0.1*a", 4, "is no number"),
        ("gamma[a]: [0.25, 0.2]", "gamma[young]: 1", 10, "gamma[old] has no entry"),
        ("[[8, 4], [1, 7]]", "[8, 4]", 5, "a list of rows"),
        ("[[8, 4], [1, 7]]", "nowhere.csv", 5, "there is no file"),
        ("(t - 3), b)", "(t - 3), a)", 7, "already in use"),
        ("(t - 3), b)", "(t - 3))", 7, "sum(expression, index)"),
        ("C[a, b]*", "C[b]*", 7, "declared as C[a,b]"),
        ("-F[a]", "-F[b]", 9, "neither in the key nor summed over"),
        ("-F[a]", "-F", 9, "Write F[a]"),
        ("-F[a]", "-F[olde]", 9, "Did you mean 'old'?"),
        ("-F[a]", "-F[1]", 9, "neither an index nor a label"),
        ("-F[a]", "-q[a]", 9, "declared without subscripts"),
        ("-F[a]", "-1/S[a - 1]", 9, "divides by zero"),
        ("I[old]: 0.01", "I[a + 1]: 0.01", 12, "cannot name a neighbour"),
        ("S[a]: 0.5", "S: 0.5", 12, "Write S[a]"),
        ("indices: {a: [young, old], b: a}", "", 9, "no `indices`"),
    ],
)
def test_a_mistake_gets_its_line_and_its_cause(refusal, old, new, line, cause):
    error = refusal(changed(old, new))
    assert cause in error.cause
    assert error.line == line


@pytest.mark.parametrize(
    "entries",
    [
        "parameters: {p[i, j, k]: 1}\nequations: {x: x}",
        "equations: {x: 'sum(x, i, j, k)'}",
        "equations: {x[i, j]: 1}",
    ],
)
def test_indices_cannot_expand_without_bound(refusal, entries):
    assert "the limit of" in refusal(f"indices: {{i: 500, j: i, k: i}}\n{entries}\n").cause


def study_of(folder, text, model=AGES):
    (folder / "model.yaml").write_text(model)
    (folder / "study.yaml").write_text(f"model: model.yaml\n{text}\n")
    return load_study(folder / "study.yaml")


@pytest.mark.parametrize(
    ("overrides", "old", "new"),
    [
        ("parameters: {gamma_old: 0.5}", "[0.25, 0.2]", "[0.25, 0.5]"),
        ("parameters: {γ[b]: 0.5}", "[0.25, 0.2]", "0.5"),
        ("parameters: {gamma_old: 1, gamma[young]: 2}", "[0.25, 0.2]", "[2, 1]"),
        ("parameters: {C[old, b]: [2, 3]}", "[1, 7]", "[2, 3]"),
        ("history: {I[a]: 0.2}", "I[old]: 0.01, S[a]: 0.5, I[a]: 0", "S[a]: 0.5, I[a]: 0.2"),
        ("history: {I_old: 0.2, S_young: 1}", "I[old]: 0.01", "I[old]: 0.2, S[young]: 1"),
    ],
)
def test_a_study_overrides_members(tmp_path, model_from, overrides, old, new):
    model = study_of(tmp_path, overrides).model
    assert model.digest == model_from(changed(old, new)).digest == model_from(model.source).digest


def test_a_study_varies_members_and_cannot_misspell_them(tmp_path):
    assert list(study_of(tmp_path, "design: {grid: {C_old_young: [1, 2]}}").design.names) == ["C_old_young"]
    for key in ("gamma_olde", "gama[a]", "gamma"):
        with pytest.raises(InputError, match=r"does not use|also declared with subscripts") as caught:
            study_of(tmp_path, f"parameters: {{{key}: 1}}")
        assert caught.value.file.name == "study.yaml"


def test_a_matrix_file_counts_by_its_numbers_and_is_not_needed_by_the_source(tmp_path, model_from):
    model, table = changed("[[8, 4], [1, 7]]", "contacts.csv"), tmp_path / "contacts.csv"
    table.write_text(",old,young\nold,7,1\nyoung,4,8\n")
    study = study_of(tmp_path, "", model)
    assert table in study.files
    assert study.model.digest == model_from(AGES).digest == model_from(study.model.source).digest
    table.write_text(",old,young\nold,7,2\nyoung,4,8\n")
    assert study_of(tmp_path, "", model).model.digest != study.model.digest


def test_labels_and_unit_change_no_result(model_from, refusal):
    model = model_from(AGES + "unit: Days\nlabels: {I[a]: Ill, S[old]: Old and well, γ: Recovery, q: Chance}\n")
    assert model.labels == {"I": "Ill", "S_old": "Old and well", "gamma": "Recovery", "q": "Chance"}
    assert (model.unit, model.digest) == ("day", model_from(AGES).digest)
    assert model_from(model.source).labels == model.labels
    assert "Did you mean 'gamma'?" in refusal(AGES + "labels: {gama: Recovery}").cause
    assert "unknown unit" in refusal(AGES + "unit: fortnight").cause


def test_r0_of_the_catalogues_ages_is_that_of_their_next_generation_matrix():
    model = epilag.load_model("seir_ages")
    contacts, shares = np.array([[8, 4.5, 0.5], [1.5, 7, 1], [0.5, 3, 2]]), np.array([0.2, 0.6, 0.2])
    ageing = 1 / (80 * 365) / shares
    transitions = np.diag(0.2 + ageing) - np.diag(ageing[:-1], -1)
    expected = max(abs(np.linalg.eigvals(0.04 * shares[:, None] * contacts / shares @ np.linalg.inv(transitions))))
    assert epilag.find_thresholds(model)["r0"].item() == pytest.approx(expected, rel=1e-9)
