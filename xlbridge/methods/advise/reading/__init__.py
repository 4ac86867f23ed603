"""Reads the series by year, the lengths in the catch, and a saved workbook."""
