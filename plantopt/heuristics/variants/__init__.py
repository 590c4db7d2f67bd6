"""Searching under rules that the compiled heuristics do not know."""
