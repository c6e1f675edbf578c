import csv
import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest


def store(table, **options):
    Path("study").mkdir()
    table.to_parquet("study/outcomes.parquet", **options)


@pytest.mark.parametrize("arguments", ["study outcomes", "study/outcomes", "study/outcomes.parquet"])
def test_every_digit_and_row_arrives_under_one_header(arguments, epilag):
    values = [0.1 + 0.2, -1e-300, np.nan, np.inf, 2 / 3]
    table = pd.DataFrame({"point": range(5), "β": values, "fate": ["a", 'b,"c"', None, "d\ne", "a"]})
    store(table.astype({"fate": "category"}), row_group_size=2)
    assert epilag("export", *arguments.split(), "--out", "new/table.csv") == (0, "", "")
    assert pd.read_csv("new/table.csv").equals(table)


def test_text_cannot_become_a_formula_in_a_spreadsheet(epilag):
    store(pd.DataFrame({"=name": ["=1+1", " @sum(1)", "-x", "a=b"], "value": [-1.5] * 4}))
    rows = list(csv.reader(io.StringIO(epilag("export", "study", "outcomes").out)))
    assert rows == [["'=name", "value"], ["'=1+1", "-1.5"], ["' @sum(1)", "-1.5"], ["'-x", "-1.5"], ["a=b", "-1.5"]]


@pytest.mark.filterwarnings("default")
def test_an_empty_table_keeps_its_header_and_says_why(epilag):
    table = pd.DataFrame({"point": np.zeros(0, int)})
    table.attrs["note"] = "There is no R0."
    store(table)
    assert epilag("export", "study", "outcomes") == (0, "point\n", "note: the table is empty. There is no R0.\n")


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        ("study", "name one of its tables too: cut, outcomes"),
        ("study outcome", "Did you mean 'outcomes'?"),
        ("study outcomes --out study/outcomes.parquet", "the output is CSV"),
        ("study cut --out table.csv", "not a whole Parquet table"),
    ],
)
def test_a_refusal_loses_nothing(arguments, advice, epilag):
    store(pd.DataFrame({"point": [0]}))
    Path("study/cut.parquet").write_bytes(Path("study/outcomes.parquet").read_bytes()[:-9])
    Path("table.csv").write_text("mine")
    status, _, err = epilag("export", *arguments.split())
    assert (status, advice in err) == (2, True)
    assert (Path("table.csv").read_text(), len(pd.read_parquet("study/outcomes.parquet"))) == ("mine", 1)
