"""The fast path: formulas compiled to a tape of arithmetic that NumPy runs on a whole batch at once.

Nothing from a workbook is ever executed as code: a formula only chooses among the operations in `operations`.
"""
