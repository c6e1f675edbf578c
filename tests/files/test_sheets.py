"""Tables as spreadsheets write them, read here as a study's design."""

import datetime
import io

import openpyxl
import pandas as pd
import pytest

from epilag import InputError
from epilag.study.load import load_study

MODEL = "parameters: {beta: 1, μ₁: 1, N: 1, n: 1}\nequations: {x: -beta*μ₁*N*n*x}\nhistory: {x: 1}\n"
CLEAN = {"beta": [0.5, 0.001], "μ₁": [1200, -2.5]}


@pytest.fixture
def read(tmp_path):
    (tmp_path / "model.yaml").write_text(MODEL, encoding="utf-8")
    (tmp_path / "study.yaml").write_text("model: model.yaml\ndesign: {table: points}\n")

    def columns(content):
        (tmp_path / "points").write_bytes(content.encode() if isinstance(content, str) else content)
        return load_study(tmp_path / "study.yaml").design.points().drop(columns="point").to_dict("list")

    return columns


def workbook(**sheets):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(stream)
    return stream.getvalue()


SAVED = {
    "clean": "beta,μ₁\n0.5,1200\n0.001,-2.5\n",
    "semicolons and decimal commas": "beta;mu1\r\n0,5;1200\r\n1,0E-03;-2,5\r\n",
    "quoted decimal commas": 'beta,mu1\n"0,5",1200\n"0,001","-2,5"\n',
    "grouped thousands": "beta;mu1\n0,5;1.200,0\n0,001;−2,5\n",
    "spaced thousands": "beta;mu1\n0,5;1\u00a0200\n0,001;-2,5\n",
    "title and empty rows": "A sweep, of beta\n\n,\nbeta,mu1,\n0.5,1200,\n\n0.001,-2.5,\n,,\n",
    "Excel's own hint": "sep=;\nbeta;mu1\n0,5;1200\n0,001;-2,5",
    "spaces and case": " BETA , Mu_1 \n 0.5 , 1200\n 0.001 , -2.5 \n",
    "aligned by spaces": "beta    mu1\n0.5     1200\n0.001   -2.5\n",
    "fractions and shares": "beta\tmu1\n1/2\t1200\n0.1%\t-2.5\n",
    "NumPy": "# beta mu1\n5e-01 1.2e+03\n1e-03 -2.5e+00\n",
    "R": '"","beta","mu1"\n"1",0.5,1200\n"2",0.001,-2.5\n',
    "exported": "point,beta,μ₁\n0,0.5,1200\n1,0.001,-2.5\n",
    "comments": "# seed 1\nbeta,mu1\n0.5,1200\n# 0.2,7\n0.001,-2.5\n",
    "UTF-16": "β\tμ₁\r\n0.5\t1200\r\n0.001\t-2.5\r\n".encode("utf-16"),
    "Windows-1252": "Modèle\nß;µ1\n0,5;1200\n0,001;–2,5\n".encode("cp1252"),
    "Windows-1253": "β;μ1\n0,5;1200\n0,001;-2,5\n".encode("cp1253"),
    "Shift JIS": "β,μ1\n0.5,1200\n0.001,-2.5\n".encode("cp932"),
    "xlsx": workbook(
        notes=[["Read me"]], points=[["Title"], [], [None, "Beta", "μ₁"], [None, 0.5, 1200], [None, "0,001", -2.5]]
    ),
    "Parquet": pd.DataFrame(CLEAN, index=[7, 3]).to_parquet(),
}


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_a_table_is_the_same_however_it_is_saved(content, read):
    assert read(content) == CLEAN


def test_case_matters_where_two_parameters_differ_by_it(read):
    assert read("n,N\n1,2\n") == {"n": [1], "N": [2]}


@pytest.mark.parametrize(
    ("content", "expected"),
    [("beta\n1.234\n", 1.234), ("beta;N\n1,234;5\n", 1.234), ("beta;N\n1.234;0.5\n", 1.234), ("beta\n0,25\n", 0.25)],
)
def test_the_rest_of_the_table_says_which_mark_is_the_decimal_one(content, expected, read):
    assert read(content)["beta"] == [expected]


FAULTY = [
    ("beta;N\n0,5;1\n0,5;1.234\n", 3, "Write 1234 or 1.2340"),
    ("beta;N\n5;1.234\n", 2, "ambiguous"),
    ('beta,N\n5,"1,234"\n', 2, "ambiguous"),
    ("beta,N\n0,5,1,5\n", 1, "separate the columns with semicolons"),
    ("beta,N\n1,2\n0,5,1\n", 3, "separate the columns with semicolons"),
    ("beta,N\n1,2\n\n1,\n", 4, "column N: the cell is empty"),
    ("beta,N\n1,NaN\n", 2, "'NaN' is not a finite number"),
    ("beta,N\n#N/A,1\n1,2\n", 2, "'#N/A' is not a finite number"),
    ("beta,N\n1,2\nTotal,2\n", 3, "'Total' is not a finite number"),
    ("Title\nbeta,mu2\n1,2\n", 2, "'mu2' is not a parameter of model. Did you mean 'μ₁'?"),
    ("bta\n1\n", 1, "Did you mean 'beta'?"),
    ("beta,β\n1,2\n", 1, "two columns stand for 'beta'"),
    ("beta,N\n", 1, "no rows"),
    ("1,2\n3,4\n", 1, "has no heading"),
    ("point,beta\n5,1\n", 1, "numbered by their row"),
    ("N,5\nbeta,n\n1,2\n", None, "a value above the header"),
    ("", None, "the table is empty"),
    (workbook(a=[["beta"], [datetime.date(2020, 1, 14)]]), 2, "not a finite number"),
    (workbook(a=[["beta"], [True]]), 2, "not a finite number"),
    (workbook(a=[["beta"], [1]], b=[["beta"], [2]]), None, "could each be the table"),
    (workbook(a=[["beta"], [1]])[:300], None, "not a readable xlsx file"),
    (pd.DataFrame({"beta": [1, None]}).to_parquet(), None, "row 2, column beta"),
    (pd.DataFrame({"beta": ["1"]}).to_parquet(), None, "Store it as numbers"),
]


@pytest.mark.parametrize(("content", "line", "advice"), FAULTY, ids=[advice for _, _, advice in FAULTY])
def test_a_faulty_table_gets_its_line_and_its_mend(content, line, advice, read):
    with pytest.raises(InputError) as caught:
        read(content)
    assert advice in str(caught.value)
    assert (caught.value.file.name, caught.value.line) == ("points", line)
