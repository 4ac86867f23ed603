"""`fit` on one of its own workbooks takes the years that were added, and keeps the options."""

import openpyxl
import pytest

import xlbridge
from tests.helpers import ROOT, edited, load, several_indices, simulated_frame
from xlbridge.layout.saved import Saved
from xlbridge.methods.production.reading.own_workbook import recover

QUICK = {"diagnostics": False, "horizon": 0}
RELEASED_STOCK = ROOT / "tests" / "released" / "stock.xlsx"


def by_effort():
    frame = simulated_frame()
    return frame.assign(effort=frame["catch"] / frame["cpue"]).drop(columns="cpue")


def with_rows_typed(path, rows):
    """Types each row under the table, by the headings of its columns."""
    book = openpyxl.load_workbook(path)
    sheet = book["Model"]
    top = next(cell.row for cell in sheet["A"] if cell.value == "Year")
    columns = {str(cell.value).casefold(): cell.column for cell in reversed(sheet[top])}
    first = sheet.cell(top + 1, 1).value
    for row in rows:
        number = top + 1 + int(row["year"] - first)
        for heading, value in row.items():
            is_formula = sheet.cell(number, columns[heading]).data_type == "f"
            if value == value and not is_formula:
                sheet.cell(number, columns[heading], value)
    book.save(path)
    return path


def results(assessment):
    keys = assessment.to_dict()
    found = {**keys["parameters"], **keys["biomass"], "msy": keys["msy"]}
    found |= {f"{name} from": low for name, (low, _) in keys["intervals"].items()}
    for level in (keys.get("projections") or {}).get("levels", ()):
        found[f"at {level['level']}"] = list(level["b_over_bmsy"].values())[-1]
    return (keys["model"], keys["seed"]), found


SEVERAL = {"biomass_column": "tagging", "se_column": ["cpue se", "survey cv", "cpue se"], "extra_se": 0.05}
FUTURE = {"horizon": 3, "project": "effort", "levels": [20, 60], "limit": "0.3K", "future_qinc": 1.02}
CASES = {
    "fox": (simulated_frame, QUICK | {"model": "fox", "timing": "mid", "b0": "k", "bootstrap": 10, "seed": 4} | FUTURE),
    "creep": (by_effort, QUICK | {"creep": 1.03, "first_year": 1993, "fix": "r=0.4", "bounds": "K=500:1500"}),
    "several": (several_indices, QUICK | SEVERAL | {"q_breaks": [2002]}),
    "weights": (
        several_indices,
        QUICK | {"method": "aspic", "biomass_column": "tagging", "weights": [2, 1, 0.5], "loss": "lav"},
    ),
    "equilibrium": (simulated_frame, {"method": "equilibrium", "model": "pella", "p": 2}),
    "regression": (simulated_frame, {"method": "regression"}),
    "bayes": (
        simulated_frame,
        QUICK | {"method": "bayes", "priors": "r=lognormal(-1, 0.3)", "draws": 100, "b0": "k"} | FUTURE,
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_years_typed_under_the_table_give_a_fresh_fit_with_the_same_options(request, tmp_path, case):
    if case == "bayes":
        request.getfixturevalue("sampler")
    make, options = CASES[case]
    frame = make()
    path = xlbridge.fit(frame[:-2], **options).save(tmp_path / "last year.xlsx")
    added = frame[-2:]
    if case == "several":
        added = added.rename(columns={"cpue se": "se 1", "survey cv": "se 2"})
    if case == "regression":
        added = added.rename(columns={"cpue": "index"})
    added = added.drop(columns=["cpue se", "survey cv"], errors="ignore")
    updated = xlbridge.fit(with_rows_typed(path, added.to_dict("records")))
    assert "saved_options" in {warning.code for warning in updated.warnings}
    if case == "bayes":
        assert updated.to_dict()["priors"]["r"] == "lognormal(-1, 0.3)"
        # Saving rounds the data in their last digit, which sends the sampler down another path.
        assert updated.msy == pytest.approx(xlbridge.fit(frame, **options).msy, rel=0.1)
        assert (updated.to_dict()["draws"], max(updated.to_dict()["biomass"])) == (100, "2020")
    else:
        description, numbers = results(xlbridge.fit(frame, **options))
        assert results(updated) == (description, pytest.approx(numbers, rel=1e-6))


@pytest.fixture(scope="module")
def creeping(tmp_path_factory):
    result = xlbridge.fit(by_effort(), creep=1.03, model="fox", bootstrap=5, **QUICK)
    return result, result.save(tmp_path_factory.mktemp("creeping") / "stock.xlsx")


def test_creep_is_taken_out_once_however_often_the_workbook_is_passed_on(creeping, tmp_path):
    first, path = creeping
    xlbridge.refresh(path, refreshed := tmp_path / "refreshed.xlsx")
    second = xlbridge.fit(refreshed, sheet="Model", effort_column="Effort", creep=1.03)
    third = xlbridge.fit(second.save(tmp_path / "second.xlsx"), creep=1.03)
    assert first.parameters == pytest.approx(second.parameters) == third.parameters
    with pytest.raises(xlbridge.InputError, match=r"already has a creep of 1\.03"):
        xlbridge.fit(path, creep=1.05)


def test_the_creep_of_format_1_is_read_from_its_warning(creeping, tmp_path):
    first, path = creeping
    unrecorded = edited(path, tmp_path / "old.xlsx", replace={', "creep": [1.03, 1990]': ""}, recalculate=False)
    assert 'creep": [' not in load(unrecorded).properties["xlbridge.settings"]
    assert xlbridge.fit(unrecorded, creep=1.03).parameters == pytest.approx(first.parameters)


def test_a_released_workbook_keeps_its_options():
    result = xlbridge.fit(RELEASED_STOCK, diagnostics=False, bootstrap=0)
    assert result.to_dict()["model"].startswith("Fox model")
    assert result.msy == pytest.approx(3300.45, 1e-5)


def test_an_option_that_is_given_takes_the_place_of_the_saved_one(creeping):
    _, path = creeping
    assert xlbridge.fit(path, model="schaefer", bootstrap=0).msy == pytest.approx(
        xlbridge.fit(by_effort(), creep=1.03, **QUICK).msy
    )
    (warning,) = (item for item in xlbridge.fit(path, method="equilibrium").warnings if item.code == "saved_options")
    assert "no longer apply: --bootstrap" in warning.message


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"Model!B39": 20.0, "Model!C39": 1.5}, "the number in Model!C39 would not be used"),
        ({"Model!B41": 20.0}, "the number in Model!B41 would not be used"),
        ({"Model!A40": 2021.0, "Model!B40": 20.0}, "the catch for 2020 is missing"),
    ],
)
def test_a_number_that_would_be_passed_over_is_named(creeping, tmp_path, changes, words):
    with pytest.raises(xlbridge.InputError, match=words):
        xlbridge.fit(edited(creeping[1], tmp_path / "copy.xlsx", changes, recalculate=False))


