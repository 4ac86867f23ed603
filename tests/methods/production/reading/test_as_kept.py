"""Stocks as assessors keep them. The files in tests/cases/stocks are simulated, and all hold the same stock."""

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import xlbridge
from tests.helpers import ROOT, load
from xlbridge.cli.main import app
from xlbridge.methods.production.options import FitOptions
from xlbridge.methods.production.reading.source import read_one_stock

CASES = ROOT / "tests" / "cases" / "stocks"
PLAIN = pd.read_csv(CASES / "stock.csv")
YEAR, CATCH, CPUE = (PLAIN[heading] for heading in PLAIN)
# Two parts that add up to the catch, in shares that change from year to year.
MOST = (CATCH * np.linspace(0.6, 0.9, len(CATCH))).round()
REST = CATCH - MOST
SURVEY = (CPUE * 3 * np.exp(0.1 * np.sin(YEAR))).round(2)


def read(data, **options):
    return read_one_stock(FitOptions.checked(data=data, **options)).stock


def codes(stock):
    return {warning.code for warning in stock.warnings}


def assert_plain(stock):
    series = stock.series
    np.testing.assert_allclose([series.years, series.catch, series.index], PLAIN.to_numpy().T, rtol=1e-12)
    assert len(series.indices) == 1


def with_catches(**columns):
    return pd.DataFrame(
        {"Year": YEAR, **{name.replace("_", " "): values for name, values in columns.items()}, "CPUE": CPUE}
    )


def written(folder, **frames):
    for name, frame in frames.items():
        frame.to_csv(folder / f"{name}.csv", index=False)
    return [folder / f"{name}.csv" for name in frames]


@pytest.mark.parametrize(
    ("files", "options", "warnings"),
    [
        ("landings_discards.csv", {"catch_column": ["Landings", "Discards"]}, {"catch_parts"}),
        ("landings_discards.csv", {}, {"catch_parts"}),
        ("catch_recreational.csv", {}, {"catch_parts"}),
        ("two_fleets.csv", {}, {"catch_parts"}),
        ("landings_discards_total.csv", {}, {"catch_total"}),
        ("index_limits.csv", {}, {"guessed_column"}),
        ("separate/catch.csv separate/cpue.csv", {}, {"guessed_column"}),
        ("separate/cpue.csv separate/catch.csv", {}, {"guessed_column"}),
        ("two_sheets.xlsx", {}, set()),
        ("cmsy.csv", {}, set()),
        ("cmsy_stray.csv", {}, {"unheaded_column"}),
        ("datalow.csv", {}, set()),
        ("sag.csv", {}, {"catch_parts", "guessed_column"}),
        ("quarterly.csv", {}, {"seasons_added"}),
    ],
)
def test_each_form_gives_the_plain_stock(files, options, warnings):
    stock = read([CASES / name for name in files.split()], **options)
    assert_plain(stock)
    assert codes(stock) == warnings


def test_the_command_joins_files_and_adds_named_columns():
    for words in (
        "separate/catch.csv separate/cpue.csv",
        "two_fleets.csv --catch-column=Catch_trawl --catch-column=Catch_longline",
    ):
        arguments = [word if word.startswith("--") else str(CASES / word) for word in words.split()]
        assert "973.1" in CliRunner().invoke(app, ["fit", *arguments, "--no-diagnostics"]).stdout


