"""Heuristics for groupings."""
