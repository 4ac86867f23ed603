"""Each slip must cost its own step and no other, and be named. Each other way of being right must pass."""

import pytest

from tests.course.support import marked, retyped, states, values_in
from tests.helpers import cell
from xlbridge.xlsx.book import ErrorValue, WhatIf

GROWN = "D10+$B$1*D10*(1-D10/$B$2)"

SLIPS = [
    (3, {"D11:D31": "=MAX(D10+B1*D10*(1-D10/$B$2)-B11,100)"}, 1, "lost_dollar", "D12"),
    (3, {"E11:E31": "=(D10+D11)/2*B4"}, 4, "lost_dollar", "E12"),
    (4, {"H10:H37": "=H9*B6"}, 5, "lost_dollar", "H11"),
    (8, {"AN14:AT114": "=IF(AG14>AF14,1,0)"}, 5, "lost_dollar", None),
    (6, {"M9:M37": "=OFFSET(L8,TRUNC(RAND()*29)+1,0)"}, 4, "lost_dollar", "M10"),
    (3, {"G10:G31": "=LN($C$10/D10)"}, 2, "extra_dollar", "G11"),
    (7, {"S2:V2": "=AVERAGE($S$14:$S$1014)"}, 2, "extra_dollar", "T2"),
    (3, {"D11:D31": f"=MAX({GROWN}-B10,100)"}, 1, "wrong_catch", "D11"),
    (4, {"D10:D37": "=MAX(D9+D9*(re/p)*(1-(D9/K)^p)-B10,100)"}, 1, "wrong_catch", "D10"),
    (8, {"D38:D44": "=MAX(D37+D37*(re/p)*(1-(D37/K)^p)-B38,100)"}, 2, "wrong_catch", "D38"),
    (4, {"E9:E37": "=D10*H9"}, 6, "wrong_row", "E9"),
    (3, {"G10:G31": "=LOG(C10/D10)"}, 2, "log_for_ln", "G10"),
    (3, {"H10:H31": "=LOG10(C10/E10)*LOG10(C10/E10)"}, 5, "log_for_ln", "H10"),
    (3, {"E7": "=-(B6/2)*(LN(2*PI())+2*LOG(B7)+1)"}, 8, "log_for_ln", "E7"),
    (4, {"B6:C6": "=10^B5"}, 4, "log_for_ln", "B6"),
    (3, {"E8": "=SUM(H10:H30)"}, 6, "short_range", "E8"),
    (3, {"E8": "=SUM(H11:H32)"}, 6, "short_range", "E8"),
    (3, {"B4": "=EXP(AVERAGE(G11:G31))"}, 3, "short_range", "B4"),
    (2, {"B1:C1": "{=LINEST(D7:D14,C7:C14)}"}, 2, "short_range", "B1"),
    (2, {"Yellowfin!B1:C1": "{=LINEST(D7:D15,C7:C15)}"}, 8, "short_range", "Yellowfin!B1"),
    (7, {"S1:V1": "=PERCENTILE(S14:S1013,0.975)"}, 1, "short_range", None),
    (6, {"M9:M37": "=INDEX($L$9:$L$37,RANDBETWEEN(1,28))"}, 4, "short_range", "M9"),
    (3, {"B6": "=COUNT(B10:C31)"}, 6, "long_range", "B6"),
    (3, {"B1:B3": [0.3, 2_400_000, 2_000_000]}, 11, "solver_not_run", "B1"),
    (1, {"A5": 200}, 4, "solver_not_run", "A5"),
    (4, {"B1:B3": [29.05, 30, 40]}, 11, "not_the_optimum", "B1"),
    (3, {"B1:B3": [0.09426, 3_610_800, 4_113_000]}, 11, "not_the_optimum", "B1"),
    (3, {"B1": -0.2}, 11, "bad_parameter", "B1"),
    (3, {"E3": 112_572.886}, 10, "pasted", "E3"),
    (3, {"E3": "=0.1783*2525700/4"}, 10, "pasted", "E3"),
    (3, {"B6": 22}, 6, "pasted", "B6"),
    (3, {"G20": -5.4}, 2, "pasted", "G20"),
    (3, {"E3": "B1*B2/4"}, 10, "text", "E3"),
    (3, {"H31": None}, 5, "unfinished", "H31"),
    (3, {"H10:H31": None}, 5, "blank", "H10"),
    (3, {"H20": "=(LN(C20)-LN(E20))^3"}, 5, "odd_formula", "H20"),
    (3, {"E11:E31": "=(D10+D11)/2*0.00436"}, 4, "typed_constant", "E11"),
    (3, {"D10": "=MAX(B3+B1*B3*(1-B3/B2)-B10,100)", "D11:D31": f"={GROWN}-B11"}, 1, "no_floor", None),
    (3, {"D11:D31": f"=MIN({GROWN}-B11,100)"}, 1, "min_for_max", "D11"),
    (3, {"D11:D31": f"=MAX({GROWN}+B11,100)"}, 1, "wrong_sign", "D11"),
    (3, {"E7": "=(B6/2)*(LN(2*PI())+2*LN(B7)+1)"}, 8, "wrong_sign", "E7"),
    (2, {"B5": "=B2/(2*B3)"}, 5, "wrong_sign", "B5"),
    (3, {"D11:D31": f"=MAX({GROWN},100)"}, 1, "left_out", "D11"),
    (3, {"D10": "=B3"}, 1, "left_out", "D10"),
    (1, {"B7:B20": "=A7+ri*A7*(1-A7/K)"}, 1, "left_out", "B7"),
    (3, {"E10:E31": "=D10*$B$4"}, 4, "not_mid_year", "E10"),
    (3, {"G10:G31": "=C10/D10"}, 2, "no_logarithm", "G10"),
    (3, {"G10:G31": "=LN(D10/C10)"}, 2, "upside_down", "G10"),
    (2, {"D7:D15": "=C7/B7"}, 1, "upside_down", "D7"),
    (3, {"B4": "=AVERAGE(G10:G31)"}, 3, "no_exp", "B4"),
    (3, {"B4": "=SUMPRODUCT(C10:C31/D10:D31)/22"}, 3, "plain_mean", "B4"),
    (3, {"H10:H31": "=LN(C10)-LN(E10)"}, 5, "not_squared", "H10"),
    (3, {"B7": "=E8/B6"}, 7, "no_root", "B7"),
    (3, {"B7": "=SQRT(E8/(B6-1))"}, 7, "n_less_one", "B7"),
    (7, {"S7:V7": "=NORMSINV(S6/1000)"}, 5, "n_less_one", "S7"),
    (4, {"F7": "=SQRT(SUM(G9:G37))"}, 8, "sum_for_mean", "F7"),
    (3, {"E11:E31": "=(D10+D11/2)*$B$4"}, 4, "brackets", "E11"),
    (3, {"E4": "=B1/2*B4"}, 10, "brackets", "E4"),
    (1, {"B7:B20": "=A7+(ri/p)*A7*(1-A7/K^p)"}, 1, "brackets", "B7"),
    (2, {"B1:C1": "{=LINEST(C7:C15,D7:D15)}"}, 2, "axes_swapped", "B1"),
    (2, {"B1:C1": "{=LINEST(D7:D15,C7:C15,FALSE)}"}, 2, "no_intercept", "B1"),
    (2, {"B2": "=B1", "B3": "=C1"}, 3, "wrong_cell", "B2"),
    (2, {"F7:F15": "=($B$2+$B$3*C7)*C7"}, 6, "wrong_cell", "F7"),
    (4, {"F3": "=B1*B2/(p+1)^((p+1)/p)"}, 10, "wrong_cell", "F3"),
    (4, {"H10:H37": "=H9+$B$6"}, 5, "added_not_multiplied", "H10"),
    (3, {"E3": "=B1*B2/3"}, 10, "wrong_factor", "E3"),
    (3, {"B4": "=EXP(AVERAGE(G10:G31))+0*E10"}, 3, "circular", "B4"),
    (3, {"E8": "=SUM(H10:H31)+total"}, 6, "unknown_name", "E8"),
    (3, {"B7": "=SQRT(#REF!/B6)"}, 7, "deleted_cell", "B7"),
    (5, {"L2": "=B7-CHIINV(0.05,2)"}, 4, "not_halved", "L2"),
    (5, {"L2": "=B7-CHIINV(0.05,1)/2"}, 4, "wrong_freedom", "L2"),
    (5, {"V7:BB59": "=$U$6"}, 3, "no_table", "V7"),
    (6, {"L9:L37": "=C9/E9"}, 3, "not_values", "L9"),
    (6, {"M9:M37": "=L9"}, 4, "not_random", "M9"),
    (6, {"M9:M37": "=OFFSET($L$8,TRUNC(RAND()*29),0)"}, 4, "draws_outside", "M9"),
    (6, {"M9:M37": "=INDEX($L$9:$L$37,ROUND(RAND()*28,0)+1)"}, 4, "uneven_draws", "M9"),
    (6, {"M10:M37": "=M9"}, 4, "one_draw", "M10"),
    (6, {"N9:N37": "=K9+M9"}, 5, "added_not_multiplied", "N9"),
    (6, {"N9:N37": "=E9*M9"}, 5, "wrong_cell", "N9"),
    (7, {"S1:V1": "=PERCENTILE(S14:S1014,0.95)"}, 1, "wrong_tail", "S1"),
    (7, {"S5:V5": "=AVERAGE(S14:S1014)"}, 2, "mean_for_median", "S5"),
    (8, {"H38:H44": "=H37*$B$6"}, 1, "wrong_cell", "H38"),
    (8, {"B38:B44": "=D38*H38*$H$1"}, 3, "left_out", "B38"),
    (8, {"AN14:AT114": "=IF(AG14<$AF14,1,0)"}, 5, "comparison_reversed", "AN14"),
]

