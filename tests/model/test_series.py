"""Data, pulses and outputs, as far as the model file goes. The solver's tests run them."""

import pickle

import pytest
import sympy as sp

import epilag
from epilag import InputError
from epilag.model.expressions.evaluate import vectorise
from epilag.model.expressions.symbols import TIME, parameter, state

REST = "equations: {x: -m*x}\nhistory: {x: 1}\n"


@pytest.fixture
def series(tmp_path):
    def read(table, entry="", head="start: 2020-03-01"):
        (tmp_path / "m.csv").write_bytes(table.encode("cp1252"))
        (tmp_path / "model.yaml").write_text(f"{head}\ndata:\n  m: {{file: m.csv{entry}}}\n{REST}")
        model = epilag.load_model(tmp_path / "model.yaml")
        assert tmp_path / "m.csv" in model.files
        return model.data["m"].times, model.data["m"].values

    return read


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "table",
    [
        "date,parks,m\n2020-03-02,7,1\n2020-03-15,8,0.5\n",
        "Mobilität;;\r\nDatum;Parks;M\r\n02.03.2020;7;1\r\n15.03.20;8;0,5\r\nQuelle: Amt;;\r\n",
        "day,value\n02/03/2020,1\n15/03/2020,0.5\n",
        "day,value\n3/15/20,50%\n3/2/20,100%\n",
        ',region,when,share\n0,A,2 Mar 2020,1\n1,A,"March 15, 2020",0.5\n',
        "date\tm\n20200302\t1\n20200315\t0.5\n",
        "2020-03-02 00:00:00,1\n2020-03-15T00:00,0.5\n",
        "m,t\n1,1\n0.5,14\n",
        "1;1\n14;0,5\n",
    ],
)
def test_forms_of_a_table(series, table):
    assert series(table) == ((1, 14), (1, 0.5))


def test_dates_count_in_the_unit_of_time(series):
    table = "date,a,b\n2020-02-23,1,3\n2020-03-15,2,4\n"
    assert series(table, ", column: b", "start: 1 March 2020\nunit: week") == ((-1, 2), (3, 4))


@pytest.mark.parametrize(
    ("table", "line", "cause"),
    [
        ("date,m\n01/03/2020,1\n01/04/2020,2\n", 2, "ambiguous"),
        ("date,m\n13/03/2020,1\n03/14/2020,2\n", 3, "no such day"),
        ("date,m\n2020-03-01,1\n2020-02-30,2\n", 3, "no such day"),
        ("date,m\n2020-03-01,1\nsoon,2\n2020-03-05,2\n", 3, "not a date"),
        ("date,m\n2020-03-01,1\n2020-03-02,\n2020-03-03,1\n", 3, "the cell is empty"),
        ("date,m\n2020-03-01,1\n2020-03-01,2\n", 3, "given twice"),
        ("date,m\n2020-03-01,0,5\n2020-03-02,0,7\n", 2, "belongs to no heading"),
        ("date,m\n43892,1\n43905,2\n", 2, "a spreadsheet's number for a date"),
        ("date,a,b\n2020-03-01,1,2\n2020-03-02,2,3\n", 1, "as `column`"),
        ("week,m\n2020-W09,1\n2020-W10,2\n", None, "no row has a time and a value"),
        ("when,n,m\n2020-W09,1,1\n2020-W10,2,2\n", 2, "neither a time nor a date"),
    ],
)
def test_a_faulty_table_gets_its_line(series, table, line, cause):
    with pytest.raises(InputError, match=cause) as caught:
        series(table)
    assert (caught.value.file.name, caught.value.line) == ("m.csv", line)


