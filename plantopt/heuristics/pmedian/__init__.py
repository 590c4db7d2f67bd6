"""Heuristics for the p-median problem."""
