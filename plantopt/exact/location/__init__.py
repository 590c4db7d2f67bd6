"""Exact methods for locating different facilities."""
