"""The example workbooks, by name. Each maker takes the seed."""

from collections.abc import Callable

from xlbridge.books import box_11_1, box_11_2, box_11_3, box_11_4, box_11_5, box_11_6, box_11_7, box_11_8
from xlbridge.layout.workbook import Workbook

EXAMPLES: dict[str, Callable[[int], Workbook]] = {
    "box-11-1": lambda seed: box_11_1.workbook(),
    "box-11-2": lambda seed: box_11_2.workbook(),
    "box-11-3": lambda seed: box_11_3.workbook(),
    "box-11-4": lambda seed: box_11_4.workbook(),
    "box-11-5": lambda seed: box_11_5.workbook(),
    "box-11-6": box_11_6.workbook,
    "box-11-7": box_11_7.workbook,
    "box-11-8": box_11_8.workbook,
}
