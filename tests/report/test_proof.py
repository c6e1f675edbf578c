import os
import shutil
import subprocess

import pandas as pd
import pytest

import epilag
from epilag.report import latex
from epilag.report.pages.markup import with_formulas

GREEK = """
parameters: {β₁: 0.5, μ: 0.01, gamma_I: 0.2, τ: 2}
definitions: {F: β₁*S*I₁(t - τ)}
equations: {S: μ - μ*S - F, I₁: F - (μ + gamma_I)*I₁}
new_infections: {I₁: F}
history: {S: 0.9, I₁: 0.1}
"""


@pytest.fixture
def compile_tex(tmp_path):
    """The log of a real pdfLaTeX."""
    if not shutil.which("pdflatex"):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("pdflatex is not installed")

    def run(document):
        (tmp_path / "proof.tex").write_text(document, encoding="utf-8")
        done = subprocess.run(["pdflatex", "-halt-on-error", "proof.tex"], cwd=tmp_path, capture_output=True)
        assert done.returncode == 0, done.stdout.decode(errors="replace")[-1500:]
        return done.stdout.decode(errors="replace")

    return run


@pytest.mark.parametrize(
    ("name", "parameters"),
    [("seir_latent", None), ("seir_latent", {"beta": 0.1}), ("host_vector", None), ("sirs_fixed_immunity", None)],
)
def test_the_proof_compiles_and_fits_the_page(compile_tex, name, parameters):
    assert "Overfull" not in compile_tex(epilag.write_proof(epilag.load_model(name), parameters))


def test_greek_names_and_signs_in_the_title_compile(compile_tex, tmp_path):
    (path := tmp_path / "100% of a_b & {c}.yaml").write_text(GREEK, encoding="utf-8")
    document = epilag.write_proof(epilag.load_model(path))
    assert r"100\% of a\_b \& \{c\}" in document
    assert document.isascii()
    compile_tex(document)


def test_the_proof_follows_the_side_of_the_threshold():
    # R0 = beta exp(-mu tau)/(mu + gamma), which is 2.26 at the file's values.
    model = epilag.load_model("seir_latent")
    above, below = (epilag.write_proof(model, {"beta": beta}) for beta in (0.5, 0.1))
    for claim, side in (("Extinction by comparison. ", below), ("Uniform persistence. ", above)):
        assert [document for document in (above, below) if claim in document] == [side]
    assert r"\beta = 0.1$" in below


def test_a_model_without_infection_gets_a_document_that_says_why(compile_tex, model_from):
    document = epilag.write_proof(model_from("equations: {x: -x(t - 1)}\nhistory: {x: 1}"))
    assert r"new\_infections" in document
    compile_tex(document)


def test_several_points_are_refused():
    with pytest.raises(epilag.InputError, match="one point, and 2 are given"):
        epilag.write_proof(epilag.load_model("seir_latent"), pd.DataFrame({"beta": [0.1, 0.5]}))


def test_a_long_sum_breaks_only_outside_its_groups():
    term = r"\frac{a + b}{c} \left(x - y\right)"
    rows = latex.aligned([("V", "= " + " + ".join([term] * 20))]).splitlines()[1:-1]
    assert len(rows) > 1
    assert sum(row.count(term) for row in rows) == 20


def test_the_text_around_a_formula_is_escaped_for_the_page():
    assert str(with_formulas("<b> and $x$")).startswith("&lt;b&gt; and <math><mrow><mi>x</mi>")
