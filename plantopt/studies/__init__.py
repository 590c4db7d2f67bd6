"""Comparing and tuning methods."""
