"""Solver, Data Tables and bootstrap loops, run from Python on any workbook's own formulas."""
