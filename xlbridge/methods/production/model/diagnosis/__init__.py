"""The tests of a fit that are the same for every method."""
