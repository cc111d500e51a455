"""Budgeted maximum coverage: reduce, bound, then branch. `solve.best_cover` is the way in."""
