"""Tells which of our looks each cell has, after any program has saved it and a user has formatted it."""

from functools import cache

from xlbridge.layout.frame import FONT
from xlbridge.layout.styles import RULE, SQUARES, Role
from xlbridge.xlsx.address import Cell
from xlbridge.xlsx.cell_styles import Alignment, Appearance, Font, Styles
from xlbridge.xlsx.package import Package, cells_of, rows_of

HEADINGS = frozenset({Role.HEADING, Role.TEXT_HEADING})
INPUTS = frozenset({Role.INPUT, Role.TYPED_TEXT, Role.TO_FILL})
LABELS = frozenset({Role.LABEL, Role.SIDE_LABEL, Role.TERM})
ROW_LABELS = frozenset({Role.ROW_LABEL, Role.ROW_TERM})
# Words that stand by themselves, and label nothing beside them.
PROSE = frozenset({Role.TITLE, Role.SECTION, Role.TEXT, Role.NOTE, Role.STATUS, Role.KEY})

# A user may change a cell's colours, weight and size, and one thing more, and it is still known for ours.
_FURTHEST = 5
_PARTS = "font", "fill", "border", "alignment"
_CANDIDATES = [role for role in Role if role not in (*SQUARES, Role.RULER)]


class Looks:
    """The style of each cell on some sheets of a package, and the role that it stands for."""

    def __init__(self, package: Package, sheets: list[str]) -> None:
        self.styles = Styles(package)
        self.numbers: dict[Cell, int] = {}
        parts = package.sheets()
        for sheet in sheets:
            for number, row in rows_of(package.xml(parts[sheet] or "")):
                self.numbers |= {cell: int(element.get("s", 0)) for cell, element in cells_of(sheet, number, row)}
        self.number_formats = {appearance.number_format for appearance in self.styles.appearances}
        self.role_of_style = roles = dict(enumerate(map(nearest_role, self.styles.appearances)))
        self.roles = {cell: role for cell, number in self.numbers.items() if (role := roles.get(number))}

    def appearance(self, cell: Cell) -> Appearance:
        appearances, number = self.styles.appearances, self.numbers.get(cell, 0)
        return appearances[number if number < len(appearances) else 0]


@cache
def appearance_of(role: Role) -> Appearance:
    look = role.value
    border = {("bottom", "thin", RULE)} if look.ruled else set()
    if look.tiled:
        border = {(side, "thin", "FFFFFF") for side in ("left", "right", "top", "bottom")}
    font = Font(FONT, look.size, look.bold, look.colour, frozenset())
    alignment = Alignment(look.horizontal, look.vertical, look.wrap, look.indent, 0)
    return Appearance(font, look.fill, frozenset(border), alignment, "General", locked=True)


@cache
def nearest_role(appearance: Appearance) -> Role | None:
    """Returns the role that a style was made from, or None if it is far from them all."""
    role = min(_CANDIDATES, key=lambda role: distance(appearance, role))
    return role if distance(appearance, role) <= _FURTHEST else None


def distance(appearance: Appearance, role: Role) -> int:
    """Weighs the differences from a role's look. Those that users seldom make count for more."""
    ours = appearance_of(role)
    font, alignment = appearance.font, appearance.alignment
    # A colour of ours that is there says more than one that is missing, which the user may have replaced.
    foreign_fill = appearance.fill not in {other.value.fill for other in _CANDIDATES}
    differences = (
        (font.colour != ours.font.colour, 1),
        (font.bold != ours.font.bold, 1),
        (font.size != ours.font.size, 2),
        (appearance.fill != ours.fill, 1 if foreign_fill else 2),
        (appearance.border != ours.border, 1),
        (alignment.horizontal != ours.alignment.horizontal, 2),
        (alignment.wrap != ours.alignment.wrap, 1),
        (alignment.indent != ours.alignment.indent, 1),
        (alignment.vertical != ours.alignment.vertical, 4),
    )
    return sum(weight for differs, weight in differences if differs)


@cache
def changed_parts(appearance: Appearance, likely: Role | None = None) -> frozenset[str]:
    """Names the parts of a style that are not as we made them. `likely` is the role to prefer where two fit."""
    role = nearest_role(appearance)
    if likely and (role is None or 0 < distance(appearance, role) >= distance(appearance, likely) - 1):
        role = likely
    ours = appearance_of(role or Role.FORMULA)
    return frozenset(part for part in (*_PARTS, "locked") if getattr(appearance, part) != getattr(ours, part))
