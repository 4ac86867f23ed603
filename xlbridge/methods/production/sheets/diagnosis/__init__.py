"""The sheets of the diagnostics that every method shares."""
