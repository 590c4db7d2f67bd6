"""Flexible flow shop with setups, earliness and tardiness."""
