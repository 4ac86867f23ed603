"""The rb, rfb and chr rules: published figures, sums worked by hand, refusals, and edits that survive refresh."""

import random

import numpy as np
import openpyxl
import pandas as pd
import pytest

import xlbridge
from tests.helpers import ROOT, cell, load
from tests.methods.recovering import blue_inputs, book_of, constants_of, nearly, run_again, with_values
from xlbridge.layout.saved import input_areas
from xlbridge.methods.results import workbook_of

SERIES, LENGTHS = ROOT / "data" / "simulated_advice.csv", ROOT / "data" / "simulated_lengths.csv"
YEARS = list(range(2016, 2022))
# r is 11/10, the harvest rates are 20, 10, 10, 10, 15 and 5, and the trigger is 7.
SMALL = pd.DataFrame({"year": YEARS, "index": [5, 10, 10, 10, 10, 12], "catch": [100, 100, 100, 100, 150, 60]})
# Lc is 20. From there up, the mean lengths are 32 and 28.
SAMPLE = pd.DataFrame(
    {"year": [2020] * 4 + [2021] * 4, "length": [10, 20, 30, 40] * 2, "numbers": [1, 2, 4, 4, 1, 4, 4, 2]}
)


def codes(result):
    return {warning.code for warning in result.warnings}


def small(rule="rb", data=SMALL, **options):
    return xlbridge.advise(data, rule=rule, **{"previous": 100} | options)


def test_western_channel_plaice_gives_the_figures_in_the_vignette_of_cat3advice(reference):
    index, catch, lengths = (reference / "data" / "advice" / f"ple7e_{name}.csv" for name in ("idx", "catch", "length"))
    rb = xlbridge.advise([index, catch], rule="rb")
    rfb = xlbridge.advise([index, catch], rule="rfb", lengths=lengths, lc=264, mean_from=260, linf=585, k=0.1)
    rate = xlbridge.advise([index, catch], rule="chr", lengths=lengths, reference_length=330, discard_rate=0.27)
    found = rfb.previous, rfb.r, rfb.trigger, rfb.b, rfb.mean_length, rfb.reference_length, rfb.f, rfb.m
    assert found == pytest.approx((1742, 0.7387181, 0.3924721, 1, 319.1974, 344.25, 0.9272255, 0.95), 2e-7)
    assert (rfb.uncapped, rb.uncapped, rate.harvest_rate) == pytest.approx((1133.537, 643.423, 2212.270208), 1e-6)
    assert [round(value) for value in (rate.lc, rate.uncapped, rate.landings, rate.discards)] == [260, 1138, 890, 329]
    assert [result.advice for result in (rb, rfb, rate)] == pytest.approx([1219.4] * 3)
    assert (rfb.years, rate.years, rate.taken_from["harvest_rate"]) == ([2023, 2024], [2023], [2016, 2019])


_RFB, _WITH_DISCARDS = {"lengths": SAMPLE, "linf": 52, "k": 0.1}, SMALL.assign(discards=[0, 20, 20, 20, 60, 0])
BY_HAND = [
    ("rb", {}, 55, 70),
    ("rb", {"multiplier": 2}, 220, 120),
    ("rb", {"multiplier": 1, "recent_years": 1, "earlier_years": 5}, 400 / 3, 120),
    ("rb", {"last_year": 2020, "multiplier": 0.9, "max_rise": 0.05}, 108, 105),
    ("rb", {"cap": "never", "previous": None, "previous_years": "2020-2021"}, 57.75, 57.75),
    ("rb", {"trigger": 24}, 27.5, 27.5),
    ("rb", {"trigger": 24, "cap": "always"}, 27.5, 70),
    ("rb", {"iloss_year": 2017, "trigger_multiple": 2.2, "index_years": 2}, 27.5, 27.5),
    # An index that equals its trigger, but for rounding error, keeps the cap.
    ("rb", {"iloss": 12 / 1.4 * (1 + 1e-15)}, 55, 70),
    ("rfb", _RFB, 104.5, 104.5),
    ("rfb", _RFB | {"k": 0.2, "mk": 0.5, "linf": 50}, 79.2, 79.2),
    ("rfb", _RFB | {"length_step": 20, "lc": 20, "linf": 36}, 104.5, 104.5),
    ("rfb", {"data": SMALL.assign(lmean=30), "reference_length": 33, "multiplier": 1}, 100, 100),
    ("chr", {"harvest_rate": 15}, 90, 90),
    ("chr", {"harvest_years": "2016-2017", "trigger": 24}, 45, 45),
    ("chr", {"lengths": SAMPLE, "reference_length": 32}, 90, 90),
    ("chr", {"lengths": SAMPLE, "reference_length": 30, "mean_from": 30}, 60, 70),
    (
        "chr",
        {"data": _WITH_DISCARDS, "harvest_years": "2020", "discard_years": "2020", "discard_survival": 0.5},
        90,
        90,
    ),
    ("chr", {"data": _WITH_DISCARDS.rename(columns={"catch": "landings"}), "harvest_years": "2020"}, 126, 120),
]