@pytest.mark.parametrize(
    ("columns", "used"),
    [
        ({"Trawl": MOST, "Longline": REST}, ["Trawl", "Longline"]),
        ({"Commercial_landings": MOST, "Recreational": REST}, ["Commercial landings", "Recreational"]),
        ({"Catch_fleet_1": MOST, "Catch_fleet_2": REST}, ["Catch fleet 1", "Catch fleet 2"]),
        ({"Catch_trawl": CATCH / 2, "Catch_longline": CATCH / 2}, ["Catch trawl", "Catch longline"]),
        ({"Landings": MOST, "Estimated_discards": REST}, ["Landings", "Estimated discards"]),
        ({"Catch_(trawl)": MOST, "Catch_(nets)": REST}, ["Catch (trawl)", "Catch (nets)"]),
        ({"Catch_Q1": MOST, "Catch_Q2": REST}, ["Catch Q1", "Catch Q2"]),
        ({"Norway": MOST, "Iceland": REST, "Total": CATCH}, ["Total"]),
        ({"ICES_estimate": CATCH, "Landings": MOST, "Discards": REST}, ["ICES estimate"]),
        ({"Trawl": MOST - 9, "Nets": 9, "Landings": MOST, "Discards": REST}, ["Landings", "Discards"]),
        ({"Trawl": MOST - 9, "Nets": 9, "Landings": MOST, "Discards": REST, "All": CATCH}, ["All"]),
        ({"Landings": MOST, "Discards": REST, "Discard_rate": REST / CATCH, "TAC": 2000}, ["Landings", "Discards"]),
        ({"Catch": CATCH, "Catch_low": MOST, "Catch_high": CATCH + REST}, ["Catch"]),
        ({"Catch": CATCH, "Landings": CATCH}, ["Catch"]),
        (
            {"Catches": CATCH.where(YEAR > 2010), "Landings": MOST, "Discards": REST},
            ["Catches", "Landings", "Discards"],
        ),
    ],
)
def test_parts_are_added_once(columns, used):
    stock = read(with_catches(**columns))
    assert_plain(stock)
    assert [heading for role, heading in stock.headings.items() if role.startswith("catch")] == used
    assert len(used) == 1 or "catch_parts" in codes(stock)


@pytest.mark.parametrize(
    ("columns", "other"),
    [
        ({"Catch": CATCH, "Discards": REST}, "Discards"),
        ({"Catch": CATCH, "Trawl_catch": MOST}, "Trawl catch"),
        ({"Landings": CATCH, "Official_landings": MOST}, "Official landings"),
        ({"Catch": CATCH, "Norway": REST}, "Norway"),
        ({"Catch": CATCH, "Landings": MOST}, "Landings"),
    ],
)
def test_a_column_that_may_be_within_the_catch_is_named_and_not_added(columns, other):
    stock = read(with_catches(**columns))
    assert_plain(stock)
    (warning,) = stock.warnings
    assert (other in warning.message, "--catch-column" in warning.message) == (True, True)
    assert [item.heading for item in stock.account.unused] == [other]


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ({"Catch_cod": MOST, "Catch_ling": REST}, {}, 'to add them give --catch-column "Catch cod" --catch-column'),
        ({"Trawl_catch": CATCH, "Trawl_landings": MOST}, {}, "one may hold the other"),
        ({"Commercial_catch": CATCH, "Trawl_catch": MOST}, {}, "one may hold the other"),
        ({"Landings_(t)": MOST, "Discards_(kg)": REST * 1000}, {}, "their units differ"),
        ({"Discards": REST}, {}, "no column is headed catch"),
        ({"a": MOST, "b": REST, "c": CATCH}, {"catch_column": ["a", "b", "c"]}, "'c' is the sum of the other"),
        ({"Landings": MOST.where(YEAR != 2010), "Discards": REST}, {}, "catch for 2010 is missing from 'Landings'"),
    ],
)
def test_an_unclear_catch_is_refused(columns, options, message):
    with pytest.raises(xlbridge.InputError, match=message):
        read(with_catches(**columns), **options)


def test_a_blank_minor_part_adds_nothing_and_says_so():
    stock = read(with_catches(Landings=MOST, Discards=REST.where(YEAR > 2006)))
    np.testing.assert_array_equal(stock.series.catch, CATCH.where(YEAR > 2006, MOST))
    assert "'Discards' in 2004 to 2006" in stock.warnings[-1].message


