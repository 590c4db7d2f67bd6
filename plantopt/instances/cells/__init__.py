"""Dynamic cell formation with production planning."""
