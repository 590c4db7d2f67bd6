"""The times of a flow shop's operations, once their machines and orders are chosen."""
