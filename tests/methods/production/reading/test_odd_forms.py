"""Less usual ways to keep the simulated stock of tests/cases/stocks, and the look-alikes that must not pass for it."""

import random

import numpy as np
import pandas as pd
import pytest

import xlbridge
from tests.methods.production.reading.test_as_kept import (
    CATCH,
    CPUE,
    MOST,
    PLAIN,
    REST,
    SURVEY,
    YEAR,
    assert_plain,
    codes,
    read,
    with_catches,
    written,
)
from xlbridge.inputs.held import held_file

LINES = PLAIN.to_csv(index=False).splitlines()
QUARTERS = {f"Q{number}": CATCH * share for number, share in enumerate((0.125, 0.5, 0.25, 0.125), start=1)}


def text_file(folder, lines):
    (path := folder / "stock.txt").write_text("\n".join(lines) + "\n", encoding="utf-8")
    return path


def lines_of(**columns):
    return pd.DataFrame({"Year": YEAR, **columns}).to_csv(index=False).splitlines()


@pytest.mark.parametrize("seed", range(12))
def test_tabs_and_spaces_in_any_mixture_lose_no_row(tmp_path, seed):
    draw = random.Random(seed)
    gaps = (draw.choice(["\t"] * 3 * seed + ["  ", " \t", "\t\t"]) for _ in LINES)
    path = text_file(tmp_path, [line.replace(",", gap) for line, gap in zip(LINES, gaps, strict=True)])
    assert_plain(read(path))
    path.write_bytes(held_file("stock.txt", path.read_bytes()).contents())
    assert_plain(read(path))


@pytest.mark.parametrize(("row", "other"), [(1, ";"), (len(LINES) - 1, "  "), (len(LINES) - 1, "\t")])
def test_a_row_with_another_delimiter_is_not_taken_for_a_note(tmp_path, row, other):
    lines = [line.replace(",", other) if number == row else line for number, line in enumerate(LINES)]
    with pytest.raises(xlbridge.InputError, match=rf"row {row + 1}: .* is several numbers in one cell"):
        read(text_file(tmp_path, lines))


def test_the_traits_under_series_that_run_across_are_no_series(tmp_path):
    series = [
        ",".join(map(str, [name, *values])) for name, values in zip(("Year", "Catch"), (YEAR, CATCH), strict=True)
    ]
    series += [",".join(map(str, ["Abundance index", *CPUE])), ",".join(map(str, ["Recruitment index", *SURVEY]))]
    traits = [
        "Average catch over time t,700",
        "CV Abundance index,0.3",
        "M,0.2",
        "Current stock abundance,6000",
        "CAA 2001,4,9,3",
    ]
    stock = read(text_file(tmp_path, ["Name,Simulated", *series, *traits]))
    assert_plain(stock)
    assert codes(stock) == {"guessed_column", "unused_index"}
    assert not stock.spare_errors
    backwards = [",".join([""] * (len(YEAR) - line.count(",")) + line.split(",")[::-1]) for line in (*series, *traits)]
    assert_plain(read(text_file(tmp_path, backwards)))
    assert {"M", "Current stock abundance", "CAA 2001"} <= {item.heading for item in stock.account.unused}


@pytest.mark.parametrize(
    ("used", "left"), [("CPUE_std", "CPUE_nom"), ("GLM CPUE", "Raw CPUE"), ("Trawl survey", "NAO index")]
)
def test_a_nominal_or_an_environmental_index_gives_way(used, left):
    stock = read(pd.DataFrame({"Year": YEAR, "Catch": CATCH, left: SURVEY, used: CPUE}))
    assert_plain(stock)
    assert "unused_index" in codes(stock)


@pytest.mark.parametrize("heading", ["capture", "Catch in kg", "Total"])
def test_other_headings_of_a_catch(heading):
    stock = read(with_catches(**{heading: CATCH}))
    assert_plain(stock)
    assert codes(stock) == ({"guessed_column"} if heading == "Total" else set())


def test_a_total_is_no_catch_if_another_column_could_be():
    with pytest.raises(xlbridge.InputError, match="no column is headed catch"):
        read(with_catches(Total=CATCH, Hake=MOST))


def test_the_total_catch_of_a_ram_legacy_extract():
    frame = pd.DataFrame({"stockid": "SIMULATED", "year": YEAR, "TC": CATCH, "scaled_catch": CATCH / 9000, "TB": CPUE})
    assert_plain(read(frame))


