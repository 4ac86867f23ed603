"""Settles each part of a rule from the data and the options, and says what was assumed."""
