"""What a model file means, and the faults that it can have."""

import pickle

import pytest
import sympy as sp

from epilag import load_model
from epilag.model.expressions.symbols import TIME, Mean, lag_symbol, parameter, state
from epilag.model.load import catalogue

beta, gamma, mu, tau = map(parameter, ["beta", "gamma", "mu", "tau"])


def test_a_file_gives_its_equations_with_the_definitions_written_out(sir, model_from):
    model, infection = model_from(sir), beta * state("S") * state("I", tau)
    assert model.equations == {"S": mu - mu * state("S") - infection, "I": infection - (gamma + mu) * state("I")}
    assert model.new_infections == {"I": infection}
    assert model.parameters == {"beta": 0.5, "gamma": 0.1, "mu": 0.01, "tau": 2}


@pytest.mark.parametrize("key", ["S'", "S′(t)", "Ṡ", "dS/dt", "dS(t)/dt", "d S / d t", "d/dt S", "dSdt", "dS_dt"])
def test_the_ways_to_write_a_derivative(key, sir, edited, model_from):
    assert model_from(edited("  S:", f"  {key}:")).digest == model_from(sir).digest


@pytest.mark.parametrize(
    "pieces",
    [
        ("mu: 0.01", "mu: 1e-2", "gamma: 0.1", "gamma: 1/10"),
        ("beta*S*I(t - tau)", "β×S(t)·I(t − τ)", "mu*S", "µ*S"),
        ("{S: 0.9, I: 0.1}", "{I(t): .1, S(0): 9/10}"),
        ("F: beta*S*I(t - tau)", "F(t): beta*S*I(t - tau)"),
        ("F: beta*S*I(t - tau)", "G: beta*I\n  F: S*G(t - tau)"),
        ("F: beta*S*I(t - tau)", "f(S, I): beta*S*I\n  F: f(S, I(t - tau))"),
        ("I(t - tau)", "mean(I(t - L))", "equations", "delays: {L: {family: fixed, value: tau}}\nequations"),
        ("{I: F}", "{I: I(t - tau)*S*beta}"),
        ("parameters", "# A comment\nformat_version: 1\ndescription: words\nparameters"),
    ],
)
def test_the_ways_to_write_one_model(pieces, sir, edited, model_from):
    assert model_from(edited(*pieces)).digest == model_from(sir).digest


@pytest.mark.parametrize("pieces", [("0.01", "0.011"), ("t - tau", "t - 2*tau"), ("I: 0.1", "I: 0.2")])
def test_other_mathematics_has_another_hash(pieces, sir, edited, model_from):
    assert model_from(edited(*pieces)).digest != model_from(sir).digest


@pytest.mark.parametrize("name", ["N", "no", "on", "null", "E", "lambda", "pi", "exp", "e", "s", "I₂", "Λ"])
def test_a_declared_name_is_a_plain_name(name, model_from):
    model = model_from(f"equations:\n  {name}: -{name}(t - 1)^2\nhistory:\n  {name}: 1")
    assert model.equations == {name: -(state(name, 1) ** 2)}


def test_a_subscript_can_be_typed_in_three_ways(model_from):
    model = model_from("parameters: {μ₁: 2}\nequations: {x: μ₁*mu1*mu_1}\nhistory: {x: 1}")
    assert model.equations["x"] == parameter("μ₁") ** 3


def test_a_parameter_may_be_defined_from_later_ones(edited, model_from):
    model = model_from(edited("beta: 0.5", "beta: R0*(gamma + mu), R0: 3"))
    assert model.parameters["beta"] == pytest.approx(0.33)


def test_a_past_value_of_a_term_shifts_its_time_too(model_from):
    model = model_from("definitions: {G: cos(t)*x(t - 1)}\nequations: {x: G(t - 2)}\nhistory: {x: 1}")
    assert model.equations["x"] == sp.cos(TIME - 2) * state("x", 3)


def test_nested_means_over_one_delay_are_independent(model_from):
    model = model_from("""
        delays: {L: {family: uniform, min: 0, max: 1}}
        definitions: {G: mean(x(t - L))}
        equations: {x: mean(G(t - L))}
        history: {x: 1}
    """)
    outer, inner = model.equations["x"].lag, model.equations["x"].body.lag
    assert {outer, inner} == {lag_symbol("L"), lag_symbol("L", 1)}
    assert model.equations["x"] == Mean(Mean(state("x", outer + inner), inner), outer)


