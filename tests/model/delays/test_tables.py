"""A kernel's table is read in the right order and with the right weights, or else is refused by name."""

import numpy as np
import openpyxl
import pytest

from epilag import InputError, load_model

SHARES, COUNTS, TOTALS = [0.125, 0.375, 0.3, 0.2], [5, 15, 12, 8], [0.125, 0.5, 0.8, 1]
LAGS = [1, 2, 3, 4]


@pytest.fixture
def load(tmp_path):
    def model(header, *columns, keys="", file="lags.csv"):
        rows = [",".join(map(str, row)) for row in zip(*columns, strict=True)]
        (tmp_path / "lags.csv").write_text("\n".join([header, *rows]), encoding="utf-8")
        delay = f"{{family: table, file: {file}, {keys}}}"
        (tmp_path / "m.yaml").write_text(
            f"delays: {{L: {delay}}}\nequations: {{x: -mean(x(t - L))}}\nhistory: {{x: 1}}"
        )
        return load_model(tmp_path / "m.yaml")

    return model


def assert_kernel(model, lags, weights):
    expected = sorted((lag, weight / sum(weights)) for lag, weight in zip(lags, weights, strict=True))
    np.testing.assert_allclose(model.kernels["L"].atoms, expected, rtol=1e-14)


@pytest.mark.parametrize("header", ["f(s),s", "g(τ),τ", "w(t),t", "k(u),u", "p,x", "y,Days since onset", "weight,lag"])
@pytest.mark.parametrize("weights", [SHARES, COUNTS, [1, 2, 3, 4]])
def test_headings_may_put_the_weights_first(header, weights, load):
    model = load(header, weights, [2, 4, 6, 8])
    assert_kernel(model, [2, 4, 6, 8], weights)
    assert not model.warnings


@pytest.mark.parametrize("header", ["", "Anteil,Tag", "Incubation"])
@pytest.mark.parametrize(("weights", "lags"), [(SHARES, LAGS), (SHARES, [1, 2, 5, 9]), ([0.5, 0.3, 0.2], [0.5, 1, 7])])
def test_numbers_that_are_plainly_swapped_are_read_so_with_a_warning(header, weights, lags, load):
    with pytest.warns(UserWarning, match="seem swapped"):
        assert_kernel(load(header, weights, lags), lags, weights)


@pytest.mark.parametrize(
    ("weights", "lags"),
    [
        ([0.1, 0.2, 0.3, 0.4], LAGS),
        ([0.25, 0.75], [2, 5]),
        ([50, 30, 15, 5], LAGS),
        (COUNTS, LAGS),
        (COUNTS, [1, 2, 5, 9]),
        (TOTALS, LAGS),
        ([1, 1, 1], [2, 3, 4]),
        ([1, 1, 1], [2, 3, 9]),
        ([40, 30, 20, 10], LAGS),
        ([1], [7]),
    ],
)
def test_numbers_that_may_be_swapped_are_refused(weights, lags, load):
    with pytest.raises(InputError, match=r"may be swapped.*Write the headings"):
        load("", weights, lags)


@pytest.mark.parametrize("header", ["", "x,y", "s,f(s)", "lag,weight"])
@pytest.mark.parametrize(
    ("lags", "weights"),
    [
        (LAGS, SHARES),
        (LAGS, COUNTS),
        (LAGS, [1, 1, 1, 1]),
        (LAGS, [1, 2, 3, 4]),
        (LAGS, [0.1, 0.2, 0.3, 0.4]),
        (LAGS, [10, 25, 30, 35]),
        ([0.1, 0.2, 0.3, 0.4], SHARES),
        ([0.1, 0.2, 0.3, 0.4], COUNTS),
        ([10, 20, 30, 40], COUNTS),
        ([4, 3, 2, 1], COUNTS),
        ([5, 2, 7], [0.2, 0.3, 0.5]),
        ([1, 2, 4, 8], [4, 3, 2, 1]),
        ([3, 2, 4, 1], [40, 30, 20, 10]),
        ([0, 1], [3, 7]),
        ([7], [1]),
    ],
)
def test_an_ordinary_table_is_read_with_no_word(header, lags, weights, load):
    model = load(header, lags, weights)
    assert_kernel(model, lags, weights)
    assert not model.warnings


