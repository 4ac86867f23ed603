"""The file format: reading a workbook, changing cells in place, and Solver's saved model."""
