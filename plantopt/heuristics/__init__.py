"""Each problem's compiled search and encoding, and the published metaheuristics."""
