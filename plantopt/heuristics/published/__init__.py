"""The published metaheuristics that run on every problem, through its encoding."""
