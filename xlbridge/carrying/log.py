"""What carrying has to tell the user: what was left behind, and what came through but is worth a look."""

from collections import defaultdict

from xlbridge.wording import listed
from xlbridge.xlsx.address import Cell, rectangles

# A cell, or words such as "the name Limit".
Where = Cell | str


class Log:
    def __init__(self) -> None:
        self._lost: dict[str, None] = {}
        # The places that each remark is about. Its sentence has "{}" where they go.
        self._remarks: dict[str, list[Where]] = defaultdict(list)
        self.has_work = False

    def lose(self, sentence: str) -> None:
        self.has_work = True
        self._lost[sentence] = None

    def remark(self, sentence: str, where: Where) -> None:
        """Adds a remark, which is made once for all the places to which it applies."""
        self._remarks[sentence].append(where)

    @property
    def lost(self) -> tuple[str, ...]:
        return tuple(self._lost)

    @property
    def remarks(self) -> tuple[str, ...]:
        return tuple(sentence.replace("{}", _places(places), 1) for sentence, places in self._remarks.items())


def quoted(text: str) -> str:
    """Returns the whole of a user's text on one line, since the list may be the only place where it is still seen."""
    return f"“{' '.join(text.split())}”"


def _places(places: list[Where]) -> str:
    cells = rectangles(place for place in places if isinstance(place, Cell))
    return listed([*cells, *dict.fromkeys(place for place in places if isinstance(place, str))])