def test_bare_quarters_beside_an_index_are_the_catch():
    frame = with_catches(**QUARTERS)
    assert_plain(read(frame))
    assert codes(read(frame)) == {"guessed_column", "catch_parts"}
    frame.loc[len(frame) - 1, "Q4"] = np.nan
    stock = read(frame)
    assert stock.series.catch.tolist() == CATCH[:-1].tolist()
    assert "partial_catch" in codes(stock)


def test_quarters_are_no_catch_if_one_is_absent_or_the_index_is_their_mean():
    of_the_index = {name: CPUE * factor for name, factor in zip(QUARTERS, (0.8, 1.3, 1, 0.9), strict=True)}
    for frame in (with_catches(**QUARTERS).drop(columns="Q3"), with_catches(**of_the_index)):
        with pytest.raises(xlbridge.InputError, match="no column is headed catch"):
            read(frame)


@pytest.mark.parametrize("between", [[], ["", "The second table"]])
def test_a_table_of_catches_and_one_of_an_index_in_one_file(tmp_path, between):
    catches, index = lines_of(Catch=CATCH), lines_of(CPUE=CPUE)
    assert_plain(read(text_file(tmp_path, [*catches, *between, *index])))
    assert_plain(read(text_file(tmp_path, [*index, *between, *catches])))
    both = read(text_file(tmp_path, [*LINES, *between, *lines_of(Survey=SURVEY)]))
    assert [index.title for index in both.series.indices] == [PLAIN.columns[2], "Survey"]


@pytest.mark.parametrize("last", [{"Catch": REST}, {"CPUE": SURVEY / 100}, {"Longline": SURVEY}])
def test_a_further_table_that_could_be_anything_is_refused(tmp_path, last):
    with pytest.raises(xlbridge.InputError):
        read(text_file(tmp_path, [*lines_of(Catch=CATCH), *lines_of(CPUE=CPUE), *lines_of(**last)]))


def test_a_file_that_is_named_effort_holds_no_index(tmp_path):
    tables = {"effort": CATCH / CPUE, "hake": CATCH}
    files = written(tmp_path, **{name: pd.DataFrame({"Year": YEAR, "Hake": values}) for name, values in tables.items()})
    assert_plain(read(files))
    assert_plain(read(files[::-1]))


@pytest.mark.parametrize(("name", "values"), [("index", CPUE), ("effort", CATCH / CPUE)])
def test_the_catch_that_is_chosen_brings_only_its_own_series(tmp_path, name, values):
    catches = pd.DataFrame({"Year": YEAR, "Ling": REST, "Hake": CATCH})
    files = written(tmp_path, catch=catches, **{name: pd.DataFrame({"Year": YEAR, "Ling": SURVEY, "Hake": values})})
    assert_plain(read(files, catch_column="Hake"))


def test_repeated_years_name_the_column_that_tells_them_apart():
    with pytest.raises(xlbridge.InputError, match="The two rows differ in 'Species'"):
        read(pd.concat([PLAIN.assign(Species="Hake", Sea="North"), PLAIN.assign(Species="Ling", Sea="North")]))


def test_a_models_table_gives_only_its_estimate(tmp_path):
    output = pd.DataFrame({"year": YEAR, "est_link": np.log(1000 * CPUE), "est": CPUE, "coverage": SURVEY})
    stock = read(written(tmp_path, catch=PLAIN.iloc[:, :2], cpue=output))
    assert_plain(stock)
    assert "unused_column" in codes(stock)


def test_an_index_and_its_logarithm_are_not_two_indices(tmp_path):
    output = pd.DataFrame({"year": YEAR, "mu": np.log(1000 * CPUE).round(3), "fit": 1000 * CPUE})
    with pytest.raises(xlbridge.InputError, match="a number and its logarithm"):
        read(written(tmp_path, catch=PLAIN.iloc[:, :2], cpue=output))


def test_a_stray_decimal_point_among_commas_is_not_read_as_thousands(tmp_path):
    lines = [line.replace(",", ";").replace(".", ",") for line in LINES]
    assert_plain(read(text_file(tmp_path, lines)))
    lines[1] = LINES[1].replace(",", ";")
    with pytest.raises(xlbridge.InputError, match=r"row 2: 9\.684 would be in thousands"):
        read(text_file(tmp_path, lines))
