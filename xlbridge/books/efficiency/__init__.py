"""The workbook of `efficiency`."""
