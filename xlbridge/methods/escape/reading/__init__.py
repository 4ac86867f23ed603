"""Reads the catches and the ogives, from files and options or from one of our workbooks."""
