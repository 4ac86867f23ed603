"""Reads the mixed model, each haul's covariates and the fleet back from a workbook of `selectivity`."""

import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress

from xlbridge.errors import InputError
from xlbridge.inputs.held import HeldFile, Line
from xlbridge.layout.given import LARGEST
from xlbridge.layout.saved import Saved
from xlbridge.methods.saved_options import table_named
from xlbridge.methods.selectivity.reading.saved_covariates import Covariates, Decoder, Entry, Part, parts_of
from xlbridge.methods.shared.reading.saved_records import SavedRecords

_EFFECTS, _FLEET = "Effects", "Fleet"
_MODEL = r"l50 ~ (.*); log SR ~ (.*); random: (.*); (jointly|separately)$"
_SLOPES = re.compile(r"(\S+) slopes by (\S+)")
_NOT_NESTED = "each haul is a group of its own, and each group lies within one at the level above"


class _Design:
    """A sheet's table of the design's columns, with the `parts` of each by its key. A multiplier is such a column."""

    def __init__(self, saved: Saved, sheet: str, label: str) -> None:
        keys = [
            key for scope, key in saved.inputs if scope == sheet and re.fullmatch(r"x\d_\d+|(size|group)\d+|share", key)
        ]
        self.keys = sorted(keys, key=lambda key: saved.inputs[sheet, key].left) or ["x0_0"]
        self.table = SavedRecords(saved, sheet, self.keys, [label])
        self.parts: dict[str, tuple[Part, ...]] = {}
        for key in self.keys:
            owner, _, rest = self.table.heading(key).partition(": ")
            if key.startswith("x"):
                if not rest:
                    raise InputError(f"{saved.label}: the heading of {saved.needed(sheet, key)} has been changed.")
                self.parts[key] = parts_of(rest)
            elif key.startswith("size"):
                self.parts[key] = (Part(slopes[1]),) if (slopes := _SLOPES.fullmatch(owner)) else ()
        self._edited = {cell for key in self.parts for cell in saved.edits(sheet, key) or ()}

    def entries(self, row: int) -> list[Entry]:
        """Raises InputError if a column of ones holds anything else."""
        entries = []
        for key, parts in self.parts.items():
            cell, value = self.table.cell(row, key), self.table.optional(row, key, -LARGEST)
            if parts:
                entries.append(Entry(cell, parts, value, cell in self._edited))
            elif value not in (1, None):
                raise self.table.saved.cannot_keep(cell, "that column is 1 in every row")
        return entries


