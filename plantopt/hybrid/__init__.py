"""Methods that join heuristics, models and bounds."""
