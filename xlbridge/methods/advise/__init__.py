"""Catch advice by the ICES rules for stocks in category 3, which need no model."""
