import math
import re
from pathlib import Path

import pytest

from epilag.commands.terminal import aligned, wrapped
from epilag.files.document import Text
from epilag.model.expressions.scope import Scope
from epilag.model.expressions.symbols import parameter


def section(out, title):
    """The text under a title, as one line."""
    return " ".join(re.search(rf"^{title}\n(.*?)(?=^\S|\Z)", out, re.MULTILINE | re.DOTALL)[1].split())


def test_a_published_point_is_shown_with_its_published_numbers(epilag):
    status, out, _ = epilag("show", "sirs_waning")
    assert status == 0
    assert "dI/dt = F - (mu + gamma)*I" in section(out, "Model")
    assert section(out, "Threshold").startswith("R0 = 1.818")
    assert re.search(r"endemic 0\.544\d+ 0\.332\d+ 0\.123\d+ stable", section(out, "Equilibria"))
    assert "exp(-lambda*tau)" in section(out, "Characteristic equation")
    assert re.search(r"Theorem 1\.1 fails [^.]* R0 <= 1 \(1\.818182 against 1\)", section(out, "Theorems"))
    assert re.search(r"Not in the family of McCluskey: .*delta", section(out, "Theorems"))
    assert max(map(len, out.splitlines())) <= 100


def test_the_formula_can_be_pasted_into_a_model_file(epilag):
    out = epilag("show", "seir_latent", "--set", "τ=10").out
    number, formula = re.search(r"R0 = (\S+)\n +?= (.*)", out).groups()
    values, expected = {"mu": 0.01, "beta": 0.5, "gamma": 0.2, "tau": 10}, 0.5 * math.exp(-0.1) / 0.21
    pasted = Scope(frozenset(values)).read(Text(formula)).subs({parameter(k): v for k, v in values.items()})
    assert [float(number), float(pasted)] == pytest.approx([expected] * 2, rel=1e-6)


def test_an_r0_close_to_one_shows_its_side(epilag):
    assert "R0 = 1.00000001\n" in epilag("show", "sirs_waning", "--set", "beta=0.033*1.00000001").out


def test_a_plain_equation_has_roots_and_no_r0(epilag):
    Path("lambert.yaml").write_text("equations: {x: -x(t - 1)}\nhistory: {x: 1}")
    out = epilag("show", "lambert.yaml").out
    assert "no R0" in section(out, "Threshold")
    assert "stable -0.3181315 ± 1.337236i" in section(out, "Equilibria")  # Lambert's W(-1)


def test_a_forced_model_says_why_it_has_no_analysis(epilag):
    Path("forced.yaml").write_text("model: sirs_waning\ndefinitions: {beta: 1 + cos(t)}")
    status, out, _ = epilag("show", "forced.yaml")
    assert status == 0
    assert "depends on t" in section(out, "Threshold")
    assert "% The model depends on t" in epilag("show", "forced.yaml", "--latex").out


def test_latex_is_plain_ascii_with_matching_braces(epilag):
    Path("greek.yaml").write_text(
        "parameters: {β₁: 2, μ: 1}\nequations: {I₁: β₁*(1 - I₁)*I₁(t - 1) - μ*I₁}\n"
        "new_infections: {I₁: β₁*(1 - I₁)*I₁(t - 1)}\nhistory: {I₁: where(t < -1, 0, 0.1)}",
        encoding="utf-8",
    )
    out = epilag("show", "greek.yaml", "--latex").out
    assert r"R_0 = \frac{\beta_{1}}{\mu}" in out
    assert r"\frac{dI_{1}}{dt} &= " in out
    assert out.isascii()
    assert out.count("{") == out.count("}")
    assert not re.search(r"\\lt\b|_\{\w*\}_", out)


def test_a_formula_breaks_before_a_sign_and_outside_short_brackets(monkeypatch):
    monkeypatch.setenv("COLUMNS", "60")
    lines = wrapped(" + ".join(["beta*(mu + gamma)"] * 6), "x = ")
    assert len(lines) > 1
    assert all(line.startswith("    + beta") for line in lines[1:])


def test_a_table_that_is_too_wide_is_turned(monkeypatch):
    monkeypatch.setenv("COLUMNS", "60")
    assert [line.split() for line in aligned(["a", "b"], [[1, None]])] == [["a", "b"], ["1", "-"]]
    assert [line.split() for line in aligned(["name"] * 20, [[1] * 20])] == [["name", "1"]] * 20