@pytest.mark.parametrize(
    ("old", "new", "line", "advice"),
    [
        ("equations", "equation", 4, "Did you mean 'equations'?"),
        ("history", "initial_conditions", 8, "under `history`"),
        ("history", "t_end: 9\nhistory", 8, "study file"),
        ("(gamma + mu)", "(gama + mu)", 6, "unknown name 'gama'. Did you mean 'gamma'?"),
        ("beta*S*I", "beta S I", 3, "no '*'"),
        ("mu - mu*S", "mu(1 - S)", 5, "write 'mu*(...)'"),
        ("F: beta", "G: F\n  F: G*beta", 3, "circular definition: F -> G -> F"),
        ("gamma: 0.1, mu: 0.01", "gamma: mu, mu: gamma", 1, "circular definition"),
        ("t - tau", "t + 1", 3, "lies in the future"),
        ("t - tau", "t + tau", 5, "'I(t + tau)' lies in the future"),
        ("tau: 2", "tau: -2", 1, "the delay tau is negative"),
        ("t - tau", "t - tau + 3", 5, "is negative at tau = 2"),
        (", I: 0.1}", "}", 6, "'I' has no history"),
        ("S: 0.9", "s: 0.9", 8, "Did you mean 'S'?"),
        ("S: 0.9", "S: 1 - I", 8, "cannot depend on the compartment 'I'"),
        ("I: 0.1", "I: -0.1", 8, "negative at t = 0"),
        ("beta: 0.5", "beta: .nan", 1, "not a finite number"),
        ("beta: 0.5", "beta: 1/(tau - 2)", 1, "not a finite number"),
        ("beta: 0.5", "beta: cos(t)", 1, "Move it to `definitions`"),
        ("beta: 0.5", "beta: [1, 2]", 1, "`design`"),
        ("beta: 0.5", "beta: 0.5, β: 1", 1, "duplicate name"),
        ("beta: 0.5", "beta: 0.5, S: 1", 5, "duplicate name"),
        ("beta: 0.5", "beta: 0.5, point: 1", 1, "clashes with a column"),
        ("beta: 0.5", "beta: 0.5, t: 1", 1, "'t' is the time"),
        ("  S: mu", "  N: S + I\n  S: mu", 5, "move it to `definitions`"),
        ("  S: mu", "  status: 0\n  S: mu", 5, "clashes with a column"),
        ("  S: mu", "  I': 0\n  S: mu", 7, "'I' is given twice"),
        ("  F: beta", "  unused: gama\n  F: beta", 3, "unknown name 'gama'"),
        ("{I: F}", "{I: beta*S*I}", 7, "not part of the equation of I"),
        ("I(t - tau)\n", "I(t - mean(L))\ndelays: {L: {family: uniform, min: 0, max: 1}}\n", 3, "holds a mean"),
        ("{I: F}", "{I: 2*F}", 7, "not part of the equation of I"),
        ("{I: F}", "{S: -F}", 7, "takes from S"),
    ],
)
def test_a_fault_gets_its_file_line_cause_and_mend(old, new, line, advice, edited, refusal):
    error = refusal(edited(old, new))
    assert advice in str(error)
    assert str(error).startswith(f"{error.file}, line {line}: ")


@pytest.mark.parametrize(
    ("old", "new", "kind"),
    [
        ("I(t - tau)", "I'(t - tau)", "neutral equations"),
        ("I(t - tau)", "I(t - tau)'", "neutral equations"),
        ("I(t - tau)", "İ(t - tau)", "neutral equations"),
        ("I(t - tau)", "dI(t - tau)/dt", "neutral equations"),
        ("I(t - tau)", "diff(I(t - tau), t)", "neutral equations"),
        ("  I:", "  d/dt (I(t) - I(t - tau)):", "neutral equations"),
        ("t - tau", "t - tau*S", "State-dependent delays"),
        ("t - tau", "t/2", "Time-dependent delays"),
        ("history", "stages: {E: {inflow: F, duration: 1 + I}}\nhistory", "State-dependent delays"),
        ("history", "delays: {L: {family: uniform, min: 0, max: t}}\nhistory", "Time-dependent delays"),
        ("  I:", "  I(t + 1):", "difference equations"),
        ("  I:", "  D^0.9 I:", "fractional equations"),
        ("  I:", "  I'':", "higher derivatives"),
        ("  I:", "  ∂I(t, a)/∂t:", "partial differential equations"),
        ("- F\n", "- F + S*dW\n", "Stochastic equations"),
    ],
)
def test_an_unsupported_model_is_refused_by_name(old, new, kind, edited, refusal):
    assert f"{kind} are not supported" in str(refusal(edited(old, new)))


@pytest.mark.parametrize(
    ("equation", "new"),
    [
        ("beta*(1 - I)*I - gamma*I", "beta*I - beta*I^2"),
        ("F - gamma*I + mu*(1 - tau/4)*I", "F + mu*(1 - tau/4)*I"),
        ("0.5*I - 0.2*I", "0.5*I"),
        ("(beta - mu)*I - gamma*I", "(beta - mu)*I"),
        ("-log(1 - beta)*S*I - gamma*I", "-log(1 - beta)*S*I"),
        ("(beta*S/(1 + I) - gamma)*I", "S*I/(1/beta + I/beta)"),
    ],
)
def test_new_infections_may_be_any_part_of_the_equation(equation, new, edited, model_from):
    model = model_from(edited("F - (gamma + mu)*I", equation, "{I: F}", f"{{I: {new}}}"))
    assert list(model.new_infections) == ["I"]
    assert not [warning for warning in model.warnings if "nothing uses" not in warning]


