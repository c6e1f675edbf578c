"""Tables as spreadsheets write them, read here as a study's design."""

import datetime
import io
import warnings
import zipfile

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

    def columns(content, more=""):
        (tmp_path / "study.yaml").write_text(f"model: model.yaml\ndesign: {{table: points, {more}}}\n")
        (tmp_path / "points").write_bytes(content.encode() if isinstance(content, str) else content)
        return load_study(tmp_path / "study.yaml").design.points().drop(columns="point").to_dict("list")

    return columns


def workbook(**sheets):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        sheet.sheet_state = title if title in ("hidden", "veryHidden") else "visible"
        for row in rows:
            sheet.append(row)
    book.save(stream)
    return stream.getvalue()


def patched(book, *pieces):
    """The workbook with each old piece of its XML replaced by the new one after it."""
    stream = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(book)) as source, zipfile.ZipFile(stream, "w") as target:
        for name in source.namelist():
            part = source.read(name).replace(b"<v></v>", b"<v />").replace(b"<v/>", b"<v />")
            for old, new in zip(pieces[::2], pieces[1::2], strict=True):
                part = part.replace(old, new)
            target.writestr(name, part)
    return stream.getvalue()


def warnings_of(read, *arguments):
    """The columns, and what is said about the table."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        columns = read(*arguments)
    said = [str(each.message) for each in caught if each.category is UserWarning]
    return columns, [each for each in said if "model.yaml" not in each]


ROWS = [["beta", "mu1"], [0.5, 1200], [0.001, -2.5]]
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
    "R's write.csv of some rows": '"","beta","mu1"\n"7",0.5,1200\n"3",0.001,-2.5\n',
    "R's write.csv2": '"";"beta";"mu1"\n"7";0,5;1200\n"7.1";0,001;-2,5\n',
    "R's write.table": '"beta" "mu1"\n"1" 0.5 1200\n"2" 0.001 -2.5\n',
    "R's write.table with named rows": '"beta","mu1"\n"low",0.5,1200\n"high",0.001,-2.5\n',
    "R's write.table with no quotes": "beta\tmu1\n1\t0.5\t1200\n2\t0.001\t-2.5\n",
    "xlsx with hidden sheets": workbook(hidden=[["beta", "mu1", "N"], [1, 2, 3]], veryHidden=ROWS[:2], points=ROWS),
    "xlsx with a glossary": workbook(names=[["beta", "contacts"], ["mu1", "deaths"]], points=ROWS),
    "xlsx with saved formulas": patched(
        workbook(a=[ROWS[0], ["=1/2", 1200], ROWS[2], ['=""', '=""']]),
        *(b"1/2</f><v />", b"1/2</f><v>0.5</v>", b'"><f>""', b'" t="str"><f>""'),
    ),
    "copied with its code fence": "```csv\nbeta,mu1\n0.5,1200\n0.001,-2.5\n```\n",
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
    assert warnings_of(read, content) == (CLEAN, [])


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("note,beta,mu1\na,0.5,1200\n# of beds,0.2,7\nb,0.001,-2.5\n", "line 3: this row starts with '#'"),
        ('note,beta,mu1\n"# 1, low",0.2,7\na,0.5,1200\nb,0.001,-2.5\n', "line 2: this row starts with '#'"),
        ("note;beta;mu1\n#;0,2;7\na;0,5;1200\nb;0,001;-2,5\n# 4;1;\n", "So is line 5."),
        ("note,beta,mu1\na,0.5,1200\nb,0.001,-2.5\n" + "# c,1,2\n" * 60, "So are 59 more such rows."),
        ("# seed,1,2\nnote,beta,mu1\na,0.5,1200\n# the low case, from 2020\nb,0.001,-2.5\n", None),
    ],
)
def test_a_comment_that_may_be_a_row_of_data_is_skipped_with_a_warning(content, expected, read):
    columns, given = warnings_of(read, content)
    assert columns == CLEAN
    assert [expected in warning for warning in given if "as a comment" in warning] == ([True] if expected else [])


SKIPPED = [
    ('beta,mu1,note\n0.5,1200,"low, as in 2020"\n0.001,-2.5,\n', "'note' is skipped"),
    ("Scenario;beta;mu1\nbeta;0,5;1200\nN;0,001;-2,5\n", "'Scenario' is skipped"),
    ("beta,source,mu1,date\n0.5,2020,1200,2020-01-14\n0.001,WHO,-2.5,14.01.2020\n", "'source', 'date' are skipped"),
    ("beta,mu1,remarks\n0.5,1200\n0.001,-2.5\n", "'remarks' is skipped"),
    ("beta,mu1\n0.5,1200\n0.001,-2.5,check this\n", "column 3 is skipped"),
    ('"beta" "mu1" "note"\n"4" 0.5 1200 ""\n"9" 0.001 -2.5 "a b"\n', "'note' is skipped"),
    (workbook(a=[[*ROWS[0], "note"], [*ROWS[1], "low"], ROWS[2]]), "'note' is skipped"),
    (pd.DataFrame(CLEAN | {"note": ["a", "b"]}).to_parquet(), "'note' is skipped"),
    ("beta,mu1\n1/day,days\n0.5,1200\n0.001,-2.5\n", "line 2: the row '1/day, days' is skipped"),
    ("beta;mu1\n[-];[1/d]\n0,5;1200\n0,001;-2,5\n", "row of units"),
    ("beta\tmu1\n1\tper year\n0.5\t1200\n0.001\t-2.5\n", "row of units"),
    ("beta,mu1\n,n\n0.5,1200\n0.001,-2.5\n", "row of units"),
    (workbook(a=[ROWS[0], ["%", None], *ROWS[1:]]), "No number is converted"),
    ("beta (1/day),mu1\n0.5,1200\n0.001,-2.5\n", "'(1/day)' is skipped as a unit"),
    ('"beta","mu1"\n"1/day",NA\n"0.5","1200"\n"0.001","-2.5"\n', "the row '1/day, NA' is skipped"),
    ("beta,mu1\n1/(person day),-\n0.5,1200\n0.001,-2.5\n", "the row '1/(person day), -' is skipped"),
    (workbook(a=[[None, None, *ROWS[0]], [None, 7, *ROWS[1]], [None, 3, *ROWS[2]]]), "column 2 has no heading"),
    (",beta,mu1\n7,0.5,1200\n3,0.001,-2.5\n", "numbers of the rows"),
    (workbook(results=[["beta", "mu1", "r0"], [1, 2, 3]], points=ROWS), "'points' is read, and not the similar"),
]


@pytest.mark.parametrize(("content", "warning"), SKIPPED, ids=[warning for _, warning in SKIPPED])
def test_what_is_skipped_is_named(content, warning, read):
    columns, said = warnings_of(read, content)
    assert columns == CLEAN
    assert [warning in each for each in said] == [True]


@pytest.mark.parametrize("text", ["N\tbeta\n1\t500\t2\n2\t700\t3\n", "N beta\nlow 500 2\nhigh 700 3\n"])
def test_whole_numbers_from_write_table_with_no_quotes(text, read):
    assert warnings_of(read, text)[0] == {"N": [500, 700], "beta": [2, 3]}
    for cut in ("N beta\n1 500 2\n2 700 3\n", "N,beta\n1,500,2\n2,700,3\n"):
        with pytest.raises(InputError, match="no heading"):
            warnings_of(read, cut)


def test_the_key_sheet_chooses_between_sheets_that_fit(read):
    book = workbook(wide=[["beta", "mu1", "N"], [1, 2, 3]], Points=ROWS, hidden=ROWS)
    assert read(book, "sheet: points") == CLEAN
    for content, key, advice in (
        (book, "", "'wide' and 'Points' could each be the table.*`sheet: wide`"),
        (book, "sheet: pionts", "Did you mean 'Points'"),
        (book, "sheet: hidden", "is hidden"),
        ("beta\n1\n", "sheet: points", "has no sheets"),
    ):
        with pytest.raises(InputError, match=advice):
            read(content, key)


@pytest.mark.parametrize(
    "content",
    [
        'beta,N\n1,"10,000"\n2,"2,500,000"\n',
        "beta;N\n1;10,000\n2;2,500,000\n",
        "beta\tN\n1\t10.000\n2\t2.500.000\n",
        "N\n10,000\n2,500,000\n",
        'N\n"10,000"\n"25,00,000"\n',
        'beta,N\n0.5,"10,000"\n2,2500000\n',
        workbook(a=[["beta", "N"], [1.234, "10,000"], [2, "2,500,000"]]),
    ],
    ids=range(7),
)
def test_a_column_shows_which_mark_separates_its_thousands(content, read):
    assert read(content)["N"] == [10_000, 2_500_000]


def test_a_column_that_may_hold_thousands_gets_a_warning(read):
    columns, (warning,) = warnings_of(read, "beta,N\n1.000,500.000\n1.125,250.000\n")
    assert columns == {"beta": [1, 1.125], "N": [500, 250]}
    assert "line 2: column N: '500.000' is read as 500" in warning


def test_a_long_table_is_read_whole(read):
    rows = [f"{row},{row / 8}" for row in range(25_000)]
    rows[-1] += ",the last"
    assert read("beta,N\n" + "\n".join(rows)) == {"beta": list(range(25_000)), "N": [n / 8 for n in range(25_000)]}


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
    (workbook(a=[["beta"], [1], ["=A2*2"], [3]]), 3, "formula with no saved value"),
    (workbook(a=[["beta", "N"], ["=1", "=2"]]), 2, "formula with no saved value"),
    (patched(workbook(a=[["beta"], [1], ["=A2*2"]]), b"<v />", b"<v>0</v>"), 3, "formula with no saved value"),
    (workbook(notes=[["Read me"]], hidden=ROWS), None, "the hidden sheet 'hidden' is not read"),
    ("beta,run\n1,7\n2,NA\n3,9\n", 1, "'run' is not a parameter"),
    ("bеta,N\n1,2\n", 1, "Cyrillic letter 'е'"),
    ("beta,N\n1е-3,2\n", 2, "Cyrillic letter 'е'"),
    ("beta,N,note\n1,2,a\n1,2,b\n0,5,2,c\n", 4, "separate the columns with semicolons"),
    ("beta,N\n1,5,100\n2,5,200\n", 1, "separate the columns with semicolons"),
    ("beta,N\nNA,NA\n1,2\n", 2, "'NA' is not a finite number"),
    ("beta,N\nO.5,1\n1,2\n", 2, "'O.5' is not a finite number"),
    ("beta;N\n1,234;2,500,000\n", 2, "ambiguous"),
    (",beta\n0.5,1\n0.7,2\n", 1, "has no heading"),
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
