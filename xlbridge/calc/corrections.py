"""Rewrites the calls on which IronCalc 0.9 departs from Excel into ones on which it does not."""

from collections.abc import Container

from xlbridge.calc.binding import TAKE_VALUES
from xlbridge.calc.tree import OPERATORS, Call, Matrix, Name, Node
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
_KEEP_SHAPE = TAKE_VALUES | {"IF", "IFERROR", "IFNA"}
_GIVE_ARRAYS = frozenset({"MAP", "MINVERSE", "MMULT", "TRANSPOSE"})


def corrected(call: Call) -> Node:
    name, arguments = call
    match arguments:
        case (Area() as first, Area() as second) if name in _SUMS_OF_PAIRS:
            return _sum_of_pairs(name, first, second)
        case (*others, Area() as first, Area() as second) if name in _PAIRED and first.sheet != second.sheet:
            return Call(name, (*others, first, Call("IF", (_is_number(second), second, ""))))
    if name in TAKE_VALUES and name not in _MAP_THEMSELVES and any(map(_is_array, arguments)):
        arrays = {
            position: Name(None, f"entry_{position}") for position, item in enumerate(arguments) if _is_array(item)
        }
        body = Call(name, tuple(arrays.get(position, item) for position, item in enumerate(arguments)))
        return Call("MAP", (*(arguments[position] for position in arrays), Call("LAMBDA", (*arrays.values(), body))))
    return call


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
        return node.name in _GIVE_ARRAYS or (node.name in _KEEP_SHAPE and any(map(_is_array, node.arguments)))
    return isinstance(node, Matrix) or (isinstance(node, Area) and not node.is_cell)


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