@pytest.mark.parametrize(
    ("pieces", "line", "doubt"),
    [
        (("{I: F}", "{I: F - gamma*I}"), 7, "-gamma*I looks like a loss"),
        (("F - (gamma + mu)*I", "beta*I - mu*I", "{I: F}", "{I: beta*I - mu*I}"), 7, "-mu*I looks like a loss"),
        (("F - (gamma + mu)*I", "where(t < 30, F - mu*I, F - gamma*I)"), 7, "a switch hides"),
        (("beta*S*I(t - tau)", "beta*S", "mu - mu*S", "gamma*I"), 7, "'S' feeds the infected"),
        (("{I: F}", "{I: 0}"), 7, "every entry is 0"),
        (("F: beta*", "F: beta^-mu*"), 3, "ends at its first name"),
        (("tau: 2", "tau: 2, π: 1", "mu - mu*S", "π*cos(pi*t) - mu*S"), 5, "not as the declared 'π'"),
    ],
)
def test_a_valid_model_that_may_hold_a_slip_loads_with_one_warning(pieces, line, doubt, edited, model_from):
    start = ("S: 0.9", "S: beta + gamma + mu + tau")  # so that every parameter stays in use
    with pytest.warns(UserWarning, match=f"line {line}: ") as caught:
        (kept,) = model_from(edited(*pieces, *start)).warnings
    assert doubt in kept
    assert [str(warning.message).endswith(kept) for warning in caught] == [True]


def test_the_past_of_a_constant_term_is_that_term(sir, edited, model_from):
    constant = edited("  F: beta*", "  b: beta\n  F: b(t - tau)*")
    assert model_from(constant).equations == model_from(sir).equations


@pytest.mark.parametrize(
    ("equations", "new", "missing"),
    [
        ("S: 1 - S - 3*S*I, X: 3*S*I - 2*X, I: X - I", "X: 3*S*I", "I"),
        ("S: -3*S*I, X: 3*S*I - 2*X, I: 2*X - I", "I: 2*X", "X"),
        ("S: 1 - S - 3*S*X, I: 3*S*X - I, X: I - X", "I: 3*S*X", "X"),
        ("S: 1 - S - 3*S*I, I: 3*S*I - 2*I + X, X: I - 2*X", "I: 3*S*I", "X"),
    ],
    ids=["infectious", "latent", "environment", "relapse"],
)
def test_every_compartment_that_carries_infection_must_be_listed(equations, new, missing, refusal):
    error = refusal(f"equations: {{{equations}}}\nnew_infections: {{{new}}}\nhistory: {{S: 1, X: 0, I: 0.1}}")
    assert f"Add '{missing}: 0' to `new_infections`" in str(error)


@pytest.mark.parametrize("force", ["3*I/(S + I + R)", "1 - exp(-3*I)", "0.1 + 3*I", "I^p", "where(I > p, 1, I)"])
def test_the_susceptible_and_the_immune_of_a_closed_population_need_not_be_listed(force, model_from):
    model = model_from(f"""
        parameters: {{p: 2}}
        definitions: {{F: S*({force})}}
        equations: {{S: R - F, I: F + R*I - I, R: I - R - R*I}}
        new_infections: {{I: F + R*I}}
        history: {{S: 1, I: 0.1, R: 0}}
    """)
    assert list(model.new_infections) == ["I"]


@pytest.mark.parametrize(
    ("stages", "advice"),
    [
        ("{E: {inflow: F}}", "'duration' is missing"),
        ("{E: {inflow: F, duration: -1}}", "duration is negative"),
        ("{E: {inflow: outflow(S), duration: 1}}", "outflow takes a stage"),
        ("{E: {inflow: outflow(Q), duration: 1}, Q: {inflow: outflow(E), duration: 1}}", "circular outflow"),
        ("{E: {inflow: E, duration: 1}}", "'E' has no history"),
    ],
)
def test_a_faulty_stage(stages, advice, sir, refusal):
    assert advice in str(refusal(f"{sir}stages: {stages}"))


@pytest.mark.parametrize("name", catalogue())
def test_a_model_comes_back_from_its_source_and_from_a_pickle(name, model_from):
    model = load_model(name)
    assert model_from(model.source).digest == pickle.loads(pickle.dumps(model)).digest == model.digest


def test_a_model_cannot_be_changed():
    with pytest.raises(TypeError, match="cannot be changed"):
        load_model("sirs_waning").parameters["beta"] = 1
