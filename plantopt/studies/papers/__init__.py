"""Reruns of the comparisons in the five papers whose methods plantopt carries."""
