"""The advice, set beside a derivation in plain Python from the samples that the workbook stores."""

import math
import random
import statistics
from functools import cache
from typing import NamedTuple

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import xlbridge
from tests.helpers import ROOT, cell, edited, load, plain_biomass, simulated_frame
from xlbridge.layout.saved import input_areas
from xlbridge.methods.production.model.advice import ices_rule
from xlbridge.methods.production.model.dynamics import Parameters
from xlbridge.methods.production.model.projection import Start
from xlbridge.methods.results import workbook_of
from xlbridge.xlsx.address import Cell

# A simulated stock that is fished down, rested and fished down again, from 1990 to 2014.
FRAME = simulated_frame(sigma=0.15, k=1000, b0=1000, rates=[0.3] * 9 + [0.05] * 8 + [0.36] * 8)
CATCHES = FRAME["catch"].tolist()
ASKED = {"bootstrap": 30, "horizon": 8, "own_catch": 70, "reference_year": 2013, "limit": "0.25K", "b0": "k"}
KEYS = "catch", "change", "f_over_fmsy", "b_over_bmsy", "below_limit"


class Plain(NamedTuple):
    """A Schaefer stock, with its biomass at the start of each year from 1990."""

    r: float
    k: float
    q: float
    path: list

    def after(self, catch):
        return self._replace(path=[*self.path, plain_biomass(self.r, self.k, self.path[-1], 1, [catch])[1]])

    def through(self, years, catch_in):
        """Returns its biomass now and after each year. `catch_in` is given the stock and the year, from 0."""
        stock = self
        for year in range(years):
            stock = stock.after(catch_in(stock, year))
        return stock.path[len(self.path) - 1 :]


def fit(frame=FRAME, **options):
    return xlbridge.fit(frame, diagnostics=False, **options)


@cache
def fitted(interim):
    return fit(**ASKED, interim_catch=interim)


def column(book, sheet, heading):
    at = min(at for at, value in book.values.items() if at.sheet == sheet and value == heading)
    values = []
    while (value := book.values.get(at.moved(len(values) + 1, 0))) is not None:
        values.append(value)
    return values


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    return fitted(None).save(tmp_path_factory.mktemp("advice") / "stock.xlsx")


@pytest.fixture(scope="module")
def stocks(saved):
    """The best fit, and then each replicate."""
    book = load(saved)
    columns = (column(book, "Replicates", heading) for heading in ("r", "K", "q"))
    return [Plain(r, k, q, plain_biomass(r, k, k, 1, CATCHES)) for r, k, q in zip(*columns, strict=True)]


def share(flags):
    return statistics.fmean(map(float, flags))


def percentile(values, part):
    values, (whole, rest) = sorted(values), divmod(part * (len(values) - 1), 1)
    return values[int(whole)] + rest * (values[int(whole) + 1] - values[int(whole)])


def opening(stocks, interim):
    """Returns the stocks at the start of the year of the advice, and the catch in the year before it."""
    if interim is None:
        return stocks, CATCHES[-1]
    taken = sum(CATCHES[-3:]) / 3 if interim == "recent" else interim
    return [stock.after(taken) for stock in stocks], taken


def expected_scenarios(stocks, interim, own):
    stocks, previous = opening(stocks, interim)
    best = stocks[0]
    status = statistics.median(2 * stock.path[-1] / stock.k for stock in stocks)
    catches = {
        "zero": 0,
        "recent_catch": sum(CATCHES[-3:]) / 3,
        "recent_f": sum(CATCHES[at] / best.path[at] for at in (22, 23, 24)) / 3 * best.path[-1],
        "fmsy": best.r / 2 * best.path[-1],
        "ices": (status >= 0.3) * min(1, 2 * status) * percentile([it.r / 2 * it.path[-1] for it in stocks], 0.35),
        "own": own,
    }
    return {
        name: [
            catch,
            catch / previous - 1,
            catch / catches["fmsy"],
            2 * best.after(catch).path[-1] / best.k,
            share(stock.after(catch).path[-1] < stock.k / 4 for stock in stocks),
        ]
        for name, catch in catches.items()
    }


def scenarios_of(result):
    return {row["name"]: [row[key] for key in KEYS] for row in result.to_dict()["advice"]["scenarios"]}