@pytest.mark.parametrize("method", ["observation", "aspic", "equilibrium", "regression"])
def test_the_workbook_adds_the_parts_by_formula(tmp_path, method):
    result = xlbridge.fit(with_catches(Landings=MOST, Discards=REST), method=method, diagnostics=False, horizon=0)
    book = load(result.save(tmp_path / "parts.xlsx"))
    sums = sorted(at for at in book.formulas if at.sheet == "Catch parts")
    assert [book.values[at] for at in sums] == CATCH.tolist()
    assert [book.values[at.moved(0, -1)] for at in sums] == REST.tolist()


def test_files_of_fleets_indices_and_errors_are_joined_by_year(tmp_path):
    later = YEAR > 2008
    indices = pd.DataFrame({"Yr": YEAR, "JPN_LL": CPUE, "BRA": SURVEY.where(later)})
    errors = pd.DataFrame({"Yr": YEAR, "BRA": 0.3, "JPN_LL": np.linspace(0.1, 0.2, len(YEAR))})
    fleets = pd.DataFrame({"Yr": YEAR, "Spain": MOST, "Brazil": REST})
    catch, cpue, se = written(tmp_path, a=fleets, b=indices[::-1], se=errors)
    for stock in (read([catch, cpue], se_file=se), read([catch, cpue, se], weights="se")):
        first, second = stock.series.indices
        found = stock.series.catch, first.values, first.se, second.values, second.se
        np.testing.assert_allclose(found, (CATCH, CPUE, errors["JPN_LL"], indices["BRA"], errors["BRA"]))
    with pytest.raises(xlbridge.InputError, match="give it with --se-file"):
        read([catch, cpue, *written(tmp_path, c=errors)])


def test_columns_that_may_be_stocks_or_versions_are_added_only_when_named():
    catches = pd.DataFrame({"Year": YEAR, "Nominal": MOST, "Raised": CATCH})
    indices = pd.DataFrame({"Year": YEAR, "Nominal": SURVEY, "Raised": CPUE})
    with pytest.raises(xlbridge.InputError, match="'Nominal' and 'Raised' may be parts of one catch, or versions"):
        read([catches, indices])
    assert_plain(read([catches, indices], catch_column="Raised", index_column="Raised"))


def test_in_a_table_of_indices_only_what_is_plainly_none_is_left():
    indices = pd.DataFrame({"Year": YEAR, "Age 5+": CPUE, "Rec 2": SURVEY, "No. of hauls": MOST})
    assert [index.title for index in read([PLAIN[["year", "catch"]], indices]).series.indices] == ["Age 5+", "Rec 2"]


@pytest.mark.parametrize("order", [[0, 1, 2, 3, 4, 5], [0, 1, 3, 2, 5, 4], [0, 2, 4, 1, 3, 5]])
def test_times_that_are_named_after_their_index_may_stand_anywhere(order):
    columns = {"year.index1": YEAR[:17] + 3.25, "index1": CPUE.shift(-3), "year.index2": YEAR, "index2": SURVEY}
    first, second = read(PLAIN[["year", "catch"]].assign(**columns).iloc[:, order]).series.indices
    np.testing.assert_array_equal([first.values, second.values], [CPUE.where(YEAR > 2006), SURVEY])
    assert (first.time, second.time) == (0.25, None)


def test_minus_one_is_a_gap_where_it_is_the_only_code():
    stock = read(PLAIN.assign(cpue=CPUE.where(YEAR > 2006, -1)))
    np.testing.assert_array_equal(stock.series.index, CPUE.where(YEAR > 2006))


def test_two_files_may_each_head_their_index_alike(tmp_path):
    frames = {"spring": PLAIN[["year", "cpue"]], "autumn": PLAIN[["year"]].assign(cpue=SURVEY)}
    stock = read(written(tmp_path, catch=PLAIN[["year", "catch"]], **frames))
    assert [index.title for index in stock.series.indices] == ["cpue, spring", "cpue, autumn"]


def test_two_stocks_files_are_not_joined(tmp_path):
    with pytest.raises(xlbridge.InputError, match="To fit several stocks, give their folder"):
        read(written(tmp_path, cod=PLAIN, ling=PLAIN.assign(catch=MOST)))


