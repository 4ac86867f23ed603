"""A formula that is bound once for all its cells must mean what it would if each were bound alone."""

from hypothesis import given
from hypothesis import strategies as st

from tests.helpers import make_book
from xlbridge.calc.binding import bind
from xlbridge.calc.embedded import EmbeddedEngine
from xlbridge.calc.graph import Graph, areas_read
from xlbridge.calc.parser import relative_form
from xlbridge.calc.spelling import filled_text
from xlbridge.xlsx.address import Area, Cell
from xlbridge.xlsx.book import Formula

corners = st.builds("{}{}{}{}".format, *map(st.sampled_from, (["", "$"], "ABC", ["", "$"], "1234")))
references = corners | st.builds("{}:{}".format, corners, corners) | st.sampled_from(["A:A", "$2:3", "near", "S!B2"])
forms = st.sampled_from(
    [
        "{}+2*{}",
        "SUM({})-MAX({})",
        "SUMPRODUCT({}*1)+{}",
        'COUNTIF({},">2")&"{{A1}}"&ROW()&COLUMN({})',
        'SUMIF({},">2",{})',
        "MATCH({},{})",
        "INDEX({},1,1)+SUMXMY2({},A1:A2)",
        "SUM(OFFSET({},1,0),{})",
    ]
)


@given(forms, references, references, st.booleans())
def test_filled_formulas_mean_and_give_what_each_would_alone(form, first, second, shared):
    numbers = {at.address: float(7 * at.row % 5 + at.column) for at in Area.parse("S", "A1:F8").cells()}
    book = make_book(numbers)
    book.names[None, "near"] = "S!$B1"
    formula, cells = Formula(form.format(first, second), Cell("S", 3, 20)), list(Area.parse("S", "T3:V6").cells())
    book.formulas |= {at: formula if shared else Formula(filled_text(formula, at)[1:], at) for at in cells}
    graph, alone = Graph(book), Graph(book)
    for at, own in book.formulas.items():
        alone.trees[at] = bind(book, at, own)
    assert EmbeddedEngine(graph).read(cells) == EmbeddedEngine(alone).read(cells)
    for at, own in book.formulas.items():
        assert (graph.trees[at], graph.reads(at)) == (alone.trees[at], areas_read(book, alone.trees[at]))
        assert relative_form(graph.first_like[at]) == relative_form(own)


def test_a_column_is_bound_once_and_a_break_in_it_is_kept():
    cells = {f"B{row}": f"=A{row}*$A$1" for row in range(1, 9)} | {"B6": "=A5*$A$1"}
    graph = Graph(make_book(cells | {f"A{row}": float(row + 1) for row in range(1, 9)}))
    assert (len(graph.trees.fills), len(set(graph.trees.fills.values()))) == (6, 1)
    assert EmbeddedEngine(graph).read(list(Area.parse("S", "B1:B8").cells())) == [4, 6, 8, 10, 12, 12, 16, 18]