def table_in(path):
    values = load(path).values
    return np.array([[values[Cell("Advice", row, at)] for at in range(2, 7)] for row in range(10, 16)])


@pytest.mark.parametrize(("interim", "year"), [(None, 2015), ("recent", 2016), (120, 2016)])
def test_the_scenarios_are_those_of_a_plain_derivation(stocks, interim, year):
    expected, found = expected_scenarios(stocks, interim, 70), scenarios_of(fitted(interim))
    assert fitted(interim).to_dict()["advice"]["year"] == year
    assert found == {name: pytest.approx(row, abs=1e-6) for name, row in expected.items()}
    assert any(0 < row[-1] < 1 for row in found.values())


@pytest.mark.parametrize("interim", [None, "recent"])
def test_the_years_ahead_are_those_of_a_plain_derivation(stocks, interim):
    advice, (stocks, _) = fitted(interim).to_dict()["advice"], opening(stocks, interim)

    def chances(catch_in, test):
        paths = [stock.through(8, catch_in) for stock in stocks]
        return [share(test(it, path[year]) for it, path in zip(stocks, paths, strict=True)) for year in range(9)]

    def above_2013(stock, biomass):
        return biomass > stock.path[23]

    for row in advice["set_catch"]:
        catch = row["catch"]
        green = chances(lambda *_, c=catch: c, lambda it, now, c=catch: now > it.k / 2 and c / now < it.r / 2)
        assert list(row["kobe_green"].values()) == pytest.approx(green)
        assert list(row["above_reference"].values()) == pytest.approx(chances(lambda *_, c=catch: c, above_2013))
    assert any(0 < chance < 1 for row in advice["set_catch"] for chance in row["kobe_green"].values())

    for row in advice["set_f"]:

        def at_this_f(stock, _, level=row["f_over_fmsy"]):
            return level * stock.r / 2 * stock.path[-1]

        path = np.array(stocks[0].through(8, at_this_f))
        assert list(row["b_over_bmsy"].values()) == pytest.approx(2 * path / stocks[0].k)
        assert list(row["catch"].values()) == pytest.approx(row["f_over_fmsy"] * stocks[0].r / 2 * path)
        assert list(row["below_limit"].values()) == pytest.approx(chances(at_this_f, lambda it, now: now < it.k / 4))

    grid, first = advice["effort_by_creep"], advice["year"] - 2014
    expected = [
        [
            chances(lambda it, year, e=effort, c=creep: it.q * c ** (first + year) * e * it.path[-1], above_2013)[-1]
            for creep in grid["creeps"]
        ]
        for effort in grid["efforts"]
    ]
    assert np.array(grid["above_reference"]) == pytest.approx(np.array(expected))
    assert any(row[0] > row[-1] for row in expected)


def test_the_grid_gives_the_chapters_chances_for_prawns():
    """The figures, good to about 0.05, are from separate NumPy code for the chance that 2002 is above 1998."""
    options = {"model": "fox", "q": "creep", "project": "effort", "levels": [12000, 13000, 13500, 14500], "horizon": 3}
    grid = fit(ROOT / "data" / "tiger_prawn.csv", bootstrap=1000, **options).to_dict()["advice"]["effort_by_creep"]
    chances = np.array(grid["above_reference"])
    assert grid["year"] == 2002
    assert [*chances[[0, 1, 3], 4], *chances[2, [0, 7]]] == pytest.approx([0.90, 0.50, 0.06, 0.55, 0.13], abs=0.06)


@pytest.mark.parametrize("seed", range(20))
def test_the_ices_rule_is_a_hockey_stick_that_is_cut_off(seed):
    draw, status = random.Random(seed), 0.14 + 0.035 * seed
    r, k = np.array([[draw.uniform(0.2, 0.6), draw.uniform(500, 2000)] for _ in range(21)]).T
    biomass = k / 2 * status * np.linspace(0.5, 1.5, 21)
    rule = ices_rule(Start(Parameters(r, k, k, 1.0), biomass, k, 0.0))
    allowed = 0 if status < 0.3 else 2 * status if status < 0.5 else 1
    assert rule.catch == pytest.approx(allowed * sorted(r / 2 * biomass)[7])