OTHER_WAYS = [
    (3, {"D11:D31": f"=IF({GROWN}-B11<$H$1,$H$1,{GROWN}-B11)"}),
    (3, {"D11:D31": "=MAX($H$1,D10*(1+$B$1-$B$1*D10/$B$2)-B11)"}),
    (3, {"D11:D31": "=_xlfn.LET(_xlpm.b,D10,_xlpm.g,$B$1*_xlpm.b*(1-_xlpm.b/$B$2),MAX(_xlpm.b+_xlpm.g-B11,100))"}),
    (3, {"R11:R31": "=$B$1*D10*(1-D10/$B$2)", "D11:D31": "=MAX(D10+R11-B11,100)"}),
    (3, {"G10:G31": "=LN(C10)-LN(D10)", "H10:H31": "=POWER(LOG(C10/E10,EXP(1)),2)"}),
    (3, {"G10:G31": "{=LN(C10:C31/D10:D31)}", "E11:E31": "=AVERAGE(D10:D11)*$B$4"}),
    (3, {"B4": "{=GEOMEAN(C10:C31/D10:D31)}", "B6": "=ROWS(A10:A31)", "E6": "=SUMXMY2(C10:C31,E10:E31)"}),
    (3, {"E7": "=-B6*LN(B7*SQRT(2*3.14159265))-E8/(2*B7^2)", "E4": "=E3/(B4*B2/2)", "B7": "=(E8/22)^0.5"}),
    (3, {"E8": "=SUM(H10:H500)", "E3": "=0.25*B2*B1"}),
    (2, {"B1": "=SLOPE(D7:D15,C7:C15)", "C1": "=INTERCEPT(D7:D15,C7:C15)", "B4": "=B5*B2/2", "B5": "=-B2/B3/2"}),
    (2, {"G7:G15": "=FORECAST(C7,$D$7:$D$15,$C$7:$C$15)", "B2": "=INDEX(LINEST(D7:D15,C7:C15),2)"}),
    (4, {"H9:H37": "=$C$6*$B$6^I9", "F7": "=SQRT(F5/F6)"}),
    (4, {"H9:H37": "=EXP($C$5+$B$5*(A9-1970))", "D9": "=B3*1000"}),
    (1, {"H2": "=H1*ri/(1+p)", "C7:C20": "=$B$1/$B$3*A7*(1-POWER(A7/$B$2,$B$3))"}),
    (5, {"L2": "=B7-5.99/2", "V6:BB6": "=$U$1+(COLUMN()-COLUMN($V$6))*$U$2"}),
    (6, {"M9:M37": "=INDEX($L$9:$L$37,RANDBETWEEN(1,29))", "M1:M3": "=B1*1.01"}),
    (6, {"R9:R37": "=ROUNDUP(RAND()*COUNT($L$9:$L$37),0)", "M9:M37": "=INDEX($L$9:$L$37,R9)"}),
    (7, {"S6:V6": "=SUMPRODUCT(--(S14:S1014<S4))", "S8:V8": "=_xlfn.NORM.S.DIST(2*S7+NORMSINV(0.975),TRUE)"}),
    (7, {"S6:V6": '=COUNTIF(S15:S1014,"<"&S14)', "S1:V1": "=_xlfn.PERCENTILE.INC(S14:S1014,97.5%)"}),
    (8, {"AN14:AT114": "=--(AG14>$AF14)", "H38:H44": "=$H$37*$H$2^(A38-$A$37)"}),
]


