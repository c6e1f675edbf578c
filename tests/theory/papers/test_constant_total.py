import pytest

import epilag
from epilag.theory.papers.recognition import explain_families

BIRTHS = """
    parameters: {{mu: 0.02, gamma: 0.01, beta: 0.06, delta: 0.007, tau: 0.1, size: 5000}}
    definitions:
      N: S + I + R
      F: beta*S*I(t - tau)/(1 + 0.1*S/N)/(1 + 0.1*I(t - tau)/N)/{total}
    equations:
      S: {births} - mu*S - F + delta*R
      I: F - (mu + gamma)*I
      R: gamma*I - (mu + delta)*R
    new_infections: {{I: F}}
    history: {{S: 0.9*size, I: 0.1*size, R: 0}}
    """
WITHOUT_S = """
    parameters: {mu: 0.02, gamma: 0.01, beta: 0.06, delta: 0.007, tau: 0.1}
    definitions:
      F: beta*(1 - I - R)/(1 + 0.1*(1 - I - R))*I(t - tau)/(1 + 0.1*I(t - tau))
    equations:
      I: F - (mu + gamma)*I
      R: gamma*I - (mu + delta)*R
    new_infections: {I: F}
    history: {I: 0.05, R: 0.05}
    """


def matching(model):
    return {family.source for family in explain_families(model) if family.matches}


@pytest.mark.parametrize(
    ("text", "size", "names"),
    [(BIRTHS.format(births="mu*N", total="N"), 5000, "SIR"), (WITHOUT_S, 1, "IR")],
    ids=["births", "no S"],
)
def test_enatsus_example_is_recognised_through_its_total(model_from, read, text, size, names):
    respelled, original = read(model_from(text), "enatsu"), read("sirs_waning", "enatsu")
    assert matching(respelled.model) == {"enatsu"}
    assert respelled.verdicts == original.verdicts
    assert respelled.constants["delta*"] == pytest.approx(0.0090789, rel=1e-4)
    assert set(respelled.bounds) == set(names)
    for name in names:
        assert respelled.bounds[name].lower == pytest.approx(size * original.bounds[name].lower, rel=1e-9)
    assert respelled.rows(epilag.check_theorems)["histories"].dropna().str.contains("the total of").all()


def test_vertical_transmission_with_all_three_compartments(model_from, read):
    model = model_from("""
        parameters: {beta: 0.9, alpha: 0.5, mu: 0.05, gamma: 0.2, delta: 0.6, tau: 4}
        definitions:
          F: beta*S*I(t - tau)/(1 + alpha*S)
        equations:
          S: mu*(S + R) + mu*delta*I - F - mu*S
          I: F + mu*(1 - delta)*I - (mu + gamma)*I
          R: gamma*I - mu*R
        new_infections: {I: F}
        history: {S: 0.95, I: 0.01, R: 0.04}
        """)
    for source in ("liu_zhang", "epilag"):
        assert read(model, source).verdicts == read("sir_vertical", source).verdicts
    assert read(model, "liu_zhang").constants["R0"] == pytest.approx(0.9 / 1.5 / 0.23)


def test_the_total_sets_the_threshold(model_from, read):
    model = model_from("""
        parameters: {mu: 0.02, gamma: 0.18, beta: 0.001, size: 100}
        delays:
          L: {family: uniform, min: 0, max: 4}
        definitions:
          F: beta*S*mean(exp(-mu*L)*I(t - L))
        equations: {S: mu*(S + I + R) - mu*S - F, I: F - (mu + gamma)*I, R: gamma*I - mu*R}
        new_infections: {I: F}
        history: {S: size - 1, I: 1, R: 0}
        """)
    # R0 is size/200 times the mean survival (1 - exp(-0.08))/0.08, and so 1 at a size of 208.1.
    below, above = (read(model, "mccluskey", size=size).verdicts for size in (208, 208.2))
    assert (below["disease_free_global"], below["endemic_global"]) == ("applies", "fails")
    assert (above["disease_free_global"], above["endemic_global"]) == ("fails", "applies")


@pytest.mark.parametrize(("births", "total"), [("mu*size", "N"), ("1.01*mu*N", "N"), ("mu*N", "N(t - tau)")])
def test_a_total_that_converges_or_grows_or_is_read_in_the_past_is_not_taken_as_a_number(model_from, births, total):
    assert matching(model_from(BIRTHS.format(births=births, total=total))) == set()
