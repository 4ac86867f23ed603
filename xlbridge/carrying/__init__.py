"""Carries a user's work from a workbook of ours into the one that is laid out afresh to replace it."""
