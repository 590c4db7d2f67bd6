"""Lower bounds and branch-and-bound for flow shops."""
