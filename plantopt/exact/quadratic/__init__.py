"""The quadratic assignment problem with linear costs: bounds and branch-and-bound."""

from plantopt.exact.quadratic.linear import Assignment, linear_assignment
from plantopt.exact.quadratic.problem import gilmore_lawler
from plantopt.exact.quadratic.solve import Outcome, solve_assignment

__all__ = ["Assignment", "Outcome", "gilmore_lawler", "linear_assignment", "solve_assignment"]
