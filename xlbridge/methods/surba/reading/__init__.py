"""Reads survey indices at age, from files or from one of our workbooks."""
