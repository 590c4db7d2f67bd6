"""The search for quadratic assignments, on which those for layout and location are built."""
