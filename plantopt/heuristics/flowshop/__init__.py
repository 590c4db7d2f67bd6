"""Flow-shop heuristics: constructions, the tuned search and the published methods."""
