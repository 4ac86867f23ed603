"""Sets up the mixed model from the user's terms, and predicts a fleet from it."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from xlbridge.defaults import DecimalMark
from xlbridge.errors import InputError
from xlbridge.inputs.arguments import naming
from xlbridge.inputs.covariates import column_of, terms_in, variables_of
from xlbridge.inputs.records import plain, read_records
from xlbridge.methods.selectivity.model.fleet import Fleet
from xlbridge.methods.selectivity.model.hauls import HaulFit
from xlbridge.methods.selectivity.model.mixed import Component, Mixed, MixedFit, Test, fit_mixed, tests_of
from xlbridge.methods.selectivity.options import SelectivityOptions
from xlbridge.methods.selectivity.reading.hauls import Haul, Trials
from xlbridge.methods.selectivity.reading.tables import FleetTables
from xlbridge.numerics.arrays import Floats
from xlbridge.numerics.terms import Data, Design, Variable, outermost, term_name

MOST_GROUPS = 60


@dataclass(frozen=True, eq=False)
class Combined:
    """The mixed model, and the fleet that it predicts.

    `rows` has each response's columns for the fleet's groups. `sizes` is groups by components.
    """

    fit: MixedFit
    labels: Sequence[Sequence[str]]
    tests: Sequence[Test]
    groups: Sequence[str]
    rows: Sequence[Floats]
    sizes: Floats
    fleet: Fleet


class Combiner:
    """Fits the mixed model that the options describe to the hauls that could be fitted."""

    def __init__(self, trials: Trials, hauls: list[Haul], fits: list[HaulFit], options: SelectivityOptions) -> None:
        self._trials = trials
        self._hauls = hauls
        self._data: dict[Variable, np.ndarray] = {}
        with naming("--fixed"):
            self._designs = [self._design(options.fixed)]
        with naming("--sr-fixed"):
            self._designs.append(self._design(options.sr_fixed or options.fixed))
        with naming("--random-slope"):
            self._slopes = [Variable(trials.records.name_of(plain(name)), "linear") for name in options.random_slopes]
            self._data |= {slope: self._column(slope) for slope in self._slopes}
        components, self._sized_by = self._random_effects(options.random)
        l50_design, sr_design = (design.whole.toarray()[:, design.kept] for design in self._designs)
        model = Mixed(
            values=np.array([(fit.l50, fit.log_sr) for fit in fits]),
            within=np.array([fit.covariance for fit in fits]),
            designs=(l50_design, sr_design),
            components=components,
            joint=not options.separate,
        )
        self._fit = fit_mixed(model)

    def _design(self, text: str) -> Design:
        """Returns the design of the fixed effects that `text` names, and keeps the columns that it needs."""
        terms = terms_in(self._trials.records, text, "linear")
        self._data |= {variable: self._column(variable) for variable in variables_of(terms)}
        design = Design(terms, self._data, len(self._hauls))
        _check_design(design, len(self._hauls))
        return design

    def _column(self, variable: Variable) -> np.ndarray:
        return self._trials.per_haul(variable.name, column_of(self._trials.records, variable), self._hauls)

    def _random_effects(self, text: str) -> tuple[list[Component], list[Variable | None]]:
        """Returns the components, and for each the covariate that it is a random slope of, if any."""
        count = len(self._hauls)
        with naming("--random"):
            levels = self._nested_levels(text)
        components = list(levels)
        sized_by: list[Variable | None] = [None] * len(levels)
        for slope in self._slopes:
            values = self._data[slope]
            varying = [level for level in levels if _varies_within(level, values)]
            if not varying:
                raise InputError(f"A random slope for {slope} needs a level in --random within which it varies.")
            components += [Component(f"{slope} slopes by {level.name}", level.groups, values) for level in varying]
            sized_by += [slope] * len(varying)
        return [*components, Component("haul", np.arange(count), np.ones(count))], [*sized_by, None]

    def _nested_levels(self, text: str) -> list[Component]:
        """Returns the levels that `text` names. Each is within those before it, and the hauls are within them all."""
        count, records = len(self._hauls), self._trials.records
        names = [name for name in map(plain, text.split("/")) if name not in ("haul", "withinhaul")]
        levels = []
        keys: list[tuple[str, ...]] = [()] * count
        groups_above = 1
        for name in map(records.name_of, names):
            keys = [(*key, word) for key, word in zip(keys, self._column(Variable(name, "factor")), strict=True)]
            codes = {key: code for code, key in enumerate(dict.fromkeys(keys))}
            if not groups_above < len(codes) < count:
                raise InputError(
                    f"The {len(codes)} groups of {name} cannot be told from the level above it or from the hauls. "
                    "Leave it out of --random."
                )
            levels.append(Component(name, np.array([codes[key] for key in keys]), np.ones(count)))
            groups_above = len(codes)
        return levels

    def _groups_in_trials(self) -> tuple[Data, np.ndarray]:
        """Returns the covariates of each different net in the trials, and its number of hauls as its share."""
        counts = Counter(zip(*self._data.values(), strict=True) if self._data else [()])
        if len(counts) > MOST_GROUPS:
            raise InputError(
                f"The hauls make {len(counts)} different nets, and a fleet may have {MOST_GROUPS}. Give --fleet."
            )
        columns = zip(self._data, zip(*counts, strict=True), strict=True)
        data = {variable: np.array(values) for variable, values in columns}
        return data, np.array(list(counts.values()), dtype=float)

    def _groups_in_file(self, source: FleetTables, decimal: DecimalMark | None) -> tuple[Data, np.ndarray]:
        """Returns the covariates of each group in the fleet's table, and its share of the catch."""
        vocabulary = {variable.name: plain(self._trials.records.heading(variable.name)) for variable in self._data}
        vocabulary["share"] = "share proportion weight catch"
        records = source.files.take(read_records(source.source, source.tables, vocabulary, decimal))
        data = {variable: column_of(records, variable) for variable in self._data}
        shares = records.numbers("share")
        for variable, values in data.items():
            if variable.kind == "factor":
                records.refuse(~np.isin(values, self._data[variable]), f"no fitted haul has this {variable}.")
        if not shares.any() or len(shares) > MOST_GROUPS:
            raise InputError(
                f"{records.label} must have from 1 to {MOST_GROUPS} groups, with shares that are not all zero."
            )
        for design in self._designs:
            records.refuse(
                ~design.estimable(design.matrix(data, len(shares)).toarray()),
                "the trials say nothing of this combination.",
            )
        return data, shares

    def combined(self, source: FleetTables | None, decimal: DecimalMark | None) -> Combined:
        """Tests the model's effects, and predicts the fleet in `source` or else that of the trials' own nets."""
        fit = self._fit
        data, shares = self._groups_in_trials() if source is None else self._groups_in_file(source, decimal)
        rows = [design.matrix(data, len(shares)).toarray()[:, design.kept] for design in self._designs]

        def means(coefficients: np.ndarray) -> np.ndarray:
            return np.column_stack([matrix @ coefficients[fit.span(response)] for response, matrix in enumerate(rows)])

        sizes = np.column_stack([np.ones(len(shares)) if slope is None else data[slope] for slope in self._sized_by])
        doubts = np.array([means(shift) for shift in np.linalg.cholesky(fit.covariance).T])
        fleet = Fleet(shares, means(fit.coefficients), np.einsum("gc,cij->gij", sizes**2, fit.variances), doubts)
        tested = [
            (response, term_name(term), design.columns_of(term))
            for response, design in enumerate(self._designs)
            for term in outermost(design.terms[1:])
        ]
        groups = [_group_name(data, row) for row in range(len(shares))]
        labels = [[design.labels[column] for column in design.kept] for design in self._designs]
        return Combined(fit, labels, list(tests_of(fit, tested)), groups, rows, sizes, fleet)


def _check_design(design: Design, hauls: int) -> None:
    for term in design.terms:
        if not design.columns_of(term):
            raise InputError(f"{term_name(term)} does not vary among the fitted hauls, apart from the terms before it.")
    if len(design.kept) + 2 > hauls:
        raise InputError(f"{hauls} hauls are too few for {len(design.kept)} fixed effects and a variance.")


def _varies_within(level: Component, values: np.ndarray) -> bool:
    return bool(len(set(zip(level.groups, values, strict=True))) > level.groups.max() + 1)


def _group_name(data: Data, row: int) -> str:
    words = [
        f"{variable} {values[row]}" if variable.kind == "factor" else f"{variable} {values[row]:.6g}"
        for variable, values in data.items()
    ]
    return ", ".join(words) or "All"