@pytest.mark.parametrize(("rule", "options", "uncapped", "advice"), BY_HAND)
def test_python_and_the_formulas_give_what_was_worked_by_hand(rule, options, uncapped, advice):
    result = small(rule, **options)
    assert (result.uncapped, result.advice) == pytest.approx((uncapped, advice))
    assert workbook_of(result).calculated().book.values[cell("Summary!B8")] == pytest.approx(advice)


@pytest.mark.parametrize(("rule", "options"), [BY_HAND[at][:2] for at in (5, 7, 11, 12, 16, 17, 18)])
def test_an_edit_of_every_blue_cell_is_followed_by_the_formulas_and_read_back(rule, options):
    workbook = workbook_of(small(rule, **options))
    book, inputs = book_of(workbook), blue_inputs(workbook)
    cells = [[at for at in cells if book.values.get(at)][-1] for cells in inputs.values()]
    edits = {at: book.values[at] * (0.99 - number / 500) for number, at in enumerate(cells)}
    again = run_again(with_values(book, edits))
    assert {at: constants_of(again).get(at) for at in edits} == nearly(edits, 1e-12, 0)
    for sheet in workbook.sheets:
        sheet.entries |= {at: sheet.entries[at]._replace(content=edits[at]) for at in edits if at in sheet.entries}
    assert book_of(workbook, calculated=True).values[cell("Summary!B8")] == pytest.approx(again.advice)


def test_a_year_typed_on_the_sheets_reaches_each_of_the_files_as_given(tmp_path):
    series, lengths = pd.read_csv(SERIES), pd.read_csv(LENGTHS)
    early = series[series.year < 2023]
    early[["year", "index"]].to_csv(index := tmp_path / "index.csv", index=False)
    early[["year", "catch"]].assign(tac=999).to_csv(catch := tmp_path / "catch.csv", index=False)
    options = {"rule": "rfb", "linf": 60, "previous": 900}
    path = xlbridge.advise([index, catch], lengths=lengths[lengths.year < 2023], **options).save(tmp_path / "a.xlsx")
    areas, book = input_areas(load(path)), openpyxl.load_workbook(path)
    book["Years"].append([2023, *series.set_index("year").loc[2023, ["index", "catch"]]])
    for row in lengths[lengths.year == 2023].to_numpy().tolist():
        book["Lengths"].append(row)
    book["Rule"][areas["Rule", "previous"].address] = 950
    book.save(path)
    refreshed = xlbridge.refresh(path, tmp_path / "b.xlsx")
    assert (
        refreshed.results["uncapped"]
        == xlbridge.advise(SERIES, lengths=LENGTHS, **options | {"previous": 950}).uncapped
    )
    assert codes(refreshed) == {"trigger_assumed", "lc_assumed", "mk_assumed", "multiplier_assumed"}


def test_the_advice_is_free_of_units_of_the_order_of_rows_and_of_the_layout():
    draw = random.Random(1)
    for _ in range(10):
        series = SMALL.assign(index=[draw.uniform(1, 9) for _ in YEARS])
        sample = SAMPLE.assign(numbers=[draw.randint(1, 50) for _ in range(8)])
        plain = small("rfb", series, lengths=sample, linf=70)
        across = series.assign(index=series["index"] * 1e4).set_index("year").T.rename_axis("year")
        wide = sample.assign(length=sample.length * 10).pivot(index="length", columns="year", values="numbers")
        parts = pd.concat([sample.assign(part=part, numbers=sample.numbers / 2) for part in ("kept", "thrown")])
        others = small("rfb", across, lengths=wide, linf=700), small("rfb", series[::-1], lengths=parts, linf=70)
        assert [other.uncapped for other in others] == pytest.approx([plain.uncapped] * 2)
        assert plain.advice == pytest.approx(plain.uncapped if plain.b < 1 else np.clip(plain.uncapped, 70, 120))


