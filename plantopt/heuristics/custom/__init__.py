"""Heuristics for a problem of the user's own."""
