"""Several indices, their standard errors, and the options that hold several values."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import xlbridge
from tests.helpers import several_indices
from xlbridge.inputs.tables import frame_table
from xlbridge.methods.option_kinds import Parsed
from xlbridge.methods.production.options import FitOptions
from xlbridge.methods.production.reading.stock import read_stock

FRAME = several_indices().drop(columns="tagging")


def read(frame, with_errors=False, **chosen):
    return read_stock([frame_table(frame)], "frame", chosen, with_errors=with_errors)


@pytest.mark.parametrize(
    "headings",
    [
        ("cpue", "cpue se", "survey", "survey cv"),
        ("index_JPN_LL1", "se_JPN_LL1", "index_JPN_LL2", "se_JPN_LL2"),
        ("Trawl CPUE (kg/h)", "Trawl CPUE (s.e.)", "Line CPUE", "CV of line CPUE"),
        ("Index", "SE", "Index 2", "CV"),
        ("CPUE 1", "log se 1", "CPUE 2", "Standard error 2"),
    ],
)
def test_each_index_gets_its_own_standard_errors(headings):
    stock = read(FRAME.set_axis(["year", "catch", *headings], axis=1), with_errors=True)
    found = [column for index in stock.series.indices for column in (index.values, index.se)]
    np.testing.assert_array_equal(found, FRAME.to_numpy().T[2:])
    assert [warning.code for warning in stock.warnings] == ["several_indices"]


def test_named_columns_keep_their_order_and_effort_comes_first():
    frame = FRAME.assign(days=FRAME["catch"] / FRAME["cpue"])
    assert [index.title for index in read(frame, index="survey", index2="cpue").series.indices] == ["survey", "cpue"]
    first, second = read(frame, effort="days", index="survey").series.indices
    assert (first.values, second.title) == (pytest.approx(FRAME["cpue"]), "survey")


def test_an_index_that_is_passed_over_is_a_warning():
    (warning,) = read(FRAME.rename(columns={"survey": "Trawl survey"})).warnings
    assert (warning.code, "'Trawl survey'" in warning.message) == ("unused_index", True)


@pytest.mark.parametrize(
    ("frame", "options", "message"),
    [
        (FRAME.assign(survey=(FRAME["cpue"] * 1000).round()), {}, "'cpue' and 'survey' are in proportion"),
        (FRAME.rename(columns={"survey": "CPUE"}), {}, "could each be the index"),
        (FRAME.assign(**{f"index {at}": FRAME["cpue"] for at in range(9)}), {}, "11 indices, and the limit is 10"),
        (FRAME.drop(columns="survey cv"), {"weights": "se"}, "no column holds the standard errors of 'survey'"),
        (FRAME.assign(**{"survey cv": 20}), {"weights": "se"}, "'survey cv' needs one above 0 and at most 3"),
        (
            FRAME.assign(**{"cpue se": FRAME["cpue se"].shift()}),
            {"weights": "se"},
            "row 1: 'cpue' has a value for 1990",
        ),
        (FRAME, {"se_column": "cpue se"}, "once for each of the 2 indices"),
        (FRAME, {"index_column": ["cpue", "CPUE"]}, "different columns"),
        (FRAME, {"last_year": 1999}, "'survey' has no value from 1990 to 1999"),
        (FRAME, {"weights": [1, 2, 3]}, "3 numbers, but the indices are: 'cpue', 'survey'"),
        (FRAME, {"weights": [1, 0]}, "weights: 0 is outside"),
        (FRAME, {"extra_se": 0.2}, "needs --weights se"),
        (FRAME, {"errors": "normal"}, "Normal errors take one index"),
        (FRAME, {"method": "regression"}, "takes one index"),
        (FRAME, {"method": "aspic", "weights": "se"}, "not standard errors"),
        (FRAME, {"method": "aspic", "fix": "r=0.3"}, "aspic method does not take --fix"),
        (FRAME, {"priors": "r=uniform(0,1)"}, "observation method does not take --priors"),
        (FRAME, {"q": "blocks"}, "go together"),
        (FRAME, {"q": "creep", "q_breaks": 2000}, "go together"),
        (FRAME, {"q_breaks": [2000, 2030]}, "every block needs a value"),
        (FRAME, {"fix": "q3=1"}, "no q3 to fix"),
        (FRAME, {"fix": "msy=100"}, "'msy' is not one of"),
        (FRAME, {"fix": "r=5"}, "r must lie from 0.001 to 2"),
        (FRAME, {"fix": "K=1,000"}, "'000' is not in the form"),
        (FRAME, {"fix": "r=0.3", "bounds": "r=0.1:0.5"}, "both fixed and bounded"),
        (FRAME, {"fix": "B0=900", "b0": "k"}, "B0 cannot be fixed"),
        (FRAME, {"bounds": "K=900:100"}, "lower bound first"),
        (FRAME, {"bounds": "p=0.5:2"}, "belongs to the pella model"),
        (FRAME, {"levels": "1,000, 2,000"}, "no thousands separator"),
        (FRAME, {"limit": "20K"}, "more than the stock can be"),
        (FRAME, {"limit": "half"}, "give a share"),
        (FRAME, {"bootstrap": 10_000, "horizon": 30}, "horizon can be at most 15"),
        (FRAME, {"method": "bayes", "priors": "K=lognormal(5000, 0.5)"}, "mean of the logarithm"),
        (FRAME, {"method": "bayes", "priors": "r=normal(0.3, 0.1)"}, "is not lognormal"),
        (FRAME, {"method": "bayes", "priors": "r=lognormal(-1, 0.1, 50, 60)"}, "cut off almost all"),
        (FRAME, {"method": "bayes", "priors": "q=uniform(0,1); qK=uniform(0,9)"}, "no use for a prior on qK"),
        (FRAME, {"method": "bayes", "priors": "p=range(0.5, 2)"}, "only with --model pella"),
    ],
)
def test_what_cannot_be_fitted_is_refused_with_the_cause(frame, options, message):
    with pytest.raises(xlbridge.InputError, match=message):
        xlbridge.fit(frame, **options)


@given(
    st.sampled_from(
        [
            name
            for name, item in FitOptions.declared().items()
            if item.option.on_settings_sheet and isinstance(item.option.kind, Parsed)
        ]
    ),
    st.lists(
        st.sampled_from(
            [
                "r",
                "K",
                "q2",
                "1/q",
                "=",
                ":",
                ",",
                ";",
                " ",
                "(",
                ")",
                "gamma",
                "uniform",
                "lognormal",
                "0",
                "0.5",
                "-1",
                "1e999",
                "bmsy",
                "se",
                "\n",
            ]
        ),
        max_size=10,
    ).map("".join)
    | st.floats()
    | st.lists(st.none() | st.floats(), max_size=3),
)
def test_an_option_is_read_or_refused_in_its_own_name(name, given):
    try:
        assert FitOptions.kind_of(name).checked(name, given) is not None
    except xlbridge.InputError as error:
        assert str(error).startswith(f"{name}: ")  # noqa: PT017


@given(
    st.floats(-20, 20), st.floats(1e-3, 5), st.sampled_from(["lognormal({!r}, {!r})", "lognormal({!r},{!r},0,1e12)"])
)
def test_a_prior_reads_back_from_its_own_text(a, b, form):
    a, b = float(f"{a:.9g}"), float(f"{b:.9g}")
    first = FitOptions.kind_of("priors").checked("priors", f"1/q = {form.format(a, b)}, process=gamma(1,2)")["1/q"]
    assert (first.a, first.b) == (a, b)
    assert FitOptions.kind_of("priors").checked("priors", {"qk": str(first)}) == {"qK": first}