_SETTLED = {"iloss": 5, "lengths": SAMPLE, "lc": 20, "linf": 52, "mk": 1.5, "k": 0.1}


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, set()),
        ({"iloss": None}, {"trigger_assumed"}),
        ({"lc": None}, {"lc_assumed"}),
        ({"mk": None}, {"mk_assumed"}),
        ({"k": None}, {"multiplier_assumed"}),
        ({"k": 0.4, "multiplier": 0.8}, {"rule_unsuited"}),
        ({"lc": 22}, {"lc_between_classes"}),
        ({"iloss": 0.005}, {"units_differ"}),
        ({"previous": 0.1}, {"catch_far_from_advice"}),
        ({"harvest_rate": 3}, {"option_unused"}),
        ({"lengths": SAMPLE[:4]}, {"years_differ"}),
        ({"data": SMALL.drop(index=2)}, {"years_missing"}),
        ({"data": SMALL.assign(cpue=[3, 1, 4, 1, 5, 9])}, {"unused_column"}),
        ({"data": SMALL.assign(advice=100), "previous": None}, {"previous_assumed"}),
        ({"rule": "chr", "k": 0.4}, {"target_assumed"}),
    ],
)
def test_what_is_assumed_or_doubtful_brings_its_warning_and_no_other(changes, expected):
    assert codes(small(**{"rule": "rfb"} | _SETTLED | changes)) == expected


@pytest.mark.parametrize(
    ("rule", "options", "words"),
    [
        ("rfb", {"previous": None}, "needs the previous advice .*--previous.*--lengths.*--linf"),
        ("chr", {"data": SMALL[["year", "index"]]}, "--harvest-rate.*a column of catch"),
        ("chr", {"lengths": SAMPLE, "reference_length": 40}, "has no target"),
        ("chr", {"harvest_rate": 9, "discard_survival": 0.5}, "--discard-rate"),
        ("rfb", _RFB | {"k": 0.32}, "rfb rule for k below 0.32"),
        ("rfb", _RFB | {"lc": 2, "linf": 5.2}, "same units"),
        ("rfb", _RFB | {"linf": 5.2}, "must be above Lc"),
        ("rfb", _RFB | {"lengths": SAMPLE.assign(stock=["cod", "hake"] * 4)}, "lengths of cod and hake"),
        ("rb", {"data": SMALL[2:]}, "needs the index from 2017 to 2021"),
        ("rb", {"data": SMALL[["year", "catch"]]}, "no biomass index"),
        ("rb", {"data": pd.concat([SMALL, SMALL])}, "row 7: 2016 has a second value"),
        ("rb", {"data": [SMALL, SMALL.assign(index=1)]}, "both have the index"),
        ("rb", {"data": SMALL.replace({5: 0})}, "no safeguard"),
        ("rb", {"trigger": 1, "iloss": 1}, "--trigger and --iloss"),
        ("rb", {"discard_rate": 27}, "0.27 for 27%"),
    ],
)
def test_what_is_lacking_or_wrong_is_refused_by_name(rule, options, words):
    with pytest.raises(xlbridge.InputError, match=words):
        small(rule, **options)


def test_columns_are_found_by_the_headings_that_are_named():
    table = SMALL.assign(B=SMALL["index"][::-1].to_numpy(), C=50, D=5, A=[0, 0, 0, 0, 70, 80])
    named = {"index_column": "B", "catch_column": "C", "discards_column": "D", "advice_column": "A"}
    result = xlbridge.advise(table, rule="chr", harvest_years="2020", discard_years="2020", **named)
    assert (result.index, result.harvest_rate, result.discard_rate, result.previous) == (5, 5, 0.1, 80)


def test_the_account_names_what_the_rule_does_not_use():
    keys = small(data=SMALL.assign(advice="under 90", discards=[1, 2, 3, 5, 8, 13]), last_year=2020).to_dict()
    assert [item["heading"] for item in keys["used"]] == ["year", "index", "catch"]
    assert [item["heading"] for item in keys["unused"]] == ["discards", "the index (row 6)"]