def test_a_last_year_that_is_cleared_is_left_out(tmp_path):
    path = xlbridge.fit(simulated_frame(), **QUICK).save(tmp_path / "stock.xlsx")
    edited(path, path, {"Model!B38": None, "Model!C38": None}, recalculate=False)
    assert xlbridge.fit(path).msy == pytest.approx(xlbridge.fit(simulated_frame()[:-1], **QUICK).msy)


def test_a_workbook_from_an_aspic_file_keeps_that_files_settings(aspic_book):
    first, again = (
        xlbridge.fit(aspic_book.with_suffix(".inp"), bootstrap=0, **QUICK),
        xlbridge.fit(aspic_book, bootstrap=0, **QUICK),
    )
    assert results(again) == (results(first)[0], pytest.approx(results(first)[1], rel=1e-6))


def test_an_option_that_the_saved_method_lacks_brings_the_default_method_and_says_so(regression_book):
    result = xlbridge.fit(regression_book, sheet="Model", model="fox", b0="k", **QUICK)
    assert result.msy == pytest.approx(xlbridge.fit(ROOT / "data" / "plaice.csv", model="fox", b0="k", **QUICK).msy)
    assert any("no longer apply: --method" in warning.message for warning in result.warnings)


def test_a_column_of_the_users_own_can_be_named(tmp_path):
    book = openpyxl.load_workbook(
        path := xlbridge.fit(simulated_frame(), model="fox", **QUICK).save(tmp_path / "a.xlsx")
    )
    other, column = simulated_frame(7), book["Model"].max_column + 1
    for row, value in enumerate(["My survey", *other["cpue"]], start=8):
        book["Model"].cell(row, column, value)
    book.save(path)
    assert xlbridge.fit(path, index_column="My survey").msy == pytest.approx(
        xlbridge.fit(other, model="fox", **QUICK).msy
    )


def test_an_equilibrium_workbook_may_have_left_out_years_without_an_index(tmp_path):
    frame = simulated_frame()
    frame.loc[[4, 5, 20], "cpue"] = None
    path = xlbridge.fit(frame[:-1], method="equilibrium").save(tmp_path / "stock.xlsx")
    added = dict(zip(("Model!A34", "Model!B34", "Model!C34"), map(float, frame.iloc[-1]), strict=True))
    edited(path, path, added, recalculate=False)
    assert xlbridge.fit(path).msy == pytest.approx(xlbridge.fit(frame, method="equilibrium").msy)


def test_an_estimated_b0_is_saved_as_the_default_so_that_it_can_still_fall_back_on_k(creeping):
    assert recover(Saved(load(creeping[1]))).arguments["b0"] is None
