"""The workbook of `effort`."""
