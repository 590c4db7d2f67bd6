"""One Pyomo model for each problem, and the driver that solves it."""
