"""Dynamic programming, branch-and-bound and lower bounds."""