def test_without_samples_there_are_no_chances_and_no_ices_catch(tmp_path):
    result = fit(b0="k", horizon=1)
    keys, found = result.to_dict(), scenarios_of(result)
    assert list(found) == ["zero", "recent_catch", "recent_f", "fmsy", "ices"]
    assert found["ices"] == [None] * 5
    assert {row[-1] for row in found.values()} == {None}
    assert found["fmsy"][0] == pytest.approx(keys["fmsy"] * keys["biomass_now"])
    values = load(result.save(tmp_path / "a.xlsx")).values
    assert [values[cell(f"Advice!{at}14")] for at in "ABCDEF"] == ["ICES rule", *"-----"]
    for text in (" ".join(str(result).split()), f"{values[cell('Advice!A3')]} {values[cell('Advice!A16')]}"):
        assert "not the ICES advice" in text
        assert "--bootstrap 1000" in text


def test_the_paragraph_gives_the_status_the_advice_and_a_doubt(stocks):
    catch, change, *_ = expected_scenarios(stocks, None, 0)["ices"]
    text = fitted(None).to_dict()["advice"]["summary"]
    assert f"to be overfished: it is {2 * stocks[0].path[-1] / stocks[0].k:.2f} times Bmsy" in text
    assert f"in 2015 of no more than {catch:#.4g}, which is {-change:.0%} less than in 2014" in text
    assert "The chief doubt is that" in text
    assert "process error" in str(fitted(None))
    assert "advises no catch in 2016" in fitted(170).to_dict()["advice"]["summary"]
    assert "cannot supply the catch that is assumed for 2015" in fitted(5000).to_dict()["advice"]["summary"]


def test_a_fit_with_a_weak_signal_is_said_first_to_be_no_ground_for_a_catch():
    result = fit(simulated_frame(rates=[0.01] * 20, b0=1000, sigma=0.3), fix="r=0.4; K=1000", horizon=1)
    assert "weak_signal" in {warning.code for warning in result.warnings}
    assert result.to_dict()["advice"]["summary"].startswith("Do not set a catch")
    assert "too doubtful to set a catch by" in str(result)
    assert "set a catch" not in str(fitted(None))


def test_a_catch_that_cannot_last_is_said_to_be_so():
    result = fit(simulated_frame(), bootstrap=10, horizon=1)
    assert scenarios_of(result)["ices"][0] > result.msy
    assert f"lasting yield of {result.msy:#.4g}, so it cannot be kept up" in result.to_dict()["advice"]["summary"]
    assert "cannot be kept up" not in fitted(None).to_dict()["advice"]["summary"]


def test_a_workbook_can_be_fitted_again_without_its_advice(saved):
    assert xlbridge.fit(saved, horizon=0, bootstrap=0).to_dict()["advice"] is None


def test_an_index_past_the_last_catch_does_not_move_the_year(tmp_path):
    frame = FRAME.copy()
    frame.loc[24, "catch"] = None
    result = fit(frame, b0="k", horizon=1, bootstrap=10)
    keys = result.to_dict()
    assert keys["advice"]["year"] == 2014
    assert scenarios_of(result)["fmsy"][:2] == pytest.approx(
        [catch := keys["fmsy"] * keys["biomass"]["2014"], catch / CATCHES[23] - 1]
    )
    assert "The index runs to 2014" in load(result.save(tmp_path / "a.xlsx")).values[cell("Advice!A16")]


def test_the_table_follows_its_inputs_and_refresh_keeps_them(saved, stocks, tmp_path):
    year = input_areas(load(saved))["Advice", "reference_year"].first
    copy = edited(saved, tmp_path / "copy.xlsx", {"Advice!B5": "Recent", "Advice!B6": 55.0, str(year): 2010.0})
    expected = np.array(list(expected_scenarios(stocks, "recent", 55).values()))
    assert table_in(copy) == pytest.approx(expected, abs=1e-6)
    assert load(copy).values[cell("Advice!B2")] == "STALE"
    advice = xlbridge.refresh(copy, in_place=True).results["advice"]
    assert (advice["year"], advice["reference_year"], advice["scenarios"][-1]["catch"]) == (2016, 2010, 55)
    assert load(copy).values[cell("Advice!A3")] == advice["summary"]


