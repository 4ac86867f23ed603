"""Box 11.5's questions."""

from xlbridge.course.lesson import Exercise
from xlbridge.course.stocks import Stock
from xlbridge.course.worked.answer import Answer, Figures, Rows
from xlbridge.examples.boxes.box_11_5 import Grid
from xlbridge.examples.boxes.profile_sheet import profile_sheet, true_profiles
from xlbridge.layout.styles import THOUSANDS, decimals
from xlbridge.methods.production.model.optima import likelihood_drop

_COLUMNS = {"Lowest r": decimals(4), "Highest r": decimals(4), "Lowest K": THOUSANDS, "Highest K": THOUSANDS}
_KEYS = "lowest_r", "highest_r", "lowest_K", "highest_K"
_COARSE = Grid(first_k=10, k_step=2.7, first_r=5, r_step=1.44)
_NARROW = Grid(first_k=25, k_step=0.3, first_r=27, r_step=0.16)
_FINER = 16


def answers(exercise: Exercise, stock: Stock) -> list[Answer]:
    sheet, outcome = exercise.sheet(), stock.fit.outcome
    profile_sheet(exercise.book, sheet, stock.fit)
    live = [sheet[key] for key in _KEYS]
    fine = Grid().slice(outcome, _FINER).limits
    coarse = _COARSE.slice(outcome).limits
    narrow = _NARROW.slice(outcome).limits
    grids: Rows = {
        "The book's, as on Model": live,
        f"Coarser: {', '.join(f'{value:g}' for value in _COARSE)}": coarse,
        f"Narrower: {', '.join(f'{value:g}' for value in _NARROW)}": narrow,
        f"The book's, {_FINER} times as fine": fine,
    }
    r, k = (true_profiles(stock.fit)[name].values for name in ("r", "K"))
    return [
        Answer(
            "Only as far as the grid reaches, and only if it is fine enough. The region is a thin, curved strip, "
            f"which can slip between the points of a grid. The coarser grid finds K up to {coarse.highest_k:,.0f} t, "
            f"where the finest finds {fine.highest_k:,.0f} t. The narrower one is cut off by its own edges. A limit "
            "that lies on the edge of the table is no limit: widen the table.",
            [Figures("Grid (U1:U4)", _COLUMNS, grids)],
        ),
        Answer(
            "The table is a slice through the likelihood. A true profile refits the other parameters at each value, "
            f"so it follows the ridge where a slice leaves it. It gives r from {r[0]:.3f} to {r[1]:.3f}, and K from "
            f"{k[0]:,.0f} to {k[1]:,.0f} t. Each of its intervals is for one parameter, so it drops by "
            f"{likelihood_drop(1):.2f} and not {likelihood_drop(2):.2f}, which is why it can be the narrower. The "
            "sheet Profiles has both curves.",
            [Figures("", _COLUMNS, {"The slice, as on Model": live, "True profiles": [*r, *k]})],
        ),
    ]
