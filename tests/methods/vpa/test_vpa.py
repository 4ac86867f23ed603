import numpy as np
import pandas as pd
import pytest

import xlbridge
from benchmarks import simulate
from tests.helpers import ROOT, cell, edited, load, saved_values
from tests.methods.recovering import book_of, run_again
from xlbridge.methods.results import bare_workbook_of

EXACT = simulate.fishery(noise=0)


@pytest.fixture
def plaice(reference):
    def path(name):
        return reference / "data" / "plaice" / f"wg2009_{name}.csv"

    biology = {"m": path("m"), "weights": path("stock_weight"), "maturity": path("maturity"), "plus_group": 10}
    return path, biology, pd.read_csv(path("stock_n"), index_col=0).to_numpy()


def test_popes_form_returns_flxsas_numbers_from_its_f(plaice):
    path, biology, numbers = plaice
    np.testing.assert_allclose(
        xlbridge.vpa(path("catch_n"), terminal_f=path("f"), method="pope", **biology).n, numbers, rtol=1e-9
    )


def test_xsa_comes_near_flxsas_defaults_from_tables_of_indices(plaice):
    path, biology, numbers = plaice
    surveys = [path(f"index_{name}") for name in ("bts_isis", "bts_tridens", "sns")]
    np.testing.assert_allclose(
        xlbridge.vpa(path("catch_n"), tuning=surveys, timing=0.705, q_age=9, diagnostics=False, **biology).n,
        numbers,
        rtol=0.025,
    )


def test_baranovs_form_returns_a_simulated_stock():
    rates = EXACT.catch.assign(**dict(zip(EXACT.catch.columns[1:], EXACT.f.T, strict=True)))
    np.testing.assert_allclose(xlbridge.vpa(EXACT.catch, m=simulate.M, terminal_f=rates).n, EXACT.n, rtol=3e-4)


def test_xsa_recovers_the_truth_from_a_steady_fleet_and_a_creeping_one_inflates_it():
    found = xlbridge.vpa(EXACT.catch, m=simulate.M, tuning=EXACT.fleets, timing=0.5, shrink_se=5, q_age=4)
    steady, creeping = (fleet["ssb_alone"][-1] / EXACT.n[-1].sum() for fleet in found.fleets)
    assert steady == pytest.approx(1, abs=0.03)
    assert creeping > 1.2
    assert [item.code for item in found.warnings] == ["fleets_disagree"]


@pytest.mark.parametrize("seed", range(3))
def test_xsa_stays_near_the_truth_with_noise(seed):
    stock = simulate.fishery(seed)
    found = xlbridge.vpa(
        stock.catch, m=simulate.M, tuning=stock.fleets, fleets="Steady", timing=0.5, shrink_se=2, q_age=4
    )
    assert found.ssb[-1] == pytest.approx(stock.n[-1].sum(), rel=0.25)
    assert found.ssb[:-5] == pytest.approx(stock.n[:-5].sum(axis=1), rel=0.04)


def test_a_lowestoft_index_file_is_enough(reference):
    found = xlbridge.vpa(reference / "data" / "lowestoft" / "cod" / "Cod347_ext.idx", plus_group=7)
    assert (found.method, found.stock) == ("xsa", "Spawning biomass")
    assert 0.3 < np.median(found.mean_f) < 1.2


def test_an_edited_catch_moves_the_formulas_as_it_moves_python(tmp_path):
    options, catch = {"m": 0.2, "terminal_f": 0.5, "years": "1996-2005"}, EXACT.catch.copy()
    book = xlbridge.vpa(catch, **options).save(tmp_path / "a.xlsx")
    catch.loc[catch.year == 1997, "2"] = 5e4
    sheets = saved_values(edited(book, tmp_path / "b.xlsx", {"Data!C6": 5e4}))
    assert sheets["Trends"]["B4"].value == pytest.approx(xlbridge.vpa(catch, **options).recruitment[0])
    assert sheets["Checks"]["B1"].value == "STALE"


def test_the_first_format_keeps_the_released_labels_and_formulas():
    released = load(ROOT / "tests" / "released" / "e41f5ca" / "examples" / "vpa.xlsx")
    result = run_again(released)
    fresh = book_of(bare_workbook_of(result, 1))
    assert fresh.formulas == released.formulas
    assert fresh.values[cell("Trends!C3")] == released.values[cell("Trends!C3")]
