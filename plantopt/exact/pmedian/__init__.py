"""Lagrangian bounds and branch-and-bound for the p-median problem."""
