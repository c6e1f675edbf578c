"""Numbers are found by their labels, however the table was saved."""

import pytest
from openpyxl import Workbook

from epilag.errors import InputError, Warnings
from epilag.files.labelled import Axis, read_labelled

AGES, COUNT, SEXES = ["0_4", "65plus"], ["1", "2"], ["f", "m", "x"]
MATRIX = [8, 4.5, 1, 7]


@pytest.fixture
def read(tmp_path):
    def values(text, *labels):
        path, warnings = tmp_path / "table.csv", Warnings()
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        found = read_labelled(path, None, "C", [Axis(*pair) for pair in zip("abc", labels, strict=False)], warnings)
        warnings.announce()
        return [value for value, _ in found]

    return values


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("text", "labels", "expected"),
    [
        (",65+,0-4\n0-4,4.5,8\n65+,7,1\n", [AGES, AGES], MATRIX),
        (
            "Kontakte je Tag;;\r\n;;\r\nAlter;0–4;65 +\r\n65+;1;7\r\n0-4;8;4,5\r\nQuelle: Zählung;;\r\n".encode(
                "cp1252"
            ),
            [AGES, AGES],
            MATRIX,
        ),
        ('"0-4" "65+"\n"0-4" 8 4.5\n"65+" 1 7\n', [AGES, AGES], MATRIX),
        ("b,a,value\n0-4,0-4,8\n0-4,65+,1\n65+,0-4,4.5\n65+,65+,7\n", [AGES, AGES], MATRIX),
        ("65+,0-4,age\n4.5,8,0-4\n7,1,65+\n", [AGES, AGES], MATRIX),
        ("AGE,N,c\n0-4,1,2\n65+,3,4\n", [AGES], [2, 4]),
        (",2,1\n2,7,1\n1,4.5,8\n", [COUNT, COUNT], MATRIX),
        (";1;2\n1;8;4,5\n2;1;7\n", [COUNT, COUNT], MATRIX),
        ("8,4.5\n1,7\n", [COUNT, COUNT], MATRIX),
        (",0-4,65+\nF,1,4\nM,2,5\nX,3,6\n", [AGES, SEXES], [1, 2, 3, 4, 5, 6]),
        ("65+;0,5\n0-4;0,25\n", [AGES], [0.25, 0.5]),
        ("Alter;N;C (je Tag)\n0-4;1.200.000;0,25\n65+;900.000;0,5\n", [AGES], [0.25, 0.5]),
        (",age,size\n0,65+,20\n1,0-4,10\n", [AGES], [10, 20]),
        ("65+,0-4\n20,10\n", [AGES], [10, 20]),
        ("k,rate\n2,1\n1,2\n", [COUNT], [2, 1]),
        ("rate\n2\n1\n", [COUNT], [2, 1]),
    ],
)
def test_forms_of_a_table(read, text, labels, expected):
    assert read(text, *labels) == expected


def test_a_workbook(read, tmp_path):
    book = Workbook()
    for row in (["Contacts"], [None, "0-4", "65+"], ["65+", 1, 7], ["0-4", 8, 4.5]):
        book.active.append(row)
    book.save(tmp_path / "book.xlsx")
    assert read((tmp_path / "book.xlsx").read_bytes(), AGES, AGES) == MATRIX


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("8,4.5\n1,7\n", "the table has no labels"),
        ("65+,0-4\n7,1\n4.5,8\n", "the rows have no labels"),
        (",0-4,65+\n0-4,8,4.5\n65+,1,7\nTotal,9,11.5\n", "the row 'Total' is skipped"),
    ],
)
def test_what_is_assumed_or_skipped_gets_a_warning(read, text, warning):
    with pytest.warns(UserWarning, match=warning):
        assert read(text, AGES, AGES) == MATRIX


@pytest.mark.parametrize(
    ("text", "count", "line", "cause"),
    [
        (",0-4,65+\n0-4,8,4\n60+,1,7\n", 2, 3, "no row has the label '65plus'"),
        (",kids,old\n0-4,8,4\n65+,1,7\n", 2, None, "no column has the label"),
        ("kids,old\n8,4\n1,7\n", 2, 1, "no column has the label"),
        (",0-4,65+\n0-4,8,4\n0-4,1,7\n", 2, 3, "two rows"),
        (",0-4,65+\n0-4,8,\n65+,1,7\n", 2, 2, "the cell is empty"),
        (",0-4,65+\n0-4,8,NA\n65+,1,7\n", 2, 2, "'NA' is not a finite number"),
        (",0-4,65+\n0-4,8,4,5\n65+,1,7\n", 2, 2, "belongs to no heading"),
        ("age,C\n0-4,0,25\n65+,0,5\n", 1, 2, "belongs to no heading"),
        ("age,N,g\n0-4,1,2\n65+,3,4\n", 1, None, "Write 'C' above the one to read"),
        ("age;C\n0-4;1.200\n65+;900\n", 1, 2, "ambiguous"),
    ],
)
def test_a_faulty_table_is_refused(read, text, count, line, cause):
    with pytest.raises(InputError, match=cause) as caught:
        read(text, *[AGES] * count)
    assert caught.value.file.name == "table.csv"
    assert line in (None, caught.value.line)
