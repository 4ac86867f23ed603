"""Effort and fishing mortality: section 5 and Annex 2 of ICES CM 1998/B:6."""
