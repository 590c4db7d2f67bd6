"""Decisions between plans: the trade-off between two costs, and plans under other data."""