def test_a_further_sheet_is_a_warning_until_its_column_is_named(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "stock.xlsx") as book:
        PLAIN.to_excel(book, sheet_name="Data", index=False)
        pd.DataFrame({"year": YEAR, "BITS": SURVEY}).to_excel(book, sheet_name="More", index=False)
    assert codes(read(path)) == {"unused_sheet"}
    np.testing.assert_array_equal(read(path, index_column=["cpue", "BITS"]).series.indices[1].values, SURVEY)


def test_long_tables_of_fleets_and_surveys():
    catches = pd.concat(
        pd.DataFrame({"year": YEAR, "gear": gear, "catch": part}) for gear, part in (("A", MOST), ("B", REST))
    )
    surveys = pd.concat(
        pd.DataFrame({"year": YEAR, "survey": name, "index": values, "cv": cv})
        for name, values, cv in (("Q1", CPUE, 0.1), ("Q3", SURVEY, 0.2))
    )
    series = read([catches, surveys], weights="se").series
    np.testing.assert_array_equal([series.catch, *(index.values for index in series.indices)], [CATCH, CPUE, SURVEY])
    assert [set(index.se) for index in series.indices] == [{0.1}, {0.2}]
    assert_plain(read(PLAIN.melt("year")))
    assert_plain(read(catches.assign(cpue=CPUE)))


def test_a_long_tables_catch_is_added_only_over_fleets():
    def long(heading, **catches):
        return pd.concat(PLAIN.assign(**{heading: name, "catch": catch}) for name, catch in catches.items())

    assert_plain(read(long("survey", spring=CATCH, autumn=CATCH)))
    assert_plain(read(long("type", landings=MOST, catch=CATCH)))
    assert_plain(read(long("type", landings=MOST, discards=REST)))
    with pytest.raises(xlbridge.InputError, match="or several stocks, for which give --stock-column"):
        read(long("name", cod=MOST, ling=REST))


def test_tables_with_a_column_of_stocks_are_joined_stock_by_stock(tmp_path):
    both = pd.concat([PLAIN.assign(stock="cod"), PLAIN.assign(stock="ling", catch=MOST, cpue=SURVEY)])
    catches, indices = both.drop(columns="cpue"), both.drop(columns="catch")
    with pd.ExcelWriter(path := tmp_path / "stocks.xlsx") as book:
        catches.to_excel(book, sheet_name="Catch", index=False)
        indices[::-1].to_excel(book, sheet_name="CPUE", index=False)
    assert_plain(read(path, stock="cod"))
    assert_plain(read([catches, indices], stock="cod"))
    with pytest.raises(xlbridge.InputError, match=r"is of 'cod' and .* is of 'ling'"):
        read([catches[:20], indices[20:]])


def test_a_quarter_may_be_typed_with_its_year():
    quarters = pd.read_csv(CASES / "quarterly.csv")
    assert_plain(read(quarters.assign(year=quarters["year"].astype(str) + "Q" + quarters.pop("quarter").astype(str))))


def test_an_unfinished_year_of_quarters_has_no_catch():
    stock = read(pd.read_csv(CASES / "quarterly.csv")[:-2])
    assert (stock.series.years[-1], stock.series.index_years[-1]) == (2022, 2023)
    assert "partial_catch" in codes(stock)


def test_spicts_quarters_and_times():
    quarters = pd.DataFrame({"timeC": np.arange(2004, 2024, 0.25), "obsC": np.repeat(CATCH.to_numpy(), 4) / 4})
    frame = quarters.assign(timeI1=YEAR + 0.125, obsI1=CPUE, timeI2=YEAR[:9] + 5.75, obsI2=SURVEY[:9])
    series = read(frame).series
    np.testing.assert_array_equal([series.catch, series.index], [CATCH, CPUE])
    np.testing.assert_array_equal(series.indices[1].values[5:14], SURVEY[:9])
    assert [index.time for index in series.indices] == [0.125, 0.75]