@pytest.mark.parametrize(("at", "typed"), [("B5", "last"), ("B5", -1.0), ("B6", "some")])
def test_a_bad_input_cell_is_named(saved, tmp_path, at, typed):
    copy = edited(saved, tmp_path / "copy.xlsx", {f"Advice!{at}": typed}, recalculate=False)
    with pytest.raises(xlbridge.InputError, match=f"Advice!{at}"):
        xlbridge.refresh(copy, in_place=True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"interim_catch": "1,200"}, "or the word recent"),
        ({"interim_catch": -5}, "interim_catch"),
        ({"interim_catch": 0, "horizon": 0}, "--horizon 0"),
        ({"interim_catch": "recent", "method": "regression"}, "does not take --interim-catch"),
        ({"reference_year": 2015}, "from 1990 to 2014"),
        ({"f_levels": [1, 50]}, "outside 0 to 10"),
    ],
)
def test_a_question_that_cannot_be_answered_is_refused(options, message):
    with pytest.raises(xlbridge.InputError, match=message):
        fit(**options)


def confirms(result, held):
    """Returns what Outcomes redoes with that choice. Calculating it raises an error if Python's figures differ."""
    book = workbook_of(result)
    sheet = next(sheet for sheet in book.added if sheet.title == "Outcomes")
    for key, value in (("held", held), ("chosen_row", 2)):
        at = sheet[key].area.first
        sheet.entries[at] = sheet.entries[at]._replace(content=value)
    values, last = book.calculated().book.values, sheet["biomass"].area.right
    return {"F": values[Cell("Outcomes", 10, last)], "effort": values[Cell("Outcomes", 12, last)]}[held]


@pytest.mark.parametrize(
    ("held", "options"),
    [
        ("F", {"model": "fox", "limit": "0.8Bmsy"}),
        ("effort", {"timing": "mid", "model": "pella", "p": 2, "project": "effort", "levels": [0, 60]}),
        ("F", {"method": "aspic", "limit": "0.7Bmsy"}),
        ("effort", {"method": "aspic", "project": "effort", "levels": [0, 90]}),
    ],
)
def test_formulas_confirm_the_other_tables_of_chances(held, options):
    result = fit(b0="k", bootstrap=15, horizon=2, interim_catch=60, **options)
    advice = result.to_dict()["advice"]
    shown = {
        "F": advice["set_f"][1]["below_limit"]["2018"],
        "effort": advice["effort_by_creep"]["above_reference"][1][4],
    }
    assert 0 < confirms(result, held) == pytest.approx(shown[held])


def test_in_continuous_time_the_catch_is_taken_through_the_year():
    result = fit(method="aspic", b0="k", horizon=1)
    keys = result.to_dict()
    r, k, now = keys["parameters"]["r"], keys["parameters"]["K"], keys["biomass_now"]
    catch, _, rate, status, _ = scenarios_of(result)["fmsy"]
    end = solve_ivp(lambda _, b: r * b * (1 - b / k) - catch, (0, 1), [now], rtol=1e-10).y[0, -1]
    assert (catch, rate, status) == pytest.approx((keys["fmsy"] * now, 1, 2 * end / k))


def test_the_bayesian_advice_carries_each_draw_on_with_its_process_error(bayes_book):
    book = load(bayes_book)
    r, k, now = (column(book, "Draws", heading) for heading in ("r", "K", "B2020"))
    shocks = column(book, "Futures", "Process error, 2020")
    fmsy, ices = ([book.values[Cell("Advice", row, at)] for at in range(2, 7)] for row in (13, 14))
    assert fmsy[0] == pytest.approx(statistics.median(r) * statistics.median(now))
    assert ices[0] == pytest.approx(percentile([rate * biomass for rate, biomass in zip(r, now, strict=True)], 0.35))
    after = [
        plain_biomass(*stock, 0, [ices[0]])[1] * math.exp(shock) / (stock[1] / math.e)
        for *stock, shock in zip(r, k, now, shocks, strict=True)
    ]
    assert ices[3] == pytest.approx(statistics.median(after))
