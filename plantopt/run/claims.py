"""Bounds and proofs that are held back until what they rest on has been checked."""

import math

from plantopt.run.incumbent import Incumbent

# A floor plan's model under rules has less slack than the evaluator allows, so its bounds are
# lowered by this share of the gap that counts as optimal.
_SHARE_OF_GAP = 0.25


class HeldClaims:
    """Takes a subrun's bounds and proofs in place of its incumbent, which still gets solutions."""

    def __init__(self, incumbent: Incumbent) -> None:
        self._incumbent = incumbent
        self._bound = -math.inf
        self._reason: str | None = None  # why there is no solution

    @property
    def optimal(self) -> bool:
        """Whether the best solution is optimal, should the claims hold."""
        return self._incumbent.optimal or self._incumbent.is_met_by(self._bound)

    @property
    def infeasible(self) -> bool:
        """Whether there is no solution, should the claims hold."""
        return self._incumbent.infeasible or self._reason is not None

    def offer_bound(self, value: float, exact: bool) -> None:
        """Hold a lower bound. Unless `exact`, it may carry rounding error."""
        if not math.isfinite(value):
            return
        incumbent = self._incumbent
        size = abs(value) if incumbent.solution is None else incumbent.magnitude
        bound = value if exact else incumbent.rounded(value)
        self._bound = max(self._bound, bound - _SHARE_OF_GAP * incumbent.optimal_gap * size)

    def prove_infeasible(self, reason: str) -> None:
        """Hold a proof that there is no solution."""
        self._reason = reason

    def are_contradicted(self) -> bool:
        """Whether the best solution is one that the claims rule out."""
        incumbent = self._incumbent
        if incumbent.solution is None:
            return False
        return self._reason is not None or incumbent.is_above_best(self._bound)

    def release(self) -> None:
        """Pass on what is held."""
        if self._reason is not None:
            self._incumbent.prove_infeasible(self._reason)
        self._incumbent.offer_bound(self._bound, exact=True)