def label(value):
    return next(iter(value)) if isinstance(value, dict) else None


@pytest.mark.parametrize(("box", "cells", "step", "code", "where"), SLIPS, ids=label)
def test_a_slip_is_traced_to_its_step(finished, box, cells, step, code, where):
    result = marked(retyped(finished[box], cells))
    assert [(mark.number, mark.slip) for mark in result.steps if not mark.credited] == [(step, code)]
    assert where in (None, result.first_wrong.cell)
    assert result.score == pytest.approx(1 - 1 / len(result.steps))


@pytest.mark.parametrize(("box", "cells"), OTHER_WAYS, ids=label)
def test_another_way_is_right_and_turns_green(finished, box, cells):
    book = retyped(finished[box], cells)
    result = marked(book)
    assert [(mark.number, mark.message) for mark in result.steps if mark.verdict != "right"] == []
    assert set(states(book, len(result.steps))) == {"right"}


def test_later_steps_follow_on_and_only_those_that_the_slip_reaches(finished):
    result = marked(retyped(finished[3], {"H10:H31": "=(LOG(C10)-LOG(E10))^2"}))
    assert [mark.verdict for mark in result.steps] == ["right"] * 4 + ["wrong"] + ["follows"] * 3 + ["right"] * 2 + [
        "follows"
    ]
    assert result.first_wrong.formula == "=(LOG(C10)-LOG(E10))^2"


