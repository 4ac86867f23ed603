"""The continuous-time model, its input files and its workbook."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize

import xlbridge
from tests.audit.support import audited, loud
from tests.helpers import ROOT, edited, integrated, load, simulated_aspic_file, simulated_frame
from xlbridge.defaults import no_progress
from xlbridge.methods.production.model.aspic.dynamics import log_slopes, project
from xlbridge.methods.production.model.aspic.fitting import bootstrap, fit_model
from xlbridge.methods.production.model.aspic.search import search
from xlbridge.methods.production.reading.aspic import read_aspic
from xlbridge.xlsx.address import Cell

QUICK = {"diagnostics": False, "horizon": 0}
TEXT = simulated_aspic_file()


@pytest.fixture
def inp(tmp_path):
    def write(*changes, text=TEXT, encoding="utf-8"):
        for old, new in zip(changes[::2], changes[1::2], strict=True):
            assert old in text
            text = text.replace(old, new, 1)
        (tmp_path / "a.inp").write_bytes(text.encode(encoding))
        return tmp_path / "a.inp"

    return write


@settings(max_examples=25)
@given(
    st.floats(0.05, 1.5), st.floats(0.1, 1.5), st.lists(st.sampled_from([0, 1e-3, 0.3, 1, 2.5]), min_size=1, max_size=3)
)
def test_the_path_agrees_with_numerical_integration(r, share, multiples):
    """One of the rates is r itself, where the closed form divides by zero."""
    rates = r * np.array(multiples)
    biomass, means = integrated(r * 250, 1000, share * 1000, rates)
    # Past the peak in yield, a smaller F takes the same catch.
    for start, rate, mean in zip(biomass, rates, means, strict=False):
        assume(1.05 * integrated(r * 250, 1000, start, [1.05 * rate])[1][0] > mean)
    path = project(np.array([r]), np.array([1000.0]), np.array([share * 1000]), rates * means, 8)
    assert np.concatenate([path.biomass[:, 0], path.mean[:, 0]]) == pytest.approx([*biomass, *means], rel=1e-6)
    assert path.rate[:, 0] == pytest.approx(rates, rel=1e-6)


def test_a_catch_is_taken_by_the_least_f_or_not_at_all():
    draw, rates = np.random.default_rng(0), np.linspace(0.01, 8, 800)[:, None]
    r, first = draw.uniform(0.05, 2, 2000), draw.uniform(200, 1100, 2000)
    # Prager's (1994) yield, on a grid of F.
    yields = rates * 1000 / r * np.log(1 + r / 1000 * first * np.expm1(r - rates) / (r - rates))
    least = np.where(yields.max(axis=0) >= 600, rates[(yields >= 600).argmax(axis=0), 0], np.nan)
    found = project(r, np.full(2000, 1000.0), first, np.array([600.0]), 8).rate[0]
    assert 500 < np.isnan(least).sum() < 1500
    assert found == pytest.approx(least, abs=0.01, nan_ok=True)


def test_the_slopes_agree_with_differences(inp):
    model, point = read_aspic(inp()).model, np.log([[110.0, 1200.0, 0.8]])
    outcome = model.outcome(point)
    ahead, behind = (model.outcome(point + sign * 1e-6 * np.eye(3)).path for sign in (1, -1))
    for slopes, key in zip(log_slopes(outcome.r, outcome.k, outcome.path), ("biomass", "mean"), strict=True):
        assert slopes[:, :, 0] == pytest.approx(np.log(getattr(ahead, key) / getattr(behind, key)) / 2e-6, abs=1e-6)


@pytest.mark.parametrize("loss", ["SSE", "LAV"])
def test_data_without_noise_give_back_the_truth(inp, tmp_path, loss):
    result = xlbridge.fit(inp("SSE", loss, text=simulated_aspic_file(sigma=0)), bootstrap=0, **QUICK)
    assert result.parameters == pytest.approx(
        {"r": 0.4, "K": 1000, "B0": 900, "q": 0.002, "q2": 0.05, "q3": 1}, rel=1e-6
    )
    assert xlbridge.check(result.save(tmp_path / "a.xlsx")).ok


@pytest.mark.parametrize("loss", ["sse", "lav"])
def test_no_replicate_can_be_bettered_by_scipy(inp, loss):
    model = replace(read_aspic(inp()).model, loss=loss)
    fit = fit_model(model)
    data = model.log_index + np.random.default_rng(1).normal(0, 0.05, (len(model.log_index), 3))
    found = search(model, np.tile(fit.point, (3, 1)), data)
    assert found.converged.all()
    for point, objective, own in zip(found.points, found.ssq, data.T, strict=True):
        options = {"initial_simplex": point + np.vstack([np.zeros(3), 0.002 * np.eye(3)]), "maxfev": 120, "fatol": 0}
        peer = minimize(
            lambda x, own=own: model.outcome(x[None], own[:, None]).objective[0],
            point,
            method="Nelder-Mead",
            options=options,
        )
        assert objective <= peer.fun * (1 + 1e-6)
    assert bootstrap(fit, 3, 1, no_progress).outcome.msy == pytest.approx(
        bootstrap(fit, 5, 1, no_progress).outcome.msy[:4]
    )


@pytest.mark.parametrize(
    ("name", "msy", "k", "objective", "status", "within"),
    [
        ("bet_run5", 84_760, 1_016_000, 3.01174, (0.7436, 1.380), 1e-3),
        ("bet_run3", 84_220, 1_274_000, 6.70373, (0.9520, 1.093), 1e-3),
    ],
)
def test_aspics_own_output(reference, name, msy, k, objective, status, within):
    result = xlbridge.fit(reference / "data" / "aspic" / f"{name}.inp", **QUICK).to_dict()
    found = result["msy"], result["parameters"]["K"], result["objective"], result["b_over_bmsy"], result["f_over_fmsy"]
    assert found == pytest.approx((msy, k, objective, *status), rel=within)
    assert ("ridge" in {warning["code"] for warning in result["warnings"]}) == (name == "bet_run3")


def test_three_real_series_run_as_they_are(reference):
    result = xlbridge.fit(reference / "data" / "aspic" / "albn_run7.inp", **QUICK).to_dict()
    assert (result["replicates"], result["failed"], result["seed"], result["corrected_level"]) == (501, 0, 413569, 50)
    assert result["parameters"]["B0"] / result["parameters"]["K"] == pytest.approx(0.95)


def test_the_plaice_report():
    result = xlbridge.fit(ROOT / "data" / "plaice.csv", method="aspic", **QUICK)
    expected = {"r": 0.695858, "K": 808.908, "B0": 431.289, "q": 0.00397463}
    assert (result.parameters, result.msy) == (pytest.approx(expected, rel=1e-5), pytest.approx(140.721, rel=1e-5))


def test_units_do_not_matter():
    frame = simulated_frame()
    results = [
        xlbridge.fit(frame.assign(catch=frame.catch * unit), method="aspic", b0="k", **QUICK) for unit in (1, 1e6)
    ]
    assert results[1].msy / results[0].msy == pytest.approx(1e6)


def test_a_files_own_bound_is_kept_with_a_warning(inp):
    result = xlbridge.fit(inp("100 9000", "100 800"), bootstrap=0, **QUICK)
    assert (result.parameters["K"], result.warnings[0].code) == (pytest.approx(800), "bound")


def test_years_past_those_stated_are_a_warning(inp):
    assert [warning.code for warning in read_aspic(inp(text=TEXT + "2010 5\n")).warnings] == ["extra_years"]


def test_fixed_parameters_stay_fixed(inp, tmp_path):
    result = xlbridge.fit(inp("1 1 1 1 1 0", "0 0 0 0 1 0"), bootstrap=5, peels=1, horizon=1)
    assert (result.msy, *(result.parameters[key] for key in ("K", "B0", "q"))) == pytest.approx((150, 2000, 1400, 1e-3))
    assert xlbridge.check(result.save(tmp_path / "a.xlsx")).ok


@pytest.mark.parametrize(
    "form", [lambda text: text.lower().replace("\n", "\r\n\r\n"), lambda text: text.replace(" ", ",\t")]
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_other_spellings_of_a_file(inp, form, encoding):
    clean = read_aspic(inp()).model
    np.testing.assert_equal(read_aspic(inp(text=form(TEXT), encoding=encoding)).model.log_index, clean.log_index)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("BOT", "IRF", "line 1: the mode IRF is not supported"),
        ("BOT ## mode", "ASPIC-V7", "ASPIC 7"),
        ("LOGISTIC", "FOX", "line 3: the shape FOX is not supported"),
        ("YLD", "EFT", "conditioning EFT is not supported"),
        ("SSE", "WTDSSE", "objective WTDSSE is not supported"),
        ("1 2 0.5", "1 2", "line 13: each series' weight needs 3 values"),
        ("10 900", "900 10", "line 19: the lower bound on MSY"),
        ("\n150\n", "\nlots\n", "line 15: the starting MSY must be a number above 0, not 'lots'"),
        ("\nI2\n", "\nI3\n", "line 46: the type of series I3"),
        ("\n1995 ", "\n1996 ", "line 30: the year is 1996, where 1995 was expected"),
        ("\n1995 ", "\n1995 5 -1 ", "line 30: the catch for 1995 is missing"),
        ("\n2009 -1.0\n", "\n", "the file ends here"),
    ],
)
def test_a_file_that_cannot_be_followed_is_refused_with_its_line(inp, old, new, message):
    with pytest.raises(xlbridge.InputError, match=message):
        xlbridge.fit(inp(old, new))


@given(st.integers(0, 400), st.integers(0, 3), st.text('0123456789 -.d\n"', max_size=3))
def test_a_damaged_file_is_read_or_refused(tmp_path_factory, at, dropped, added):
    path = tmp_path_factory.getbasetemp() / "damaged.inp"
    path.write_text(TEXT[:at] + added + TEXT[at + dropped :])
    try:
        assert (np.diff(read_aspic(path).model.years) == 1).all()
    except xlbridge.InputError as error:
        assert "damaged.inp" in str(error)  # noqa: PT017


def test_options_that_do_not_apply_are_refused(inp):
    with pytest.raises(xlbridge.InputError, match="its own settings, so --model"):
        xlbridge.fit(inp(), model="fox")
    with pytest.raises(xlbridge.InputError, match="aspic method does not take --q creep"):
        xlbridge.fit(simulated_frame(), method="aspic", q="creep")
    with pytest.raises(xlbridge.InputError, match="observation method does not take --loss lav"):
        xlbridge.fit(simulated_frame(), loss="lav")


def test_the_workbook_audits_clean_and_its_solver_model_finds_the_same_fit(aspic_book, tmp_path):
    book = audited(aspic_book)
    assert (loud(book), book.fits[0].verdict) == ([], "optimum")
    solved = xlbridge.solve(
        edited(aspic_book, tmp_path / "a.xlsx", {"Model!B2": 130.0, "Model!B3": 1500.0}), sheet="Model"
    )
    assert solved.changing["B2"] == pytest.approx(load(aspic_book).values[Cell("Model", 2, 2)], rel=1e-5)


def test_refresh_gives_what_a_fit_to_the_edited_file_gives(aspic_book, inp, tmp_path):
    path = edited(aspic_book, tmp_path / "a.xlsx", {"Model!L6": 5.0, "Model!D3": 950.0})
    assert xlbridge.check(path).verdict == "STALE"
    xlbridge.refresh(path, in_place=True, seed=4)
    expected = xlbridge.fit(inp("1 2 0.5", "5 2 0.5", "100 9000", "100 950"), seed=4, **QUICK)
    values = load(path).values
    (row,) = [cell.row for cell, value in values.items() if (cell.sheet, cell.column, value) == ("Summary", 1, "MSY")]
    assert [values[Cell("Summary", row, column)] for column in (2, 3, 4)] == pytest.approx(
        [expected.msy, *expected.intervals["msy"]]
    )
    assert xlbridge.check(path).ok
