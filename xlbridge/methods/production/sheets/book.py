"""Lays out the workbook of whichever method fitted the stock."""

import json
from dataclasses import replace

from xlbridge.layout.headline import Trend
from xlbridge.layout.workbook import Workbook
from xlbridge.methods.production.run.aspic import Case as AspicCase
from xlbridge.methods.production.run.bayes import Case as BayesCase
from xlbridge.methods.production.run.fitting import StockCase
from xlbridge.methods.production.run.linear import EquilibriumCase, RegressionCase
from xlbridge.methods.production.run.observation import Case as ObservationCase
from xlbridge.methods.production.sheets.advice.basis import basis_of
from xlbridge.methods.production.sheets.advice.book import add_advice
from xlbridge.methods.production.sheets.aspic import book as aspic_book
from xlbridge.methods.production.sheets.bayes import book as bayes_book
from xlbridge.methods.production.sheets.catch_parts import catch_parts_sheet
from xlbridge.methods.production.sheets.cautions import add_cautions
from xlbridge.methods.production.sheets.data_columns import catch_heading
from xlbridge.methods.production.sheets.linear import equilibrium, regression
from xlbridge.methods.production.sheets.observation import book as observation_book
from xlbridge.methods.provenance import Provenance


def lay_out(stock: StockCase, provenance: Provenance) -> Workbook:
    book = _workbook(stock, provenance)
    model = next(sheet for sheet in book.added if sheet.title == "Model").blocks
    if "biomass" in model:
        years, biomass = model["year"].area, model["biomass"].area
        book.trend = Trend("Year", "Biomass at the start of the year", years, biomass._replace(bottom=years.bottom))
    if provenance.format > 1:
        add_cautions(book, stock.case)
        if basis := basis_of(stock.case):
            add_advice(book, basis)
    if stock.parts:
        catch_parts_sheet(book, stock.parts)
    if stock.creep:
        book.recipe = json.dumps(json.loads(book.recipe) | {"creep": stock.creep})
    return book


def _workbook(stock: StockCase, provenance: Provenance) -> Workbook:
    title = f"Stock assessment: {stock.name}" if stock.name else "Stock assessment"
    source = dict(provenance.sources)["Data"]
    case = replace(stock.case, warnings=provenance.warnings)
    match case:
        case ObservationCase():
            return observation_book.workbook(replace(case, stock=replace(case.stock, source=source)), title)
        case BayesCase():
            case = replace(case, sensitivity=case.sensitivity if provenance.format > 1 else ())
            return bayes_book.workbook(replace(case, stock=replace(case.stock, source=source)), title)
        case AspicCase():
            return aspic_book.workbook(case, title, source, catch_heading(stock.columns))
        case EquilibriumCase():
            return equilibrium.workbook(case, title, source)
        case RegressionCase():
            return regression.workbook(case, title, source)