def test_two_slips_cost_two_steps(finished):
    result = marked(retyped(finished[3], {"G10:G31": "=LOG(C10/D10)", "E8": "=SUM(H10:H30)"}))
    assert {mark.number: mark.slip for mark in result.steps if mark.slip} == {2: "log_for_ln", 6: "short_range"}


def test_a_step_that_makes_good_an_earlier_one_is_not_marked_down_too(finished):
    result = marked(retyped(finished[3], {"G10:G31": "=C10/D10", "B4": "=GEOMEAN(G10:G31)"}))
    assert [mark.number for mark in result.steps if not mark.credited] == [2]


def test_a_sheet_of_pasted_values_earns_nothing_for_its_formulas(finished):
    book = retyped(finished[3], {})
    pasted = {text: values_in(book, text) for text in ("D10:H31", "B4", "B6:B7", "E3:E4", "E6:E8")}
    result = marked(retyped(finished[3], pasted))
    assert [mark.slip for mark in result.steps] == ["pasted"] * 10 + [None]


def test_a_table_with_its_inputs_swapped(finished):
    book = retyped(finished[5], {})
    for at, (target, ((first, above), (second, beside))) in book.what_ifs.items():
        book.what_ifs[at] = WhatIf(target, ((second, above), (first, beside)))
    assert [(mark.number, mark.slip) for mark in marked(book).steps if mark.slip] == [(3, "table_swapped")]


def test_residuals_the_wrong_way_up_and_ones_that_follow_from_a_wrong_copy(finished):
    book = retyped(finished[6], {})
    observed, fitted, ratio = (values_in(book, f"{column}9:{column}37") for column in "JKL")
    result = marked(retyped(finished[6], {"L9:L37": [1 / value for value in ratio]}))
    assert {mark.number: mark.slip for mark in result.steps if mark.slip} == {3: "upside_down"}
    late = [*fitted[1:], fitted[0]]
    result = marked(
        retyped(finished[6], {"K9:K37": late, "L9:L37": [a / b for a, b in zip(observed, late, strict=True)]})
    )
    assert {mark.number: mark.slip for mark in result.steps if mark.slip} == {2: "wrong_values"}


def test_a_formula_beyond_the_engine_is_left_to_the_trainer(finished):
    result = marked(retyped(finished[3], {"E3": '=INDIRECT("B1")*B2/4'}))
    assert [(mark.number, mark.verdict) for mark in result.steps if not mark.credited] == [(10, "unchecked")]


def test_a_misspelt_function_is_known_by_the_error_that_was_saved(finished):
    book = retyped(finished[3], {"B7": "=SQROOT(E8/B6)"})
    book.values[cell("Model!B7")] = ErrorValue("#NAME?")
    assert marked(book).first_wrong.slip == "unknown_name"


def test_edited_data_are_noted_and_do_not_cost_the_formulas(finished):
    result = marked(retyped(finished[3], {"C12": 5000}))
    assert result.score == 1
    assert result.notes == ("Inputs differ from those handed out: C12 (CPUE (lb a day)).",)