class SavedModel:
    """The sheets Effects and Fleet. What they do not show is noted in `assumed`."""

    def __init__(self, saved: Saved, assumed: dict[str, str]) -> None:
        self._saved = saved
        self._fixed, self._sr_fixed, random, self._how = saved.wording("About", _MODEL, "the mixed model").groups()
        self._components = random.split(", ")
        self._levels = [name for name in self._components[:-1] if not _SLOPES.fullmatch(name)]
        self._effects, self._fleet = _Design(saved, _EFFECTS, "Haul"), _Design(saved, _FLEET, "Group")
        parts = [part for parts in self._effects.parts.values() for part in parts]
        self._named = {row: self._named_in(row, parts) for row in self._fleet.table.rows}
        decoder = Decoder(saved, parts, list(self._named.values()))
        self._names = decoder.names
        self._hauls = {row: decoder.covariates(self._effects.entries(row)) for row in self._effects.table.rows}
        self._nets = {row: decoder.covariates(self._fleet.entries(row), named) for row, named in self._named.items()}
        self._groups = self._random_groups()
        if decoder.made_up:
            assumed["hauls"] = " ".join(
                f"The first level of {name} is not named in the workbook, and is called {level}."
                for name, level in decoder.made_up.items()
            )

    def arguments(self) -> dict[str, object]:
        slopes = [match[1] for name in self._components if (match := _SLOPES.fullmatch(name))]
        return {
            "fixed": self._fixed,
            "sr_fixed": None if self._sr_fixed == self._fixed else self._sr_fixed,
            "random": "/".join(self._levels) or None,
            "random_slopes": list(dict.fromkeys(slopes)),
            "separate": self._how == "separately",
            "fleet": self._fleet_table(),
        }

    def of_hauls(self, hauls: Sequence[str], one_row_each: bool) -> list[Line]:
        """Returns the covariates' names, and then their values for each of these hauls.

        With `one_row_each`, two hauls may have the same name, and are matched in order.
        """
        table = self._effects.table
        names = [*self._names, *(level for level in self._levels if level not in self._names)]
        rows: dict[str, list[int]] = {}
        for row in table.rows:
            rows.setdefault(table.word(row, "Haul"), []).append(row)
        lines: list[Line] = [names]
        for haul in hauls:
            if names and not rows.get(haul):
                raise InputError(
                    f"{self._saved.label}: the model needs the {', '.join(names)} of haul {haul}. Give it a row under "
                    f"the table on {_EFFECTS}."
                )
            row = (rows[haul].pop(0) if one_row_each else rows[haul][0]) if names else 0
            lines.append([(self._groups[row] | self._hauls[row])[name] for name in names])
        return lines

    def _named_in(self, row: int, parts: Sequence[Part]) -> Covariates:
        """Returns the covariates that a group's name gives, such as "mesh 85, season summer"."""
        name = str(self._saved.value(self._fleet.table.cell(row, "Group")))
        spellings = {f"log({part.name})" if part.is_log else part.name: part for part in parts}
        measured = {part.name for part in parts if part.level is None}
        starts = "|".join(map(re.escape, spellings))
        named: Covariates = {}
        for spelling, text in re.findall(rf"(?:^|, )({starts}) (.+?)(?=, (?:{starts}) |$)", name) if parts else ():
            part = spellings[spelling]
            with suppress(ValueError):
                named.setdefault(part.name, part.source(float(text)) if part.name in measured else text)
        return named

    def _random_groups(self) -> dict[int, Covariates]:
        """Returns the number of each haul's group at each level. Refuses numbers that no nesting of hauls gives."""
        table = self._effects.table
        groups: dict[int, Covariates] = {row: {} for row in table.rows}
        for at, name in enumerate(self._components):
            if name in self._levels:
                for row in table.rows:
                    groups[row][name] = table.number(row, f"group{at}")
        for at, name in enumerate(self._components):
            level = slopes[2] if (slopes := _SLOPES.fullmatch(name)) else name
            path = self._levels[: self._levels.index(level) + 1] if level in self._levels else None
            nests = {
                row: tuple((groups[row] | self._hauls[row])[outer] for outer in path) if path else (row,)
                for row in table.rows
            }
            self._refuse_other_groups(f"group{at}", nests, is_repeated=bool(slopes))
        return groups

    def _refuse_other_groups(self, key: str, nests: Mapping[int, tuple[object, ...]], is_repeated: bool) -> None:
        """Hauls must have the same number just where they are in the same nest.

        A column that `is_repeated` from another follows it, unless it was edited itself.
        """
        table, edited = self._effects.table, self._saved.edits(_EFFECTS, key)
        numbers = {row: number for row in table.rows if (number := table.optional(row, key)) is not None}
        if is_repeated and edited == []:
            return
        by_nest: dict[object, float] = {}
        by_number: dict[float, object] = {}
        for row in sorted(numbers, key=lambda row: table.cell(row, key) in (edited or ())):
            nest, number = nests[row], numbers[row]
            if by_nest.setdefault(nest, number) != number or by_number.setdefault(number, nest) != nest:
                raise self._saved.cannot_keep(
                    table.cell(row, key),
                    _NOT_NESTED,
                )

    def _fleet_table(self) -> HeldFile | None:
        """Returns None for a fleet that is the trials' own nets, unless its table has been edited."""
        table = self._fleet.table
        shares = {row: table.number(row, "share") for row in table.rows}
        if self._saved.made_from("Fleet").startswith("The trials' own nets"):
            is_untouched = all(self._saved.edits(_FLEET, key) == [] for key in self._fleet.keys)
            if is_untouched or self._are_the_trials_nets(shares):
                return None
        # A row needs two cells to be read as a record.
        lines: list[Line] = [[*(self._names or ["Row"]), "Share"]]
        lines += [[*(self._nets[row].values() or [at]), share] for at, (row, share) in enumerate(shares.items(), 1)]
        return table_named(self._saved, "fleet", lines)

    def _are_the_trials_nets(self, shares: dict[int, float]) -> bool:
        counts = Counter(tuple(covariates.values()) for covariates in self._hauls.values())
        given = {tuple(self._nets[row].values()): share for row, share in shares.items()}
        return (len(shares), given.keys()) == (len(counts), counts.keys()) and all(
            math.isclose(given[net], count / len(self._hauls), rel_tol=1e-12) for net, count in counts.items()
        )
