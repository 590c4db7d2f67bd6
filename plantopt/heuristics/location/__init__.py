"""Heuristics for locating different facilities."""
