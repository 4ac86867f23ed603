"""Chooses the columns that give a stock's indices, and those that give their standard errors."""

from collections.abc import Mapping
from itertools import combinations
from typing import NamedTuple

from xlbridge.methods.production.reading.headings import MAX_INDICES, MEASURES, kind_of
from xlbridge.methods.production.reading.joining import Pages, is_of_effort
from xlbridge.methods.production.reading.limits import Limits
from xlbridge.methods.production.reading.notes import Notes, quoted
from xlbridge.methods.production.reading.pages import Column, Page
from xlbridge.methods.production.reading.vocabulary import (
    describes_another,
    error_columns,
    is_nominal,
    is_of_something_else,
    is_only_an_aside,
    is_standardised,
    names_just_values,
    stand_in_rank,
    tidy,
)


class Measure(NamedTuple):
    """A column that gives an index. Its `kind` is one of MEASURES, and `errors` is where its errors would be found."""

    kind: str
    column: Column
    title: str
    errors: Column | Limits | None


def measures_in(
    pages: Pages,
    free: list[Column],
    named: Mapping[str, Column],
    limits: Mapping[Column, Limits],
    notes: Notes,
) -> list[Measure]:
    """Returns the measures in order. Unless some are `named`, every index is used, or failing those the effort."""
    wanted = [(kind, column) for kind in MEASURES for role, column in named.items() if kind_of(role) == kind]
    is_guessed = "index" not in named and "effort" not in named
    if is_guessed:
        wanted = [*_guessed(pages, free, is_needed=not wanted, notes=notes), *wanted]
    errors = [column for role, column in named.items() if kind_of(role) == "se"]
    first = pages.of_data[0]
    if len(errors) not in (0, len(wanted)):
        raise first.error(f"give --se-column once for each of the {len(wanted)} indices, in their order.")
    measures = []
    for position, (kind, whole) in enumerate(wanted):
        found = errors[position] if errors else _errors_of(whole, [column for _, column in wanted], pages, limits)
        parts = _by_label(kind, whole)
        measures += [Measure(kind, part, part.title, _of_the_same_rows(found, part)) for part in parts]
    if len(measures) > MAX_INDICES:
        problem = f"there are {len(measures)} indices, and the limit is {MAX_INDICES}."
        raise first.error(f"{problem} Choose among them with --index-column.")
    count = sum(measure.kind == "index" for measure in measures)
    if count > 1 and count > sum(kind_of(role) == "index" for role in named):
        message = f"{count} columns were taken as separate indices. To choose among them, give --index-column for each."
        notes.warn("several_indices", message)
    return _with_distinct_titles(measures)


def _guessed(pages: Pages, free: list[Column], is_needed: bool, notes: Notes) -> list[tuple[str, Column]]:
    filled = [column for column in free if column.numbers]
    indices = [column for page in pages.of_data for column in _indices_on(page, filled, page in pages.of_indices)]
    kind, columns = "index", _of_the_stock(indices)
    if not indices:
        by_table = [column for column in filled if is_of_effort(column.page) and _may_be_any_series(column)]
        kind, columns = "effort", _best_named("effort", filled) or by_table
    if not columns and not is_needed:
        return []
    stand_in = None if columns else _stand_in(filled)
    if stand_in and stand_in_rank(stand_in.heading) == 0:
        kind, columns = "index", [stand_in]
    elif stand_in:
        message = (
            f"The column {stand_in.heading!r} was taken as the index. If it is an assessment's estimate, and not a "
            "survey or a catch rate, this fit only retraces that assessment, and its limits are too narrow."
        )
        notes.warn("guessed_column", message)
        return [("index", stand_in)]
    if not columns:
        # An empty column leads to a message that says how many values are needed.
        kind = "effort" if _best_named("effort", free) else "index"
        columns = _best_named(kind, free)[:1]
    if not columns:
        raise pages.of_data[-1].lacks("index")
    if kind == "effort" and len(columns) > 1:
        names = quoted(column.heading for column in columns)
        raise columns[0].page.error(f"{names} could each be the effort. Choose one with --effort-column.")
    if len(columns) == 1 and columns[0].likeness != (kind, True):
        message = f"The column {columns[0].heading!r} was taken as the {kind}. If it is not, give --{kind}-column."
        notes.warn("guessed_column", message)
    return [(kind, column) for column in columns]


def _best_named(role: str, columns: list[Column]) -> list[Column]:
    """Returns the columns that are headed as the role. An exact heading rules out those that are only like it."""
    like = [column for column in columns if column.is_like(role)]
    return [column for column in like if column.likeness == (role, True)] or like


