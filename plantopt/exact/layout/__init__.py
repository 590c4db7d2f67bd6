"""Exact methods and lower bounds for dynamic facility layout."""