def test_an_index_goes_by_the_years_beside_it():
    stock = read(PLAIN[["year", "catch"]].assign(**{"Survey year": YEAR[:17] + 3, "cpue": CPUE.shift(-3)}))
    np.testing.assert_array_equal(stock.series.index, CPUE.where(YEAR > 2006))
    assert codes(stock) == {"own_years"}


@pytest.mark.parametrize(
    ("lower", "upper", "apart"),
    [
        ("CPUE lwr", "CPUE upr", 3.919928),
        ("LCL", "UCL", 3.919928),
        ("cpue_2.5%", "cpue_97.5%", 3.919928),
        ("CPUE L95", "CPUE U95", 3.919928),
        ("Lower 90% CI", "Upper 90% CI", 3.289707),
        ("index.q05", "index.q95", 3.289707),
    ],
)
def test_limits_are_no_indices_and_may_give_standard_errors(lower, upper, apart):
    frame = PLAIN.assign(**{lower: CPUE * np.exp(-0.1 * apart), upper: CPUE * np.exp(0.1 * apart)})
    assert_plain(read(frame))
    np.testing.assert_allclose(read(frame, weights="se").series.indices[0].se, 0.2, rtol=1e-6)


@pytest.mark.parametrize(
    "change",
    [
        lambda text: "# year, catch and cpue, to 2023\n" + text.replace("\n2010", "\n#2010,9,9\n# 2011, revised\n2010"),
        lambda text: "# " + text.replace(",", " ").replace("6.36", "6.36 # from 2 boats"),
        lambda text: text.replace("year,", ",", 1),
        lambda text: text.replace("\n2", "\ncod,2").replace("year", "name,year") + "Total,40270,19000,134\n",
        lambda text: (
            "year catch cpue\n"
            + "".join(f'"{at}" {line}\n' for at, line in enumerate(text.replace(",", " ").split("\n")[1:-1], 1))
        ),
        lambda text: text + "\nAGE data\n9, years\n1929,1,328\n1930,1,223\n",
    ],
)
def test_comments_names_of_rows_and_other_sections_are_passed_over(tmp_path, change):
    (path := tmp_path / "stock.txt").write_text(change((CASES / "stock.csv").read_text()))
    assert_plain(read(path))


@pytest.mark.parametrize("error", ["#DIV/0!", "#N/A", "#NV"])
def test_a_spreadsheets_error_is_a_gap_in_an_index_but_not_in_a_catch(error):
    spoilt = PLAIN.astype(object).mask(YEAR == 2010, error)
    np.testing.assert_array_equal(read(PLAIN.assign(cpue=spoilt["cpue"])).series.index, CPUE.where(YEAR != 2010))
    with pytest.raises(xlbridge.InputError, match="the catch for 2010"):
        read(PLAIN.assign(catch=spoilt["catch"]))


def test_a_gap_in_the_catches_can_be_left_outside_the_years():
    frame = PLAIN.assign(catch=CATCH.where(YEAR != 2006))
    with pytest.raises(xlbridge.InputError, match=r"An unknown catch is not a zero.*--first-year"):
        read(frame)
    assert read(frame, first_year=2007).series.years.tolist() == list(range(2007, 2024))


def test_cmsys_stray_numbers_are_passed_over_unless_a_catch_was_split(tmp_path):
    text = (CASES / "cmsy.csv").read_text()
    (path := tmp_path / "stock.csv").write_text(text.replace("1400,8.479", "1400,8,479"))
    assert "if a comma has split a number" in read(path).warnings[0].message
    path.write_text(text.replace("1400,8.479", "1,400,8.479"))
    with pytest.raises(xlbridge.InputError, match="row 6: there are more values than headings"):
        read(path)


def test_a_closing_zero_may_be_an_unknown_catch():
    assert codes(read(CASES / "survey_this_year_zero.csv")) == {"zero_last_catch"}
