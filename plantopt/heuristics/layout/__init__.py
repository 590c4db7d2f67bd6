"""Heuristics for dynamic facility layout."""