def test_everything_comes_back_from_the_source_without_its_file(tmp_path, model_from):
    (tmp_path / "m.csv").write_text("date,old,young\n2020-03-01,1,2\n2020-03-04,0.1,3\n")
    (tmp_path / "model.yaml").write_text(
        """
start: 2020-03-01
indices: {a: [young, old]}
parameters: {p[a]: [0.5, 0.1], w: 7}
data:
  m[a]: {file: m.csv, between: step, outside: hold}
equations:
  x[a]: -m[a](t - 1)*x[a]*mod(t, 2)
pulses:
  campaign: {at: [2020-03-11, w], set: {x[a]: (1 - p[a])*x[a]}}
outputs:
  cases[a]: integral(x[a], w)
  total: sum(x[a], a)
history: {x[a]: m[a]}
"""
    )
    model = epilag.load_model(tmp_path / "model.yaml")
    assert model.additions == {"data", "pulses", "outputs", "steps"}
    assert not model.autonomous
    assert not model.warnings
    assert (model.data["m_old"].values, model.data["m_young"].values) == ((1, 0.1), (2, 3))
    assert model.pulses["campaign"].at == (10, parameter("w"))
    assert model.pulses["campaign"].assignments["x_old"] == (1 - parameter("p_old")) * state("x_old")
    assert list(model.outputs) == ["cases_young", "cases_old", "total"]
    assert model_from(model.source).digest == pickle.loads(pickle.dumps(model)).digest == model.digest
    for old, new in (("0.1]", "0.2]"), ("2020-03-11", "2020-03-12"), ("sum(x", "2*sum(x"), ("step", "linear")):
        assert old in model.source
        assert model_from(model.source.replace(old, new)).digest != model.digest


def test_mod_floor_and_ceil_unless_they_are_declared(model_from):
    model = model_from("equations: {x: mod(t, 7), y: floor(t) + 10*ceil(t)}\nhistory: {x: 0, y: 0}")
    assert vectorise(list(model.equations.values()), [TIME])(-1.5).tolist() == [5.5, -12]
    own = model_from("parameters: {mod: 2}\ndefinitions: {floor(u): u}\nequations: {x: floor(mod)}\nhistory: {x: 0}")
    assert (own.equations["x"], own.additions) == (parameter("mod"), set())


def test_first_is_every_unless_given(model_from):
    model = model_from("equations: {x: -x}\npulses: {up: {every: 5, set: {x: x + 1}}}\nhistory: {x: 1}")
    assert model.pulses["up"].first == sp.Integer(5)


@pytest.mark.parametrize(
    ("entry", "cause"),
    [
        ("pulses: {p: {set: {x: 1}}}", "either `every`"),
        ("pulses: {p: {every: 0, set: {x: 1}}}", "every is not positive"),
        ("pulses: {p: {at: -1, set: {x: 1}}}", "before 0"),
        ("pulses: {p: {at: [1, 1], set: {x: 1}}}", "listed twice"),
        ("pulses: {p: {at: [x], set: {x: 1}}}", "cannot depend on the compartment"),
        ("pulses: {p: {at: [2020-03-01], set: {x: 1}}}", "has no `start`"),
        ("pulses: {p: {at: 1, set: {z: 1}}}", "not a compartment"),
        ("pulses: {p: {at: 1, set: {E: 1}}}", "is a stage"),
        ("outputs: {x: 2*x}", "duplicate name"),
        ("outputs: {status: x}", "clashes with a column"),
        ("outputs: {c: integral(x, t)}", "only numbers and parameters"),
        ("outputs: {c: integral(x, -1)}", "negative"),
        ("outputs: {c: integral(E, 1)}", "'E' has no history"),
        ("data: {m: {times: [0, 1], values: [1]}}", "of equal length"),
        ("data: {m: {times: [0], values: [1]}}", "two times or more"),
        ("data: {m: {times: [0, 1], values: [1, 2], between: spline}}", "'linear' or 'step'"),
        ("data: {x: {times: [0, 1], values: [1, 2]}}", "duplicate name"),
        ("start: 01/03/2020", "ambiguous"),
    ],
)
def test_a_faulty_entry(refusal, entry, cause):
    error = refusal(f"equations: {{x: -x}}\nstages: {{E: {{inflow: x, duration: 1}}}}\nhistory: {{x: 1}}\n{entry}\n")
    assert cause in error.cause
    assert error.line
