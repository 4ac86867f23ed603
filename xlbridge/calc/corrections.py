"""Rewrites the calls on which IronCalc 0.9 departs from Excel into ones on which it does not."""

from collections.abc import Container

from xlbridge.calc.binding import TAKE_VALUES
from xlbridge.calc.tree import COMPARISONS, OPERATORS, Call, Matrix, Name, Node
from xlbridge.xlsx.address import Area
from xlbridge.xlsx.book import ErrorValue

# These give #VALUE! when their two ranges are on different sheets.
_PAIRED = frozenset({"CORREL", "FORECAST", "FORECAST.LINEAR", "INTERCEPT", "PEARSON", "RSQ", "SLOPE", "STEYX"})
# So do these, which also count a gap as zero where Excel drops the pair.
_SUMS_OF_PAIRS = frozenset({"SUMXMY2", "SUMX2MY2", "SUMX2PY2"})
# The other functions of single values refuse an array, or look only at its first entry.
_MAP_THEMSELVES = OPERATORS | {"ABS", "EXP", "LN", "POWER", "SIGN", "SQRT"}
_NEED_RANGES: dict[str, Container[int]] = {
    **dict.fromkeys(("COUNTIF", "INDEX", "LARGE", "SMALL"), (0,)),
    **dict.fromkeys(("HLOOKUP", "MATCH", "RANK", "RANK.EQ", "VLOOKUP"), (1,)),
    **dict.fromkeys(("AVERAGEIF", "SUMIF"), (0, 2)),
    **dict.fromkeys(("AVERAGEIFS", "MAXIFS", "MINIFS", "SUMIFS"), (0, *range(1, 255, 2))),
    "COUNTIFS": range(0, 255, 2),
    "LOOKUP": (1, 2),
}
# These count TRUE and FALSE in a calculated array, as in AVERAGE(IF(test, values)), where Excel passes over them.
_SKIP_LOGICALS = frozenset(
    {"AVERAGE", "COUNT", "GEOMEAN", "HARMEAN", "MAX", "MEDIAN", "MIN", "PRODUCT", "SUM", "SUMSQ"}
    | {"STDEV", "STDEV.P", "STDEV.S", "STDEVP", "VAR", "VAR.P", "VAR.S", "VARP"}
    | {"LARGE", "PERCENTILE", "PERCENTILE.INC", "QUARTILE", "SMALL"}
)
_MAP_FIRST = frozenset({"HLOOKUP", "MATCH", "RANK", "RANK.EQ", "VLOOKUP"})
_MAP_SECOND = frozenset({"COUNTIF", "LARGE", "PERCENTILE", "SMALL", "SUMIF"})
_KEEP_SHAPE = TAKE_VALUES | {"IF", "IFERROR", "IFNA"}
_GIVE_ARRAYS = frozenset({"MAP", "MINVERSE", "MMULT", "TRANSPOSE"})


def corrected(call: Call) -> Node:
    name, arguments = call
    match arguments:
        case (Area() as first, Area() as second) if name in _SUMS_OF_PAIRS:
            return _sum_of_pairs(name, first, second)
        case (*others, Area() as first, Area() as second) if name in _PAIRED and first.sheet != second.sheet:
            return Call(name, (*others, first, Call("IF", (_is_number(second), second, ""))))
    if name in _MAP_FIRST and arguments and _is_array(arguments[0]):
        return _mapped(call, [0])
    if name in _MAP_SECOND and len(arguments) > 1 and _is_array(arguments[1]):
        return _mapped(call, [1])
    if name in _SKIP_LOGICALS and any(_needs_sifting(name, item) for item in arguments):
        return _of_numbers(name, arguments)
    if name in TAKE_VALUES and name not in _MAP_THEMSELVES and any(map(_is_array, arguments)):
        return _mapped(call, [position for position, item in enumerate(arguments) if _is_array(item)])
    return call


def _mapped(call: Call, positions: list[int]) -> Node:
    entries = {position: Name(None, f"entry_{position}") for position in positions}
    body = Call(call.name, tuple(entries.get(position, item) for position, item in enumerate(call.arguments)))
    return Call("MAP", (*(call.arguments[at] for at in entries), Call("LAMBDA", (*entries.values(), body))))


def range_positions(call: Call) -> list[int]:
    """The arguments that are single cells, and must be written as ranges (A1:A1) to be accepted."""
    positions = _NEED_RANGES.get(call.name, ())
    return [
        at
        for at, item in enumerate(call.arguments if positions else ())
        if at in positions and isinstance(item, Area) and item.is_cell
    ]


def _is_array(node: Node) -> bool:
    if isinstance(node, Call):
        mapped = slice(0, 1) if node.name in _MAP_FIRST else slice(1, 2) if node.name in _MAP_SECOND else slice(0)
        shaping = node.arguments if node.name in _KEEP_SHAPE else node.arguments[mapped]
        return node.name in _GIVE_ARRAYS or any(map(_is_array, shaping))
    return isinstance(node, Matrix) or (isinstance(node, Area) and not node.is_cell)


def _needs_sifting(function: str, node: Node) -> bool:
    """COUNT and PRODUCT take no calculated array at all."""
    numeric = isinstance(node, Call) and node.name in _MAP_THEMSELVES - COMPARISONS
    return not isinstance(node, Area) and _is_array(node) and (function in ("COUNT", "PRODUCT") or not numeric)


def _of_numbers(name: str, arguments: tuple[Node, ...]) -> Node:
    """The LET keeps the call from being corrected again."""
    entry, total = Name(None, "each_entry"), Name(None, "so_far")

    def numbers(array: Node) -> Node:
        if name == "COUNT":
            return Call("MAP", (array, Call("LAMBDA", (entry, Call("IF", (Call("ISNUMBER", (entry,)), 1.0, 0.0))))))
        if name == "PRODUCT":
            return Call("REDUCE", (1.0, array, Call("LAMBDA", (total, entry, Call("PRODUCT", (total, kept))))))
        return Call("MAP", (array, Call("LAMBDA", (entry, kept))))

    kept = Call("IF", (Call("ISLOGICAL", (entry,)), 1.0 if name == "PRODUCT" else "", entry))
    arrays = {at: Name(None, f"array_{at}") for at, item in enumerate(arguments) if _needs_sifting(name, item)}
    rest = [arrays.get(at, Call(name, (item,)) if name == "COUNT" else item) for at, item in enumerate(arguments)]
    bindings = (part for at, label in arrays.items() for part in (label, numbers(arguments[at])))
    return Call("LET", (*bindings, Call("SUM" if name == "COUNT" else name, tuple(rest))))


def _is_number(node: Node) -> Call:
    """Numbers sort before all text, and nothing else does."""
    return Call("<", (node, ""))


def _sum_of_pairs(name: str, first: Area, second: Area) -> Node:
    if first.shape not in (second.shape, second.shape[::-1]):
        return ErrorValue("#N/A")
    x, y = first, second if first.shape == second.shape else Call("TRANSPOSE", (second,))
    if name == "SUMXMY2":
        term = Call("^", (Call("-", (x, y)), 2.0))
    else:
        term = Call("-" if name == "SUMX2MY2" else "+", (Call("^", (x, 2.0)), Call("^", (y, 2.0))))
    return Call("SUMPRODUCT", (Call("IF", (Call("*", (_is_number(x), _is_number(y))), term, 0.0)),))
