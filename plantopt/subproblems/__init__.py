"""Exact solvers for what is left once the discrete choices are made: rectangles and times."""
