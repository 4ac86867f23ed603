"""Evaluating formulas: the parser, the dependency graph and the engines."""