def _indices_on(page: Page, filled: list[Column], is_of_indices: bool) -> list[Column]:
    """In a table of indices alone, as JABBA keeps them, a column may have any name."""
    columns = [column for column in filled if column.page is page]
    headed = _best_named("index", columns)
    is_bare = is_of_indices and not is_of_effort(page) and all(column.likeness != ("index", True) for column in headed)
    bare = [column for column in columns if is_bare and _may_be_any_series(column)]
    # Beside a model's "estimate", the other columns say how it was made.
    bare = [column for column in bare if names_just_values(column.heading)] or bare
    series = [column for column in columns if column in headed or column in bare]
    has_standardised = any(is_standardised(column.heading) for column in series)
    return [column for column in series if not (has_standardised and is_nominal(column.heading))]


def _of_the_stock(indices: list[Column]) -> list[Column]:
    """Leaves out any index of the recruits or of the sea, unless there is no other."""
    return [column for column in indices if not is_of_something_else(column.heading)] or indices


def _may_be_any_series(column: Column) -> bool:
    is_no_series = is_only_an_aside(column.heading) or describes_another(column.heading)
    return not (column.likeness or is_no_series or column.counts_the_rows)


def _stand_in(columns: list[Column]) -> Column | None:
    ranks = {column: rank for column in columns if (rank := stand_in_rank(column.heading)) is not None}
    best = [column for column, rank in ranks.items() if rank == min(ranks.values())]
    return best[0] if len(best) == 1 else None


def _by_label(kind: str, whole: Column) -> list[Column]:
    """Returns a column for each series of a long table. One index may be repeated beside each fleet's catch."""
    parts = whole.by_label()
    if kind == "effort" and len(parts) > 1:
        raise whole.page.error(
            f"{whole.heading!r} is given for several fleets, whose efforts cannot be added. Give each fleet's catch "
            "rate in a column headed CPUE."
        )
    longest = max(parts, key=lambda part: len(part.yearly))
    return [longest] if all(part.yearly.items() <= longest.yearly.items() for part in parts) else parts


def _errors_of(
    column: Column, measures: list[Column], pages: Pages, limits: Mapping[Column, Limits]
) -> Column | Limits | None:
    """Returns an index's errors: from a table of errors, from a column beside it, or else from its limits."""
    for page in pages.of_errors:
        filled = [other for other in page.columns if other.numbers]
        same = [other for other in filled if tidy(other.heading) == tidy(column.heading)]
        # The index comes first, as if it stood beside them.
        headings = dict(enumerate((other.heading for other in filled), start=2))
        (at,) = error_columns({0: column.heading} | headings, [0])
        is_alone = len(measures) == 1 or at is None or tidy(column.heading) in tidy(headings[at])
        if found := same or ([filled[at - 2]] if at is not None and is_alone else []):
            return found[0]
    beside = [other for other in measures if other.page is column.page]
    series = [
        other for other in column.page.columns if (other.numbers and not other.is_a_lone_value) or other in beside
    ]
    filled_here = {other.position: other for other in series}
    texts = {position: other.heading for position, other in filled_here.items()}
    positions = [other.position for other in beside]
    position = error_columns(texts | {column.position: column.heading}, positions)[positions.index(column.position)]
    return limits.get(column) if position is None else filled_here[position]


def _of_the_same_rows(errors: Column | Limits | None, index: Column) -> Column | Limits | None:
    """Narrows the errors of a long table to those of one series."""
    if isinstance(errors, Limits):
        return Limits(errors.lower.in_the_rows_of(index), errors.upper.in_the_rows_of(index))
    return errors.in_the_rows_of(index) if errors else None


def _with_distinct_titles(measures: list[Measure]) -> list[Measure]:
    """Adds its table's name to an index that is headed as one in another table is."""
    shared = set()
    for first, second in combinations(measures, 2):
        if tidy(first.title) != tidy(second.title):
            continue
        problem = f"{first.title!r} and {second.title!r} could each be the index. Give each its own heading."
        if first.column.page is second.column.page:
            raise first.column.page.error(problem)
        if not first.column.is_like("index") or first.column.page.name == second.column.page.name:
            raise second.column.page.error(f"{problem} If this table holds standard errors, give it with --se-file.")
        shared.add(tidy(first.title))
    return [
        measure._replace(title=f"{measure.title}, {measure.column.page.name}")
        if tidy(measure.title) in shared
        else measure
        for measure in measures
    ]