@pytest.mark.parametrize("weights", [[30, 70], [0.2, 0.5]])
def test_two_rows_that_may_be_swapped_get_a_warning(weights, load):
    with pytest.warns(UserWarning, match="may be swapped"):
        load("", weights, [2, 5])


@pytest.mark.parametrize("header", ["day,P(X <= day)", "day,Pr(T > t)", "day,S(t)"])
def test_a_formula_in_the_heading_may_say_that_weights_are_cumulative(header, load):
    with pytest.raises(InputError, match="adds up over the lags"):
        load(header, [1, 2], [0.3, 0.8])


def test_headings_win_over_the_numbers_with_a_warning(load):
    with pytest.warns(UserWarning, match="not swapped"):
        assert_kernel(load("lag,weight", SHARES, LAGS), SHARES, LAGS)


@pytest.mark.parametrize("header", ["", "lag,weight", "s,F(s)", "day,cum_p", "Tag,kumuliert", "lag,CDF"])
@pytest.mark.parametrize("totals", [TOTALS, [12.5, 50, 80, 100], [0.1, 0.5, 0.8, 0.97], [5, 25, 37, 40]])
def test_cumulative_weights_are_refused_until_the_file_says_what_they_are(header, totals, load, model_from):
    with pytest.raises(InputError, match="cumulative: true"):
        load(header, LAGS, totals)
    assert_kernel(load(header, LAGS, totals, keys="cumulative: true"), LAGS, np.diff(totals, prepend=0))
    model = load(header, LAGS, totals, keys="cumulative: false")
    assert_kernel(model, LAGS, totals)
    again = model_from(model.source)
    assert (again.digest, again.warnings) == (model.digest, ())


def test_cumulative_weights_may_stand_first_and_in_any_order(load):
    assert_kernel(load("cdf,x", TOTALS[::-1], LAGS[::-1], keys="cumulative: true"), LAGS, SHARES)
    with pytest.raises(InputError, match="line 4: the weight falls at lag 3"):
        load("lag,weight", LAGS, SHARES, keys="cumulative: true")


def test_weights_that_only_may_be_cumulative_get_a_warning(load, model_from):
    with pytest.warns(UserWarning, match="survival curve"):
        load("", LAGS, [1, 0.8, 0.3, 0.1])
    with pytest.warns(UserWarning, match="add up to more than 1"):
        load("", LAGS, [0.05, 0.2, 0.45, 0.75])
    delay = f"{{family: table, lags: {LAGS}, weights: {TOTALS}}}"
    with pytest.warns(UserWarning, match="cumulative: true"):
        model = model_from(f"delays: {{L: {delay}}}\nequations: {{x: -mean(x(t - L))}}\nhistory: {{x: 1}}")
    assert_kernel(model, LAGS, TOTALS)


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("lag,weight,source", (LAGS, SHARES, "abcd")),
        ("Tag,Anteil\nd,-", (LAGS, SHARES)),
        ("Share of cases,Days since onset\n1/day,-", (SHARES, LAGS)),
        ("Delay\nShare of cases,Days since onset,note", (SHARES, LAGS, ['"see p. 3, top"'] * 4)),
        ("weight,lag\n1/day,days", (SHARES, LAGS)),
        ('"x","y"', (['"3"', '"5"', '"6"', '"9"'], LAGS, SHARES)),
        ("", (LAGS, SHARES, ["", "day", "", "peak"])),
        (",weight", (LAGS, SHARES)),
    ],
)
@pytest.mark.filterwarnings("ignore:.*is skipped")
def test_remarks_units_and_row_names_are_skipped(header, columns, load):
    assert_kernel(load(header, *columns), LAGS, SHARES)


def test_the_key_sheet_chooses_between_sheets_that_fit(load, tmp_path):
    book = openpyxl.Workbook()
    for title, rows in (("old", [("lag", "weight"), (9, 1)]), ("2021", zip(LAGS, SHARES, strict=True))):
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(tmp_path / "lags.xlsx")
    with pytest.raises(InputError, match="'old' and '2021' could each be the table"):
        load("", file="lags.xlsx")
    assert_kernel(load("", file="lags.xlsx", keys="sheet: 2021"), LAGS, SHARES)
